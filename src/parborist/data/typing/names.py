"""Column names that are never empty and differ in more than letter case."""

from collections.abc import Sequence

from parborist.data.typing.cells import SPACES

ROW = "__parborist_row"
"""The column of row numbers, from 0, that `Dataset.run(numbered=True)` adds to every table."""


def distinct_names(written: Sequence[str]) -> list[str]:
    """Stable names: trimmed, `column3` for an empty third, and `age_1` for a second `age`.

    >>> distinct_names(["age ", "", "Age", "age_1"])
    ['age', 'column2', 'Age_2', 'age_1']
    """
    trimmed = [name.replace("\0", "").strip(SPACES + "\ufeff") for name in written]
    reserved, taken, names = {name.lower() for name in trimmed}, {ROW}, []
    copies: dict[str, int] = {}
    for place, given in enumerate(trimmed, 1):
        name = stem = given or f"column{place}"
        while name.lower() in taken or (name != given and name.lower() in reserved):
            copies[stem.lower()] = copies.get(stem.lower(), 0) + 1
            name = f"{stem}_{copies[stem.lower()]}"
        taken.add(name.lower())
        names.append(name)
    return names
