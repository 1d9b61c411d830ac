"""The flags that choose where the counting is done."""

from typing import Annotated, Literal

from typer import Option


def engine_flags(
    engine: Annotated[
        Literal["local", "spark"] | None,
        Option(help="Count on this machine, or on Spark.  [default: local]"),
    ] = None,
    master: Annotated[
        str | None,
        Option(metavar="URL", help="The Spark cluster, such as spark://HOST:7077 or local[4]."),
    ] = None,
) -> None:
    """A group for `with_flags`."""
