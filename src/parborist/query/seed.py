"""Seeds: a secret, written as a condition, a SELECT or a column's name."""

from dataclasses import dataclass

from sqlglot import exp

from parborist.errors import ParboristError
from parborist.query.describing import describe
from parborist.query.names import Schema, dotted, resolve, spelled
from parborist.query.parsing import WILDCARD, parse
from parborist.query.types import column, table


@dataclass(frozen=True, eq=False)
class Seed:
    """A secret about the rows of `table`.

    select: DuckDB SQL with every name spelled and quoted. It gives the matching rows, or for a
        whole-column seed the secret values.
    columns: what it reads, as `table.column`, without wildcards.
    condition: its WHERE clause, if that is all there is to it.
    whole: the name of the column or attribute, if all of that is secret.
    """

    table: str
    select: exp.Query
    columns: tuple[str, ...]
    condition: exp.Expression | None = None
    whole: str | None = None
    written: exp.Expression | None = None

    def english(self, redact: bool = False) -> str:
        if self.whole is not None:
            return self.whole
        return describe(self.written or self.condition or self.select, redact=redact)


def parse_seeds(text: str, schema: Schema, main: str | None, *, redact: bool = False) -> list[Seed]:
    """The seed that `text` states; one for each column of a SELECT that has no condition."""
    tables = [schema.table(main)] if main else schema.tables
    for name in tables if "=" not in text or len(tables) == 1 else ():
        if found := spelled(text.strip(), schema.names(name)):
            return [_whole(name, found, schema)]
    tree = parse(text, "seed", redact=redact)
    while isinstance(tree, exp.Subquery | exp.Paren):
        tree = tree.this
    if not isinstance(tree, exp.Query):
        source = table(tables[0] if main else table_for(tree, schema))
        if isinstance(tree, exp.Column):
            tree = exp.select(tree).from_(source)
        else:
            _check_condition(tree)
            tree = exp.select("*").from_(source).where(tree)
    if secret := _whole_columns(tree, schema):
        return secret
    return [_rows(tree, schema, redact)]


def _whole(name: str, secret: str, schema: Schema) -> Seed:
    attribute = schema.attribute(name, secret)
    value = attribute.expression() if attribute else column(secret)
    columns = attribute.columns if attribute else (f"{name}.{secret}",)
    return Seed(name, exp.select(value).from_(table(name)), columns, whole=secret)


def _whole_columns(tree: exp.Query, schema: Schema) -> list[Seed]:
    source = _plain_source(tree)
    if source is None or tree.args.get("where") or tree.is_star:
        return []
    name, seeds = schema.table(dotted(source)), []
    for selected in (each.unalias() for each in tree.selects):
        if not isinstance(selected, exp.Column):
            raise ParboristError(
                "A seed with no condition selects whole columns. To make a formula secret, "
                'name it with --attribute "NAME=EXPR" and use that name as the seed.'
            )
        names = schema.names(name)
        if not (found := spelled(dotted(selected), names) or spelled(selected.name, names)):
            resolve(tree, schema)
        seeds.append(_whole(name, found or selected.name, schema))
    return seeds


def _rows(tree: exp.Query, schema: Schema, redact: bool) -> Seed:
    select = _all_columns(_merged(tree))
    for wildcard in [each for each in select.find_all(exp.Placeholder) if each.name == WILDCARD]:
        _drop_wildcard(wildcard, select, schema)
    written = _condition(select)
    written = written and written.copy()
    columns = resolve(select, schema, redact=redact)
    own = {cte.alias.lower() for cte in select.find_all(exp.CTE)}
    names = {each.name for each in select.find_all(exp.Table) if each.name.lower() not in own}
    if len(names) != 1 or _outermost(select, "joins", "group", "having"):
        raise ParboristError("A seed must select rows of one table, without JOIN or GROUP BY.")
    (name,) = names
    condition = _condition(select)
    if condition is not None and not condition.find(exp.Select):
        for reference in condition.find_all(exp.Column):
            reference.set("table", None)
        select = exp.select("*").from_(table(name)).where(condition)
    elif condition is not None and select.args["from_"].this.alias:
        condition = None
    # Only an attribute's name is better as it was written than as it was resolved.
    written = written if schema.attributes.get(name) else None
    return Seed(name, select, tuple(columns), condition, written=written)


def table_for(condition: exp.Expression, schema: Schema) -> str:
    """The table that a condition names, else the first that has most of its columns."""
    if len(schema.tables) == 1:
        return schema.tables[0]
    references = [each for each in condition.find_all(exp.Column) if not each.parent_select]
    for reference in references:
        if found := spelled(reference.table, schema.tables):
            return found
    wanted = {dotted(each).lower() for each in references}
    return max(schema.tables, key=lambda t: len(wanted & {n.lower() for n in schema.names(t)}))


def _check_condition(tree: exp.Expression) -> None:
    if isinstance(tree, exp.Literal | exp.Add | exp.Sub | exp.Mul | exp.Div | exp.Mod | exp.Neg):
        raise ParboristError(
            "The seed is a value, not a condition. Compare a column, as in: brand = 'Hospital'"
        )


def _plain_source(tree: exp.Expr) -> exp.Table | None:
    """The table of a SELECT that only filters it."""
    harmless = {"expressions", "from_", "where", "order", "distinct"}
    if not isinstance(tree, exp.Select) or any(tree.args[key] for key in set(tree.args) - harmless):
        return None
    source = tree.args["from_"].this if tree.args.get("from_") else None
    picks_rows = tree.args.get("distinct") and tree.args["distinct"].args.get("on")
    return source if isinstance(source, exp.Table) and not picks_rows else None


def _condition(tree: exp.Expr) -> exp.Expression | None:
    where = tree.args.get("where")
    return where.this if where and _plain_source(tree) else None


def _merged(tree: exp.Query) -> exp.Query:
    """A UNION, INTERSECT or EXCEPT of conditions on one table, as one condition."""
    if not isinstance(tree, exp.SetOperation):
        return tree
    sides = [_all_columns(_merged(side.unnest())) for side in (tree.this, tree.expression)]
    sources = {source.sql().lower() if (source := _plain_source(side)) else "" for side in sides}
    if len(sources) > 1 or "" in sources or any(tree.args.get(k) for k in ("limit", "with_")):
        raise ParboristError(
            "Each side of a UNION, INTERSECT or EXCEPT must be a plain SELECT ... WHERE on the "
            "same table. Rewrite the seed, or give its sides as separate seeds."
        )
    left, right = (_condition(side) or exp.true() for side in sides)
    if isinstance(tree, exp.Except):
        right = exp.not_(exp.func("COALESCE", right, exp.false()))
    joined = exp.or_(left, right) if isinstance(tree, exp.Union) else exp.and_(left, right)
    return exp.select("*").from_(sides[0].args["from_"].this).where(joined)


def _all_columns(tree: exp.Query) -> exp.Query:
    """Select whole rows: what matters is which rows match, not which columns are shown."""
    for select in _outermost_selects(tree):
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


def _outermost_selects(tree: exp.Query) -> list[exp.Select]:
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
    return [tree, *_outermost_selects(inner)]


def _outermost(tree: exp.Query, *clauses: str) -> bool:
    return any(select.args.get(key) for select in _outermost_selects(tree) for key in clauses)


def _drop_wildcard(wildcard: exp.Placeholder, select: exp.Query, schema: Schema) -> None:
    """`col = ANY` holds for every row, once it is known that there is such a column."""
    test = wildcard.parent
    assert test is not None
    if source := next(select.find_all(exp.Table), None):
        resolve(exp.select(test.this.copy()).from_(source.copy()), schema)
    while isinstance(test.parent, exp.Paren):
        test = test.parent
    if isinstance(test.parent, exp.And):
        test.parent.replace(test.parent.right if test.arg_key == "this" else test.parent.left)
    else:
        test.replace(exp.true())
