"""Rewriting a seed's SELECT so that it returns whole rows, under one condition where it can."""

from sqlglot import exp

from parborist.errors import ParboristError
from parborist.query.names import Schema, dotted, resolve
from parborist.query.parsing import WILDCARD

SIDES = ("this", "expression")


def raise_joins(tree: exp.Expr) -> None:
    """Give each SELECT the joins that the parser hangs on its table when FROM comes first."""
    for select in list(tree.find_all(exp.Select)):
        source = select.args["from_"].this if select.args.get("from_") else None
        if isinstance(source, exp.Table) and (joins := source.args.pop("joins", None)):
            select.set("joins", [*joins, *(select.args.get("joins") or ())])


def plain_source(tree: exp.Expr) -> exp.Table | None:
    """The table of a SELECT that only filters it."""
    harmless = {"expressions", "from_", "where", "order", "distinct"}
    if not isinstance(tree, exp.Select) or any(tree.args[key] for key in set(tree.args) - harmless):
        return None
    source = tree.args["from_"].this if tree.args.get("from_") else None
    picks_rows = tree.args.get("distinct") and tree.args["distinct"].args.get("on")
    return source if isinstance(source, exp.Table) and not picks_rows else None


def plain_condition(tree: exp.Expr) -> exp.Expression | None:
    where = tree.args.get("where")
    return where.this if where and plain_source(tree) else None


def on_one_table(tree: exp.SetOperation) -> bool:
    """Whether every side only filters one and the same table."""
    found, waiting = set(), [tree]
    while waiting:
        for side in (waiting[-1].args[key].unnest() for key in SIDES):
            if isinstance(side, exp.SetOperation):
                waiting.insert(0, side)
            else:
                found.add(source.sql().lower() if (source := plain_source(side)) else "")
        if any(map(waiting.pop().args.get, ("limit", "with_"))):
            return False
    return len(found) == 1 and "" not in found


def merged(tree: exp.Query) -> exp.Query:
    """A UNION, INTERSECT or EXCEPT of conditions on one table, as one condition."""
    if not isinstance(tree, exp.SetOperation):
        return tree
    sides = [all_columns(merged(side.unnest())) for side in (tree.this, tree.expression)]
    left, right = (plain_condition(side) or exp.true() for side in sides)
    if isinstance(tree, exp.Except):
        right = exp.not_(exp.func("COALESCE", right, exp.false()))
    joined = exp.or_(left, right) if isinstance(tree, exp.Union) else exp.and_(left, right)
    return exp.select("*").from_(sides[0].args["from_"].this).where(joined)


def all_columns(tree: exp.Query) -> exp.Query:
    """Select whole rows: what matters is which rows match, not which columns are shown."""
    for select in outermost_selects(tree):
        named = {each.alias.lower(): each for each in select.selects if each.alias}
        if select is tree:
            for reference in list(select.find_all(exp.Column)):
                alias = named.get(dotted(reference).lower())
                if alias and reference.parent_select is select and not _within(reference, alias):
                    reference.replace(exp.paren(alias.this))
            named = {}
        select.set("expressions", [exp.Star(), *named.values()])
        if select.args.get("distinct") and not select.args["distinct"].args.get("on"):
            select.set("distinct", None)
    return tree


def _within(node: exp.Expr, ancestor: exp.Expr) -> bool:
    return any(each is node for each in ancestor.walk())


def outermost_selects(tree: exp.Query) -> list[exp.Select]:
    """The SELECTs that the result's rows pass through."""
    if not isinstance(tree, exp.Select):
        raise ParboristError("A seed can hold a UNION only at its top, or inside a condition.")
    source = tree.args["from_"].this if tree.args.get("from_") else None
    root = tree.root()
    if isinstance(source, exp.Table):
        named = (c.this for c in root.find_all(exp.CTE) if c.alias.lower() == source.name.lower())
        source = next((each for each in named if not _within(tree, each)), None)
    if not isinstance(source, exp.Query):
        return [tree]
    inner = source.unnest()
    assert isinstance(inner, exp.Query)
    return [tree, *outermost_selects(inner)]


def has_clause(tree: exp.Query, *clauses: str) -> bool:
    return any(select.args.get(key) for select in outermost_selects(tree) for key in clauses)


def drop_wildcards(select: exp.Query, schema: Schema) -> None:
    for wildcard in [each for each in select.find_all(exp.Placeholder) if each.name == WILDCARD]:
        _drop_wildcard(wildcard, select, schema)


def _drop_wildcard(wildcard: exp.Placeholder, select: exp.Query, schema: Schema) -> None:
    """`col = ANY` holds for every row, once it is known that there is such a column."""
    test = wildcard.parent
    assert test is not None
    if tables := [each.copy() for each in select.find_all(exp.Table)]:
        probe = exp.select(test.this.copy()).from_(tables[0])
        probe.set("joins", [exp.Join(this=each) for each in tables[1:]])
        resolve(probe, schema)
    while isinstance(test.parent, exp.Paren):
        test = test.parent
    if isinstance(test.parent, exp.And):
        test.parent.replace(test.parent.right if test.arg_key == "this" else test.parent.left)
    else:
        test.replace(exp.true())
