"""A quicker start, for a process that is ours alone. A library call must not use this."""

import sys


class _Unwanted:
    def find_spec(self, name: str, *_: object) -> None:
        if name in ("pandas", "scipy"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def hide_unused_libraries() -> None:
    """Arrow, DuckDB and numba import pandas and SciPy if they can, at half a second's cost."""
    sys.meta_path.insert(0, _Unwanted())
