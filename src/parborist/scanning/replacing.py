"""A seed's look-alikes as offers, whether it reads one table or several.

They are counted in rows, of the table whose column changes or of the seed's JOIN.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import pyarrow as pa
from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.related.lifting import lifted
from parborist.errors import ParboristError
from parborist.query import types
from parborist.query.describing import describe
from parborist.query.names import resolve
from parborist.query.parsing import parse
from parborist.query.plain import plain_sql
from parborist.query.seed import Seed, parse_seeds
from parborist.scanning.offers import Offer, Wildcard
from parborist.scanning.questions import Asker
from parborist.seeding.alike import Slot, slots, value_counts


@dataclass(frozen=True, eq=False)
class Replacement:
    """A pair, on `table`, that can change. A `loose` seed is a condition on linked tables."""

    dataset: Dataset
    table: str
    column: str
    slot: Slot
    loose: bool

    def offers(self, search: str, limit: int) -> tuple[list[Offer], int]:
        """The commonest look-alikes whose value holds `search`, and how many there are."""
        others, total = self.slot.others(search, limit)
        rows = self.dataset.table(self.table).rows
        if self.slot.select.args.get("joins"):
            rows = self.slot.rows
        return [Offer(*self._spelled(pair.condition()), n, rows) for pair, n in others], total

    def wildcard(self, choices: int) -> Wildcard:
        _, text, sql = self._spelled(self.slot.pair.attribute.expression().eq(exp.var("ANY")))
        return Wildcard(self.column, text, sql, choices)

    def _spelled(self, test: exp.Expr) -> tuple[str, str, str]:
        select = self.slot.filled(test)
        condition = select.args["where"].this
        if self.loose:
            return plain_sql(condition), describe(condition), plain_sql(condition)
        return short_form(self.dataset, select), describe(condition), plain_sql(select)


def replacements(asker: Asker, text: str) -> Iterator[Replacement]:
    """The pairs of a seed that look-alikes replace. A union or a GROUP BY has none."""
    dataset, schema = asker.dataset, asker.defined.schema
    seed, *_ = parse_seeds(text, schema, asker.main)
    if seed.keys or seed.sides:
        return
    select, written = seed.select, parse(text, "seed") if seed.whole is None else None
    if isinstance(written, exp.Select) and written.args.get("joins"):
        select = written
        if select.find(exp.Placeholder):
            return
        resolve(select, schema, aliases=False, qualify=True)

    def home(subject: exp.Expr) -> str:
        alias = next(subject.find_all(exp.Column)).table
        named = {each.alias_or_name: each.name for each in select.find_all(exp.Table)}
        return named.get(alias, alias or seed.table)

    def count(rest: exp.Select, subject: exp.Expr) -> pa.Table:
        return value_counts(
            dataset, _on(asker, home(subject), rest) if seed.loose else rest, subject
        )

    # What the rest of a seed says may not be expressible for the rows of another table.
    with suppress(ParboristError):
        for slot in slots(select, count):
            subject = slot.pair.attribute.expression()
            column = f"{home(subject)}.{next(subject.find_all(exp.Column)).name}"
            yield Replacement(dataset, home(subject), column, slot, seed.loose)


def _on(asker: Asker, table: str, rest: exp.Select) -> exp.Select:
    """The rows of `table` for which a condition on linked tables holds."""
    if not (where := rest.args.get("where")):
        return exp.select("*").from_(types.table(table))
    schema = asker.defined.schema
    seed, *_ = parse_seeds(plain_sql(where.this), schema, table)
    select = lifted(seed, asker.relations.units(table), schema)[0].select
    assert isinstance(select, exp.Select)
    return select.copy()


def is_plain(seed: Seed) -> bool:
    """Whether its SELECT runs as it is, on rows of its table."""
    return not (seed.loose or seed.keys or seed.sides)


def short_form(dataset: Dataset, select: exp.Query) -> str:
    """With just one table, a seed leaves its name out, so that it fits next month's file."""
    clauses = {key for key, value in select.args.items() if value} - {"expressions", "from_"}
    if len(dataset.names) == 1 and len(list(select.find_all(exp.Table))) == 1:
        if clauses == {"where"} and not select.args["from_"].this.alias:
            return plain_sql(select.args["where"].this)
        if not clauses and isinstance(select.selects[0], exp.Column):
            return plain_sql(select.selects[0])
    return plain_sql(select)
