"""What is put before an owner who chooses seeds, and its JSON."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from parborist.errors import ParboristError
from parborist.files import write_private
from parborist.query.text import counted
from parborist.seeding.seeds_file import SavedSeed, SeedsFile, seeds_file_text

FORMAT = 1


@dataclass(frozen=True)
class Offer:
    """A seed that fits the data.

    seed: as `--seed` takes it, in short.
    sql: as a whole SELECT, in DuckDB's dialect.
    matches: how many of `units` it holds for; None if a whole column is secret.
    title: the owner's own words for it, if any; `text` is then the same.
    """

    seed: str
    text: str
    sql: str
    matches: int | None
    units: int
    unit: str = "row"
    category: str | None = None
    title: str | None = None

    @property
    def share(self) -> str:
        units = counted(self.units, self.unit)
        return f"all {units}" if self.matches is None else f"{self.matches:,} of {units}"

    @property
    def saved(self) -> SavedSeed:
        """As a seeds file holds it."""
        return SavedSeed(self.seed, self.title, self.category, note=f"{self.text} ({self.share})")


@dataclass(frozen=True)
class Wildcard:
    """Look-alike seeds, `choices` in number, that differ only in the value of `column`."""

    column: str
    text: str
    sql: str
    choices: int


@dataclass(frozen=True)
class ColumnAdvice:
    """A column, as `table.name`, with the categories of personal data that it seems to hold."""

    column: str
    table: str
    name: str
    type: str
    categories: list[str]
    evidence: str


@dataclass(frozen=True)
class Omitted:
    """A category that the data holds, in `columns`, and no seed covers."""

    category: str
    article: str
    description: str
    special: bool
    columns: list[str]
    suggested: list[Offer]


@dataclass(frozen=True)
class Candidate:
    """A look-alike of the given seed whose id is `of`: one seed, or a wildcard for several."""

    of: str
    text: str
    sql: str
    wildcard: str | None
    matches: int | None
    choices: int


@dataclass(frozen=True)
class Suggestions:
    """All that the dialogue would show. Iterating gives the suggested seeds, as `scan` takes them.

    `categories` are all that the data holds, special ones first. `seeds` are those that were
    given; their ids count up from s1.
    """

    columns: list[ColumnAdvice]
    categories: list[str]
    seeds: list[Offer]
    suggested: list[Offer]
    candidates: list[Candidate]
    omitted: list[Omitted]
    warnings: list[str]
    earlier: SeedsFile = field(default_factory=SeedsFile, repr=False)

    def __iter__(self) -> Iterator[Offer]:
        return iter(self.suggested)

    @property
    def omitted_categories(self) -> list[str]:
        return [each.category for each in self.omitted]

    def to_dict(self) -> dict[str, Any]:
        def plain(offer: Offer) -> dict[str, Any]:
            return {key: getattr(offer, key) for key in ("text", "sql", "category", "matches")}

        return {
            "format": FORMAT,
            "columns": [
                {key: getattr(each, key) for key in ("column", "type", "categories", "evidence")}
                for each in self.columns
            ],
            "seeds": [{"id": f"s{n}", **plain(each)} for n, each in enumerate(self.seeds, 1)],
            "suggested": list(map(plain, self.suggested)),
            "candidates": list(map(asdict, self.candidates)),
            "omitted_categories": self.omitted_categories,
            "warnings": self.warnings,
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a seeds file: the given seeds or, if there are none, the suggested ones."""
        check_target(path)
        text = seeds_text(self.seeds or self.suggested, self.earlier.left_out, self.earlier)
        write_private(path, text)


def seeds_text(
    offers: Iterable[Offer], left_out: Sequence[str] = (), earlier: SeedsFile | None = None
) -> str:
    """A seeds file. `left_out` names the categories that have no seed on purpose."""
    return seeds_file_text([each.saved for each in offers], left_out, earlier)


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse a path that seeds can't be saved to, before any question is asked."""
    target = Path(path)
    if target.suffix.lower() != ".toml":
        raise ParboristError(f"Cannot save seeds as {target}: end it in .toml.")
    if not target.parent.is_dir():
        raise ParboristError(f"Cannot write {target}: there is no folder {target.parent}.")
    if not os.access(target.parent, os.W_OK):
        raise ParboristError(f"Cannot write in {target.parent}. Give --out another folder.")
