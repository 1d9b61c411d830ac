"""`parborist ui`."""

from importlib.util import find_spec
from typing import Annotated, Any

from typer import Argument, Option

from parborist.cli.flags import with_flags
from parborist.cli.output import say
from parborist.cli.reading import reading_flags
from parborist.errors import missing_extra


@with_flags(reading_flags)
def ui(
    sources: Annotated[
        list[str] | None,
        Argument(
            metavar="[SOURCE]...",
            help="Files, folders or databases to start with. The page takes files too.",
        ),
    ] = None,
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="The port; 0 picks a free one.")
    ] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
    **options: Any,
) -> None:
    """Go from a file to a safe copy in your browser, with no SQL. Only this computer can see it.

    \b
    parborist ui
    parborist ui checkins.csv --port 8000 --no-browser
    """
    if not all(map(find_spec, ("fastapi", "python_multipart", "uvicorn"))):
        raise missing_extra("ui", "The web page")
    from parborist.web.serving import serve

    def ready(url: str) -> None:
        print(url, flush=True)
        say("Keep this address to yourself. Ctrl-C stops the page and removes the uploads.")

    serve(sources or [], options, port=port, browser=not no_browser, ready=ready)
