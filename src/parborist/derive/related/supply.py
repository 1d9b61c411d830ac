"""The attributes of attached rows that the search for one seed gets."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from parborist.data.frame import Frame, Mask
from parborist.data.units import Units
from parborist.derive.keys import unit_keys
from parborist.derive.related.aggregates import CALLS, filtered_aggregates
from parborist.derive.related.conjunctions import conjunctions
from parborist.derive.related.making import Holdings, aggregate
from parborist.derive.related.rows import Coded, Made, Rows, attached_rows
from parborist.derive.related.sequences import sequences
from parborist.derive.related.study import Panel, Study
from parborist.query.attribute import Attribute

LEAST_BUCKETS = 3
MOST_WORDS = 20_000_000
"""Words in the rows of one field, beyond which only its whole values are searched."""
_NEEDS = {"value": None, "missing": "null", "range": "within", "hour": "part", "weekday": "part"}


@dataclass(frozen=True, eq=False)
class Secret:
    """A seed, as attached rows see it.

    sides: for each way to divide the units, those on the seed's side.
    own: which joined rows are the seed's own, as far as the table of one alias says.
    whole: it is a whole column, whose search takes no lists.
    """

    columns: Sequence[str]
    sides: Sequence[Mask]
    own: Callable[[Rows, str], Mask]
    whole: bool = False


class Supplier:
    """Keeps what all seeds on some units share. `excluded` columns are never read."""

    def __init__(self, units: Units, functions: frozenset[str], excluded: Collection[str]) -> None:
        self.units, self.functions = units, functions
        self.routes = [_without(rows, excluded) for rows in attached_rows(units)]
        self._holdings: dict[Attribute, Holdings] = {}
        self._sources: dict[Attribute, tuple[Rows, Coded]] = {}
        self._shared: Made = {}
        for rows in self.routes:
            for coded, made in self._plain(rows):
                self._shared |= made
                self._sources |= dict.fromkeys(made, (rows, coded)) if coded else {}
        self._frame = _extended(units.frame, self._shared)
        self._keys = unit_keys(units.frame.root.data)

    def supply(self, secret: Secret) -> tuple[list[Attribute], Frame]:
        """The attributes, and a frame that has them and the units' own."""
        shared: list[Attribute] = []
        made: Made = {}
        for attribute in self._shared:
            if attribute.rows and secret.whole:
                continue
            if attribute not in self._sources or set(secret.columns).isdisjoint(attribute.columns):
                shared.append(attribute)
                continue
            rows, coded = self._sources[attribute]
            own = secret.own(rows, coded.field.hop.alias)
            if attribute.rows and own.any():
                holdings = self._holdings[attribute]
                named = holdings.among(own)
                made |= holdings.made(named) | holdings.made(~named, apart=True)
            else:
                shared.append(replace(attribute, apart=not own.any()))
        for side in secret.sides:
            made |= self._picked(secret, side)
        return [*shared, *made], _extended(self._frame, made)

    def _plain(self, rows: Rows) -> Iterator[tuple[Coded | None, Made]]:
        """Each field's values and words, and the aggregates with no filter."""
        # Of two findings that are as strong, the first is shown, and a name says more than a code.
        text_first = sorted(rows.fresh, key=lambda each: each.field.type != "text")
        for coded in text_first if "exists" in self.functions else ():
            for holdings in self._lists(rows, coded):
                made = holdings.made()
                self._holdings |= dict.fromkeys(made, holdings)
                yield coded, made
        if "aggregate" in self.functions:
            yield None, aggregate(rows, "count", None)
            for coded in rows.fresh:
                ends = CALLS[2:] if coded is rows.time and not rows.windowed else ()
                for call in CALLS if coded.amount else ends:
                    yield coded, aggregate(rows, call, coded)

    def _lists(self, rows: Rows, coded: Coded) -> Iterator[Holdings]:
        if coded.category:
            yield Holdings.of(rows, coded)
        if "word" in self.functions and coded.worded:
            words = coded.encoded.words
            if not len(words.names):
                return
            if np.diff(words.starts)[coded.codes].sum() <= MOST_WORDS:
                yield Holdings.of(rows, coded, words)
            else:
                self.units.dataset.warnings.append(
                    f"{coded.field.columns[0]} holds too many words to search them one by one"
                )

    def _picked(self, secret: Secret, is_seed: Mask) -> Made:
        made: Made = {}
        for routes in self._sharing_buckets():
            panel = Panel.of(routes, is_seed, self._keys)
            if min(panel.seeds, panel.others) < LEAST_BUCKETS:
                continue
            studies = [self._study(rows, panel, secret) for rows in routes]
            for study in studies:
                if "exists" in self.functions:
                    singles = secret.whole or "aggregate" not in self.functions
                    made |= conjunctions(study, singles=singles)
                if "aggregate" in self.functions:
                    made |= filtered_aggregates(study)
            if "sequence" in self.functions:
                made |= sequences(studies)
        return made

    def _study(self, rows: Rows, panel: Panel, secret: Secret) -> Study:
        reading = [c.field for c in rows.fields if set(secret.columns) & set(c.field.columns)]
        owns = [secret.own(rows, alias) for alias in {each.hop.alias for each in reading}]
        own = np.logical_and.reduce(owns) if owns else np.ones(len(rows.joined.buckets), np.bool_)
        study = Study(rows, panel, rows.fields, own, secret.columns)
        study.views = [each for each in study.views if _NEEDS[each.kind] in {None, *self.functions}]
        return study

    def _sharing_buckets(self) -> list[list[Rows]]:
        found: dict[bytes, list[Rows]] = {}
        for rows in self.routes:
            found.setdefault(rows.joined.owners.tobytes(), []).append(rows)
        return list(found.values())


def _without(rows: Rows, excluded: Collection[str]) -> Rows:
    def allowed(coded: Coded) -> bool:
        field = coded.field
        return not any(c in excluded for c in [*field.columns, f"{field.hop.table}.{field.name}"])

    time = rows.time if rows.time and allowed(rows.time) else None
    return Rows(rows.joined, list(filter(allowed, rows.fields)), time)


def _extended(frame: Frame, made: Made) -> Frame:
    return frame.extended({attribute.name: values for attribute, values in made.items()})
