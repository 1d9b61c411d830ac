"""Which SELECT each name in a query belongs to, and which conditions only join tables."""

from collections.abc import Iterator
from itertools import count

from sqlglot import exp


def conjuncts(condition: exp.Expr) -> list[exp.Expr]:
    """The parts of a condition that are joined by AND."""
    while isinstance(condition, exp.Paren):
        condition = condition.this
    if not isinstance(condition, exp.And):
        return [condition]
    return [part for each in condition.flatten(unnest=False) for part in conjuncts(each)]


def narrowed(select: exp.Select, *tests: exp.Expr) -> exp.Select:
    """Add tests to a SELECT's WHERE, in place and without needless brackets."""
    earlier = [select.args["where"].this] if select.args.get("where") else []
    parts = [part for each in (*earlier, *tests) for part in conjuncts(each)]
    select.set("where", exp.Where(this=exp.and_(*parts, copy=False)) if parts else None)
    return select


def sources(select: exp.Expr) -> list[exp.Expr]:
    """What a SELECT has in FROM and JOIN."""
    clauses = [select.args.get("from_"), *(select.args.get("joins") or ())]
    return [clause.this for clause in clauses if clause]


def selects_around(node: exp.Expr, within: exp.Expr | None = None) -> Iterator[exp.Select]:
    """The SELECTs that hold a node, innermost first, as far out as `within`."""
    while node is not within and node.parent is not None:
        node = node.parent
        if isinstance(node, exp.Select):
            yield node


def source_of(column: exp.Column, within: exp.Expr | None = None) -> exp.Expr | None:
    """The item of FROM that a column names. One that names none is of the nearest."""
    for select in selects_around(column, within):
        for source in sources(select):
            if column.table.lower() in ("", source.alias_or_name.lower()):
                return source
    return None


def free_columns(node: exp.Expr) -> list[exp.Column]:
    """The columns in a node that belong to no SELECT inside it."""
    return [each for each in node.find_all(exp.Column) if source_of(each, node) is None]


def requalify(node: exp.Expr, old: str, new: str) -> None:
    """Call the outer table `old` by the name `new`, which nothing inside may then hide."""
    outer = [each for each in free_columns(node) if each.table.lower() == old.lower()]
    if old.lower() != new.lower():
        taken = {each.name.lower() for each in node.find_all(exp.Identifier)}
        other = next(name for n in count(2) if (name := f"{new}_{n}").lower() not in taken)
        for select in node.find_all(exp.Select):
            for source in sources(select):
                if source.alias_or_name.lower() == new.lower():
                    inner = [c for c in select.find_all(exp.Column) if source_of(c) is source]
                    _qualify(inner, other)
                    source.set("alias", exp.TableAlias(this=exp.to_identifier(other, quoted=True)))
    _qualify(outer, new)


def _qualify(columns: list[exp.Column], name: str) -> None:
    for each in columns:
        each.set("table", exp.to_identifier(name, quoted=True))


def joins_tables(test: exp.Expr) -> bool:
    """Whether a condition equates columns of two tables."""
    if not isinstance(test, exp.EQ | exp.NullSafeEQ):
        return False
    left, right = test.this, test.expression
    columns = isinstance(left, exp.Column) and isinstance(right, exp.Column)
    return columns and left.table.lower() != right.table.lower()


def is_key(column: exp.Column) -> bool:
    """Whether this mention of a column only serves to join or to group."""
    parent = column.parent
    assert parent is not None
    if isinstance(parent, exp.Select) and isinstance(parent.parent, exp.Subquery):
        test = parent.parent.parent
        return isinstance(test, exp.In) and isinstance(test.this, exp.Column)
    if isinstance(parent, exp.In) and parent.args.get("query"):
        return True
    clause = column.find_ancestor(exp.Group, exp.Select)
    return joins_tables(parent) or isinstance(clause, exp.Group)
