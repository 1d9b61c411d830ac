"""Seeds: a secret, written as a condition, a SELECT or a column's name."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sqlglot import exp

from parborist.errors import ParboristError
from parborist.query.describing import describe
from parborist.query.joined import (
    Key,
    as_subquery,
    columns_or_rows,
    group_keys,
    home_of,
    in_table_names,
    main_source,
    spell_out,
    tables_of,
)
from parborist.query.names import Schema, dotted, resolve, spelled
from parborist.query.parsing import parse
from parborist.query.rewriting import (
    SIDES,
    all_columns,
    drop_wildcards,
    has_clause,
    merged,
    on_one_table,
    outermost_selects,
    plain_condition,
    plain_source,
    raise_joins,
)
from parborist.query.scopes import sources
from parborist.query.text import listed
from parborist.query.types import column, table


@dataclass(frozen=True, eq=False)
class Seed:
    """A secret about the rows of `table`.

    select: DuckDB SQL with every name spelled and quoted. It gives the matching rows, or for a
        whole-column seed the secret values.
    columns: what it reads, as `table.column`, without wildcards.
    condition: its WHERE clause, if that is all there is to it.
    whole: the name of the column or attribute, if all of that is secret.
    written: what to put into words, if not `select`.

    With any of the following, `select` does not run until the seed has been set against its units.

    loose: its condition reads other tables by their names, or aggregates, with no FROM for them.
    keys: those of its GROUP BY, which set the unit.
    sides: the two seeds of a UNION, INTERSECT or EXCEPT. `shown` are the columns that the first
        selects, if that is all it does.
    """

    table: str
    select: exp.Query
    columns: tuple[str, ...]
    condition: exp.Expression | None = None
    whole: str | None = None
    written: exp.Expr | None = None
    loose: bool = False
    keys: tuple[Key, ...] = ()
    sides: tuple["Seed", ...] = ()
    shown: tuple[str, ...] = ()

    def parts(self) -> Iterator["Seed"]:
        """The seeds that have no sides."""
        return (
            (each for side in self.sides for each in side.parts()) if self.sides else iter([self])
        )

    def english(self, redact: bool = False) -> str:
        if self.whole is not None:
            return self.whole
        return describe(self.written or self.condition or self.select, redact=redact)


def parse_seeds(text: str, schema: Schema, main: str | None, *, redact: bool = False) -> list[Seed]:
    """The seed that `text` states; one for each column of a SELECT that has no condition."""
    tables = [schema.table(main)] if main else schema.tables
    named = tables if "=" not in text or len(tables) == 1 else ()
    if holders := [name for name in named if spelled(text.strip(), schema.names(name))]:
        name = home_of(column(text.strip()), holders[0] if main else None, schema) or holders[0]
        return [_whole(name, spelled(text.strip(), schema.names(name)) or text, schema)]
    tree = parse(text, "seed", redact=redact)
    while isinstance(tree, exp.Subquery | exp.Paren):
        tree = tree.this
    raise_joins(tree)
    if not isinstance(tree, exp.Query):
        name = tables[0] if main else table_for(tree, schema)
        if isinstance(tree, exp.Column):
            tree = exp.select(tree).from_(table(home_of(tree, name, schema) or name))
        else:
            _check_condition(tree)
            if not main:
                _check_one_table(tree, name, schema)
            others = tables_of(tree, name, schema)
            if others or any(not each.parent_select for each in tree.find_all(exp.AggFunc)):
                return [_loose(tree, name, others, schema, redact)]
            tree = exp.select("*").from_(table(name)).where(tree)
    if secret := _whole_columns(tree, schema):
        return secret
    return [_selected(tree, schema, main and tables[0], redact)]


def _selected(tree: exp.Query, schema: Schema, main: str | None, redact: bool) -> Seed:
    if isinstance(tree, exp.SetOperation) and not on_one_table(tree):
        if any(tree.args.get(key) for key in ("limit", "with_")):
            raise ParboristError(
                "A seed's UNION, INTERSECT or EXCEPT cannot have a WITH or a LIMIT. Move it into a "
                "condition, or give the sides as separate seeds."
            )
        left, right = (_selected(_side(tree, key), schema, main, redact) for key in SIDES)
        select, written = (
            type(tree)(this=a, expression=b, distinct=True)
            for a, b in ((left.select, right.select), map(_wording, (left, right)))
        )
        columns = tuple(dict.fromkeys([*left.columns, *right.columns]))
        keys = left.keys or right.keys
        names = schema.columns(left.table)
        shown = [isinstance(v, exp.Column) and spelled(v.name, names) for v in tree.selects]
        seed = Seed(left.table, select, columns, written=written, keys=keys, sides=(left, right))
        return replace(seed, shown=tuple(map(str, shown))) if all(shown) else seed
    if isinstance(tree, exp.Select) and any(map(tree.args.get, ("joins", "group", "having"))):
        return _joined(tree, schema, main, redact)
    return _rows(tree, schema, redact)


def _side(tree: exp.SetOperation, key: str) -> exp.Query:
    side = tree.args[key].unnest().copy()
    assert isinstance(side, exp.Query)
    return side


def _wording(seed: Seed) -> exp.Expr:
    if seed.condition is None:
        return (seed.written or seed.select).copy()
    condition = (seed.written or seed.condition).copy()
    for each in condition.find_all(exp.Column):
        each.set("table", each.args.get("table") or exp.to_identifier(seed.table))
    return condition


def _loose(tree: exp.Expr, name: str, others: list[str], schema: Schema, redact: bool) -> Seed:
    select = exp.select("*").from_(table(name)).where(tree, copy=False)
    select.set("joins", [exp.Join(this=table(each)) for each in others])
    drop_wildcards(select, schema)
    columns = resolve(select, schema, redact=redact, qualify=True)
    select.set("joins", None)
    written = select.args["where"].this.copy()
    return Seed(name, select, tuple(columns or [f"{name}.*"]), written=written, loose=True)


def _joined(select: exp.Select, schema: Schema, main: str | None, redact: bool) -> Seed:
    """A SELECT with JOIN or GROUP BY."""
    source = main_source(select, schema, main)
    spell_out(select, schema)
    drop_wildcards(select, schema)
    columns = resolve(select, schema, redact=redact, aliases=False, qualify=True)
    keys, written = group_keys(select), in_table_names(select)
    read = tuple(columns_or_rows(columns, select, source))
    if keys:
        return Seed(source.name, select, read, written=written, keys=keys)
    return Seed(source.name, as_subquery(select, source), read, written=written)


def _whole(name: str, secret: str, schema: Schema) -> Seed:
    attribute = schema.attribute(name, secret)
    value = attribute.expression() if attribute else column(secret)
    columns = attribute.columns if attribute else (f"{name}.{secret}",)
    return Seed(name, exp.select(value).from_(table(name)), columns, whole=secret)


def _whole_columns(tree: exp.Query, schema: Schema) -> list[Seed]:
    source = plain_source(tree)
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
    select = all_columns(merged(tree))
    drop_wildcards(select, schema)
    written = plain_condition(select)
    written = written and written.copy()
    nested = written is not None and written.find(exp.Select) is not None
    columns = resolve(select, schema, redact=redact, qualify=nested)
    source = next(iter(sources(outermost_selects(select)[-1])), None)
    if not isinstance(source, exp.Table) or has_clause(select, "joins", "group", "having"):
        raise ParboristError(
            "A seed selects from tables, with its JOIN or GROUP BY at the top or inside a "
            "condition, such as: ... WHERE id IN (SELECT ...)"
        )
    name = source.name
    columns = columns_or_rows(columns, select, source) if nested else columns
    condition = plain_condition(select)
    if condition is not None and not condition.find(exp.Select):
        for reference in condition.find_all(exp.Column):
            reference.set("table", None)
        select = exp.select("*").from_(table(name)).where(condition)
    # Only an attribute's name is better as it was written than as it was resolved.
    written = written if schema.attributes.get(name) else None
    if nested:
        written, condition = in_table_names(select).args["where"].this, None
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


def _check_one_table(condition: exp.Expression, name: str, schema: Schema) -> None:
    """Refuse a condition that fits several tables equally well."""
    names = {dotted(each) for each in condition.find_all(exp.Column) if not each.parent_select}
    tables = schema.tables if names and len(schema.tables) > 1 else ()
    fitting = [t for t in tables if all(spelled(each, schema.names(t)) for each in names)]
    if len(fitting) > 1:
        first = min(names)
        raise ParboristError(
            f"The column {first} is ambiguous: it is in {listed(fitting)}. Write {name}.{first}, "
            f"or choose the main table with --table {name}."
        )


def _check_condition(tree: exp.Expression) -> None:
    if isinstance(tree, exp.Literal | exp.Add | exp.Sub | exp.Mul | exp.Div | exp.Mod | exp.Neg):
        raise ParboristError(
            "The seed is a value, not a condition. Compare a column, as in: brand = 'Hospital'"
        )
