"""The units of a scan on the executors, and the few of them that the driver may ask for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import add, or_

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data.dataset import ROW, Dataset, Entry
from parborist.data.frame import Frame, Mask
from parborist.data.limits import MEGABYTE
from parborist.data.units import Units
from parborist.derive.bitsets import Sums
from parborist.derive.counter import Rates
from parborist.derive.keys import Keys, drawn
from parborist.query.attribute import Attribute
from parborist.spark.choice import refusal
from parborist.spark.joining import Joiner, with_rows
from parborist.spark.keys import keyed
from parborist.spark.parts import Part, merged
from parborist.spark.reach import Reach, Step, Test, reach_of
from parborist.spark.shards import Shards, packed, unpacked

MOST_EXAMPLES = 1000
RELATED_BYTES = 100 * MEGABYTE
"""The most that the rows of a sample's units may take, packed. Fewer units are drawn to fit it."""
LEAST_UNITS = 200
_ALL = Rates(1, 1, 1)

Choice = Callable[[float, Part], tuple[Mask, Mask]]
"""From a share of the usual rates, and a part, to the units drawn and to the seed's."""


@dataclass(frozen=True, eq=False)
class Drawn:
    """Some units with all the rows that they reach. `share` of the usual number were drawn."""

    units: Units
    keys: Keys
    is_seed: Mask
    share: float


def routes_reach(units: Units) -> Reach:
    one = exp.Literal.number(1)
    selects = (r.select(one, [hop.alias for hop in r.extras], outer=True) for r in units.routes)
    return reduce(or_, (reach_of(each, units.graph.origin) for each in selects), Reach())


def placed(joiner: Joiner, plan: Units) -> Shards[Part]:
    """The units of which `plan` has a sample, with their keys but no other rows yet."""
    source, redact = plan.source(), joiner.redact
    rows = sum(joiner.table(each.name).rows for each in source.find_all(exp.Table))
    shards = keyed(joiner.units(source, routes_reach(plan)), rows)
    return shards.map(lambda each: Part(packed(each[0]), each[1], {}, redact)).kept()


@dataclass(frozen=True, eq=False)
class SpreadUnits:
    """All the units of which `plan` has a sample, with the rows that `reach` reads."""

    joiner: Joiner
    plan: Units
    reach: Reach
    parts: Shards[Part]

    @property
    def origin(self) -> str:
        return self.plan.graph.origin

    @cached_property
    def units(self) -> int:
        return self.parts.map(lambda part: len(part.keys)).reduce(add)

    @property
    def at_hand(self) -> bool:
        """Whether other rows are read, and the driver has all of every table."""
        names = [each.name for each in self.plan.source().find_all(exp.Table)]
        tables = [*names, *routes_reach(self.plan).tables]
        return bool(self.plan.routes) and all(map(self.joiner.is_whole, tables))

    def given(self, attribute: Attribute) -> int:
        """How many units have a value of this attribute."""
        given = partial(_given, attribute, self.origin)
        return self.parts.map(lambda part: int(given(part).sum())).reduce(add)

    def examples(self, attributes: Sequence[Attribute]) -> Frame:
        """A unit for each value of these attributes, up to `MOST_EXAMPLES` values of each."""
        pick, origin = partial(_examples, [each.name for each in attributes]), self.origin
        found = self.parts.map(lambda part: pick([part.frame(attributes, origin).data]))
        return Frame(unpacked(found.reduce(lambda *blobs: pick(list(map(unpacked, blobs))))))

    def around_seed(self, test: Test, units: int, matches: int) -> Drawn:
        """The local engine's sample, or all units if they are at hand."""
        rates = _ALL if self.at_hand else Rates.of(units, matches, len(self.plan.attributes))
        least = Rates(0, *(LEAST_UNITS / 4 / each for each in (matches, units - matches)))
        return self._drawn(partial(_by_rates, test, rates, least))

    def first_given(self, attribute: Attribute, most: int) -> Drawn:
        """Of the units with a value, the `most` with the smallest keys and a few more."""
        if self.at_hand:
            return self._drawn(partial(_by_rates, Test(self.origin, exp.true()), _ALL, _ALL))
        rate = (most + 10 * most**0.5) / self.given(attribute)
        return self._drawn(partial(_with_value, attribute, self.origin, rate))

    def _drawn(self, choice: Choice) -> Drawn:
        large = [step for step in self.reach.steps if not self.joiner.is_whole(step.table)]
        share = 1.0
        while True:
            some = self.parts.map(partial(_narrowed, partial(choice, share), large))
            units, size = some.map(_size).reduce(np.add) if large else (0, 0)
            if size <= RELATED_BYTES:
                break
            if units < LEAST_UNITS:
                raise refusal(
                    "hold the rows that even a few units are joined to",
                    "Open fewer tables, choose a smaller unit with --window",
                )
            share *= min(RELATED_BYTES / size, 0.5)
        parts, seeds = zip(*some.collect(), strict=True)
        data = pa.concat_tables(part.units for part in parts)
        by = self.plan.frame.root.data.column_names if self.plan.groups else [ROW]
        order = pc.sort_indices(data, [(name, "ascending") for name in by]).to_numpy()
        keys = np.concatenate([part.keys for part in parts])[order]
        tables = {
            name: merged([unpacked(part.related[name]) for part in parts]).drop_columns(ROW)
            for name in parts[0].related
        }
        units = self._units(data.take(order).drop_columns(ROW), keys, tables)
        return Drawn(units, keys, np.concatenate(seeds)[order], share)

    def _units(self, data: pa.Table, keys: Keys, tables: dict[str, pa.Table]) -> Units:
        """The plan's units anew: these, on a dataset with their rows in place of its samples."""
        plan, base = self.plan, self.plan.dataset

        def entry(name: str) -> Entry:
            def read(_: object) -> object:
                table = base.table(name)
                return replace(table, data=tables[name]) if name in tables else table

            return replace(base.entry(name), read=read)  # type: ignore[arg-type]

        dataset = Dataset(
            {name: entry(name) for name in base.names}, base.warnings, redact=base.redact
        )
        read = routes_reach(plan) | self.reach
        names = [name for name in read.tables if name in base.names]
        related = {name: packed(with_rows(dataset.table(name).data)) for name in names}
        part = Part(packed(with_rows(data)), keys, related, self.joiner.redact)
        return replace(plan, dataset=dataset, frame=part.frame(plan.attributes, self.origin))


def _given(attribute: Attribute, origin: str, part: Part) -> Mask:
    values = part.frame([attribute], origin).data[attribute.name]
    return np.asarray(values.is_valid().to_numpy(), np.bool_)


def _examples(names: Sequence[str], tables: Sequence[pa.Table]) -> bytes:
    frame = Frame(pa.concat_tables(tables))
    firsts = (np.unique(frame.dictionary(name)[0], return_index=True)[1] for name in names)
    return packed(frame.data.take(np.unique(np.concatenate([e[:MOST_EXAMPLES] for e in firsts]))))


def _by_rates(
    test: Test, rates: Rates, least: Rates, share: float, part: Part
) -> tuple[Mask, Mask]:
    is_seed = part.holds(test)
    fewer = Rates(0, max(rates.seed * share, least.seed), max(rates.other * share, least.other))
    return fewer.draw(part.keys, is_seed), is_seed


def _with_value(
    attribute: Attribute, origin: str, rate: float, share: float, part: Part
) -> tuple[Mask, Mask]:
    given = _given(attribute, origin, part)
    return given & drawn(part.keys, min(rate, 1) * share), given


def _narrowed(
    choose: Callable[[Part], tuple[Mask, Mask]], steps: Sequence[Step], part: Part
) -> tuple[Part, Mask]:
    chosen, is_seed = choose(part)
    return part.narrowed(chosen, steps), is_seed[chosen]


def _size(shard: tuple[Part, Mask]) -> Sums:
    return np.array([len(shard[1]), sum(map(len, shard[0].related.values()))])
