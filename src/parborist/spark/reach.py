"""Which rows of other tables some SQL can read for a unit, worked out from the SQL alone.

A subquery's table that is tied by equalities to the unit, or to a table already reached, is read
only where those keys match. Any other may be read in full.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from sqlglot import exp

from parborist.data.dataset import ROW
from parborist.data.related.grouping import member_selects
from parborist.query.scopes import conjuncts, sources
from parborist.query.types import column


@dataclass(frozen=True)
class Step:
    """The rows of `table` whose `own` values are among `theirs`: the parent's rows', or the units'.

    Values are SQL on the columns of one table.
    """

    table: str
    own: tuple[str, ...]
    theirs: tuple[str, ...]
    parent: "Step | None" = None

    @property
    def path(self) -> list["Step"]:
        return [*(self.parent.path if self.parent else ()), self]


@dataclass(frozen=True)
class Reach:
    """Steps, each after its parent, and the tables that must be had `whole`."""

    steps: tuple[Step, ...] = ()
    whole: frozenset[str] = field(default_factory=frozenset)

    def __or__(self, other: "Reach") -> "Reach":
        return Reach(tuple(dict.fromkeys([*self.steps, *other.steps])), self.whole | other.whole)

    @property
    def tables(self) -> list[str]:
        return sorted({*self.whole, *(step.table for step in self.steps)})


@dataclass(frozen=True)
class Test:
    """A condition on a unit, which it calls `origin`."""

    origin: str
    condition: exp.Expr

    @staticmethod
    def of(select: exp.Query, table: str) -> "Test":
        """That of a SELECT which gives some groups, or some rows of a table."""
        if is_filter(select):
            where = select.args.get("where")
            return Test(sources(select)[0].alias_or_name, where.this if where else exp.true())
        rows = exp.select(column(ROW)).from_(select.subquery("matching"))
        return Test(table, column(ROW, table).isin(query=rows))

    @property
    def reach(self) -> Reach:
        return reach_of(self.condition, self.origin)


def is_filter(select: exp.Expr) -> bool:
    """Whether a SELECT takes or leaves each unit, whatever it does with the others."""
    clauses = {key for key, value in select.args.items() if value} - {"where", "order"}
    if not isinstance(select, exp.Select) or clauses != {"expressions", "from_"}:
        return False
    return isinstance(sources(select)[0], exp.Table) or bool(member_selects(select))


def reach_of(tree: exp.Expr, origin: str) -> Reach:
    """What an expression reads besides the unit, which it calls `origin`."""
    named = {each.alias.lower() for each in tree.find_all(exp.CTE)}
    steps: dict[int, Step] = {}

    def visit(node: exp.Expr, reached: dict[str, Step | None]) -> None:
        if isinstance(node, exp.Select):
            own = sources(node)
            hidden = {each.alias_or_name.lower() for each in own}
            reached = {alias: step for alias, step in reached.items() if alias not in hidden}
            waiting = [e for e in own if isinstance(e, exp.Table) and e.name.lower() not in named]
            while found := next(_placed(node, waiting, reached), None):
                source, steps[id(source)] = found
                reached[source.alias_or_name.lower()] = found[1]
                waiting = [each for each in waiting if each is not source]
        for child in node.iter_expressions():
            # What stands in FROM or WITH doesn't see this SELECT's tables.
            visit(child, {} if isinstance(child, exp.From | exp.With) else reached)

    visit(tree, {origin.lower(): None})
    whole = (each.name for each in tree.find_all(exp.Table) if id(each) not in steps)
    return Reach(tuple(dict.fromkeys(steps.values())), frozenset(filter(None, whole)))


def _placed(
    select: exp.Select, waiting: list[exp.Table], reached: dict[str, Step | None]
) -> Iterator[tuple[exp.Table, Step]]:
    """Each table that is tied to one already reached; of several, the furthest from the unit."""
    for source in waiting:
        ties = defaultdict(list)
        for test in _filters(select, source):
            for own, other in (test.this, test.expression), (test.expression, test.this):
                if _alias(own) == source.alias_or_name.lower() and _alias(other) in reached:
                    ties[_alias(other)].append((_unqualified(own), _unqualified(other)))
        steps = []
        for alias, pairs in ties.items():
            ours, theirs = zip(*sorted(pairs), strict=True)
            steps.append(Step(source.name, ours, theirs, reached[alias]))
        if steps:
            yield source, max(steps, key=lambda step: (len(step.path), len(step.own)))


def _filters(select: exp.Select, source: exp.Table) -> list[exp.EQ]:
    """The equalities that a row of this table must meet to have any bearing on the result."""
    joins = select.args.get("joins") or []
    plain = all(
        j.side in ("", "LEFT") and j.kind in ("", "INNER", "CROSS", "OUTER") and not j.method
        for j in joins
    )
    if not plain or source.args.get("sample"):
        return []
    conditions = [j.args.get("on") for j in joins if not j.side or j.this is source]
    # Without its rows, a LEFT JOIN gives missing values, which fail an equality in WHERE too.
    conditions.append(select.args["where"].this if select.args.get("where") else None)
    return [t for c in conditions if c for t in conjuncts(c) if isinstance(t, exp.EQ)]


_MISSING_STAYS = (
    *(exp.Column, exp.Identifier, exp.Literal, exp.Paren, exp.Cast, exp.DataType, exp.Var),
    *(exp.Interval, exp.DateBin, exp.DateTrunc, exp.TimestampTrunc, exp.Lower, exp.Upper),
    *(exp.Add, exp.Sub),
)


def _alias(value: exp.Expr) -> str:
    """The one table whose columns a value reads, if it is missing wherever those are."""
    aliases = {each.table.lower() for each in value.find_all(exp.Column)}
    plain = all(isinstance(each, _MISSING_STAYS) for each in value.walk())
    return aliases.pop() if plain and len(aliases) == 1 else ""


def _unqualified(value: exp.Expr) -> str:
    value = value.copy()
    for each in value.find_all(exp.Column):
        each.set("table", None)
    return value.sql("duckdb")
