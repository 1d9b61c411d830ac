"""What has to go for a query to lose one of the columns that it reads."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from parborist.data.dataset import Dataset
from parborist.scanning.questions import Question


@dataclass(frozen=True)
class Needs:
    """Mostly the column itself, but several columns for each name in `bundles`.

    A count of rows, `table.*`, needs the whole table gone, and a group's key its column in every
    table. `fixed` names cannot go at all.
    """

    bundles: Mapping[str, frozenset[str]]
    fixed: frozenset[str]

    def of(self, name: str) -> frozenset[str]:
        return self.bundles.get(name) or frozenset([name])

    def lost(self, names: Collection[str], dropped: Collection[str]) -> bool:
        """Whether a query that reads `names` can no longer be asked."""
        return any(self.of(name).issubset(dropped) for name in names)


def needs_of(dataset: Dataset, questions: Sequence[Question], keep: Collection[str]) -> Needs:
    bundles = {
        f"{table}.*": frozenset(f"{table}.{name}" for name in dataset.columns(table))
        for table in dataset.names
    }
    for holders in (each for question in questions for each in _key_holders(question)):
        bundles |= {name: holders | bundles.get(name, frozenset()) for name in holders}
    alone = len(dataset.names) == 1
    own = {f"{each.units.table}.*" for each in questions if alone or not each.units.groups}
    kept = {name for name, columns in bundles.items() if not columns.isdisjoint(keep)}
    return Needs(bundles, frozenset({*keep, *own, *kept}))


def _key_holders(question: Question) -> Iterator[frozenset[str]]:
    groups = question.units.groups
    for key in groups.data.column_names if groups else ():
        assert groups is not None
        members = (each for each in groups.members if key in each.terms)
        holders = frozenset(f"{each.table}.{each.terms[key].column}" for each in members)
        if len(holders) > 1:
            yield holders
