"""Giving each question the attributes of its attached rows."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from sqlglot import exp

from parborist.data.frame import Frame, Mask
from parborist.data.related.counting import with_attributes
from parborist.data.related.events import own_rows
from parborist.data.units import Units
from parborist.derive.encoding import ORDERED, encode
from parborist.derive.options import SearchOptions
from parborist.derive.related.rows import Rows
from parborist.derive.related.supply import Secret, Supplier
from parborist.errors import ParboristError
from parborist.scanning.questions import Question

MOST_CLASSES = 4
FEW_UNITS = 20_000


def attached(
    questions: Sequence[Question], search: SearchOptions, excluded: Collection[str]
) -> list[Question]:
    """The same questions, with `exists`, `aggregate` and `sequence` among their attributes."""
    suppliers = {}
    for units in dict.fromkeys(each.units for each in questions):
        if not all(route.single for route in units.routes):
            search.progress("Joining the tables")
            suppliers[units] = Supplier(units, search.functions, excluded)

    def supplied(question: Question) -> Question:
        if (units := question.units) not in suppliers:
            return question
        whole = question.secret is not None
        secret = Secret(
            question.seed.columns, list(_sides(question)), _Own(question, search).rows, whole
        )
        attributes, frame = suppliers[units].supply(secret)
        units = replace(units, attributes=(*units.attributes, *attributes), frame=frame)
        return replace(question, units=units, attributes=(*question.attributes, *attributes))

    return list(map(supplied, questions))


def in_small_steps(questions: Sequence[Question]) -> bool:
    """Whether there are many attributes on few units: threads would only fight over the GIL."""
    return all(each.units.routes and each.units.frame.units < FEW_UNITS for each in questions)


def like(simulated: Question, real: Question) -> Question:
    """A question on simulated rows, with every attribute that the real one has."""
    units: Units = with_attributes(simulated.units, real.attributes)
    return replace(simulated, units=units)


def _sides(question: Question) -> Iterator[Mask]:
    """The seed's units; for a whole column its commonest values, or its upper half."""
    if question.secret is None:
        assert question.is_seed is not None
        yield question.is_seed
        return
    encoded = encode(question.units.frame, question.secret)
    if question.secret.type in ORDERED and encoded.size > MOST_CLASSES + 1:
        yield encoded.codes > np.median(encoded.codes[encoded.codes > 0])
        return
    commonest = np.argsort(-encoded.histogram()[1:], kind="stable") + 1
    for code in commonest[len(commonest) == 2 : MOST_CLASSES]:
        yield encoded.codes == code


class _Own:
    """The seed's own rows: a condition that matches one of them may only restate it."""

    def __init__(self, question: Question, search: SearchOptions) -> None:
        # A query that reveals must hold for this share of the seed.
        self._least = search.alpha / (2 - search.alpha)
        self.question, self.units = question, question.units

    @cached_property
    def _known(self) -> dict[str, Mask]:
        question, units = self.question, self.units
        found: dict[str, Mask] = {}
        select = question.select
        where = select.args.get("where")
        if isinstance(select, exp.Select) and where and where.find(exp.Select):
            try:
                found = own_rows(units.dataset, select, units.table)
            except ParboristError:
                return {}
        if question.is_seed is not None and not units.groups:
            is_seed, main = question.is_seed, units.dataset.table(units.table)
            if main.data is not units.frame.root.data:  # The units are a sample of its rows.
                is_seed = replace(units, frame=Frame(main.data)).matching(question.seed)
            found[units.table] = is_seed | found.get(units.table, False)
        return {name: rows for name, rows in found.items() if rows.any()}

    def rows(self, rows: Rows, alias: str) -> Mask:
        """Where it is not known which rows of a table are the seed's, all are."""
        joined, route = rows.joined, rows.route
        hop = next(each for each in (*route.hops, *route.extras) if each.alias == alias)
        if self._of_others(rows):
            return np.zeros(len(joined.buckets), np.bool_)
        every = np.ones(self.units.dataset.table(hop.table).rows, np.bool_)
        own: Mask = np.append(self._known.get(hop.table, every), False)[joined.rows[alias]]
        # Other rows that are too seldom beside the seed's only say "not the seed" once more.
        holders = np.unique(joined.buckets[own])
        mixed = np.isin(holders, joined.buckets[~own])
        return own if mixed.sum() >= self._least * len(holders) else np.ones_like(own)

    def _of_others(self, rows: Rows) -> bool:
        """Whether the rows are those of friends or the like, whom the seed isn't about."""
        where = self.question.select.args.get("where")
        read = {each.name for each in where.find_all(exp.Table)} if where else set()
        passed = [hop.table for hop in rows.route.hops[:-1] if self.units.graph.is_edge(hop.table)]
        return bool(passed) and read.isdisjoint(passed)
