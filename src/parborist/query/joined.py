"""Seeds over several tables: whose columns they name, and what their JOIN and GROUP BY mean."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlglot import exp

from parborist.errors import ParboristError
from parborist.query.names import Schema, dotted, spelled
from parborist.query.scopes import conjuncts, free_columns, source_of, sources
from parborist.query.text import listed
from parborist.query.types import column

DAY = 86_400
_SECONDS = {"SECOND": 1, "MINUTE": 60, "HOUR": 3600, "DAY": DAY}


@dataclass(frozen=True)
class Key:
    """A column of GROUP BY, of the table called `alias`; with `seconds`, its window."""

    alias: str
    table: str
    column: str
    seconds: int | None = None


def home_of(reference: exp.Column, main: str | None, schema: Schema) -> str | None:
    """The table of a column in a bare condition: the main one, the one named, or the only one."""
    name = dotted(reference)
    if main and spelled(name, schema.names(main)):
        return main
    for table in schema.tables:
        if name.lower().startswith(f"{table.lower()}."):
            return table
    holders = [table for table in schema.tables if spelled(name, schema.names(table))]
    if len(holders) > 1:
        raise ParboristError(
            f"The column {name} is ambiguous: it is in {listed(holders)}. Write "
            f"{holders[0]}.{name}, or choose the main table with --table {holders[0]}."
        )
    return holders[0] if holders else None


def tables_of(condition: exp.Expr, main: str, schema: Schema) -> list[str]:
    """The tables but `main` that a bare condition reads. If any, each column gets its table."""
    references = free_columns(condition)
    homes = [home_of(each, main, schema) for each in references]
    others = [name for name in dict.fromkeys(homes) if name and name != main]
    for reference, home in zip(references, homes, strict=True) if others else ():
        if home:
            name = dotted(reference)
            own = spelled(name, schema.names(home)) or name[len(home) + 1 :]
            reference.args.clear()
            for key, value in column(own, home).args.items():
                reference.set(key, value)
    return others


def main_source(select: exp.Select, schema: Schema, main: str | None) -> exp.Table:
    """The table that a SELECT is about: `main`, else the only one it shows, else its first."""
    own = {cte.alias.lower() for cte in select.ctes}
    joins = select.args.get("joins") or []
    if any(join.side in ("RIGHT", "FULL") or join.method for join in joins):
        raise ParboristError("A seed can use JOIN and LEFT JOIN, with ON or USING. Rewrite it so.")
    tables = [t for t in sources(select) if isinstance(t, exp.Table) and t.name.lower() not in own]
    if not tables:
        raise ParboristError("A seed with JOIN or GROUP BY needs an opened table after FROM.")
    # A row that a LEFT JOIN may lack cannot be the unit.
    optional = [id(join.this) for join in joins if join.side or join.kind in ("SEMI", "ANTI")]
    tables = [each for each in tables if id(each) not in optional] or tables
    shown = {each.table.lower() for value in select.selects for each in value.find_all(exp.Column)}
    chosen = [t for t in tables if main and _name(t, schema) == main]
    chosen += [t for t in tables if shown == {t.alias_or_name.lower()}]
    return [*chosen, *tables][0]


def _name(table: exp.Table, schema: Schema) -> str:
    return schema.table(spelled(dotted(table), schema.tables) or table.name)


def spell_out(select: exp.Select, schema: Schema) -> None:
    """Write USING as ON, and outputs where they are named. Then drop the outputs."""
    items = sources(select)

    def holders(name: str, among: Sequence[exp.Expr]) -> list[exp.Expr]:
        stored = (t for t in among if isinstance(t, exp.Table) and spelled(t.name, schema.tables))
        return [t for t in stored if spelled(name, schema.names(_name(t, schema)))]

    shared: dict[str, str] = {}
    for place, join in enumerate(select.args.get("joins") or (), 1):
        for name in [each.name for each in join.args.pop("using", None) or ()]:
            left = [*holders(name, items[:place]), items[0]][0].alias_or_name
            shared.setdefault(name.lower(), left)
            join.on(column(name, left).eq(column(name, join.this.alias_or_name)), copy=False)
    outputs = {each.alias.lower(): each.this for each in select.selects if each.alias}
    if group := select.args.get("group"):
        plain = [each.unalias() for each in select.selects]
        keys = [v for v in plain if not v.find(exp.AggFunc)] if group.args.get("all") else []
        for key in group.expressions:
            keys.append(plain[int(key.name) - 1] if key.is_int and _among(key, plain) else key)
        if any(group.args.get(each) for each in ("cube", "rollup", "grouping_sets")):
            raise ParboristError("A seed's GROUP BY lists columns, without CUBE or ROLLUP.")
        select.set("group", exp.Group(expressions=[each.copy() for each in keys]))
    select.set("expressions", [exp.Literal.number(1)])
    select.set("distinct", None)
    if select.args.get("limit") or select.args.get("offset") or select.args.get("qualify"):
        raise ParboristError(
            "A seed with JOIN or GROUP BY cannot have LIMIT or QUALIFY. Move it into a condition, "
            "such as: ... WHERE id IN (SELECT ...)"
        )
    select.set("order", None)
    for each in [c for c in select.find_all(exp.Column) if c.parent_select is select]:
        name = dotted(each).lower()
        in_having = each.find_ancestor(exp.Having) and not each.find_ancestor(exp.AggFunc)
        if name in outputs and (in_having or not holders(name, items)):
            each.replace(exp.paren(outputs[name]))
    for each in select.find_all(exp.Column):
        if each.parent_select is select and dotted(each).lower() in shared:
            each.set("table", exp.to_identifier(shared[each.name.lower()]))


def _among(number: exp.Expr, outputs: Sequence[exp.Expr]) -> bool:
    return 1 <= int(number.name) <= len(outputs)


def group_keys(select: exp.Select) -> tuple[Key, ...]:
    """The keys of a resolved SELECT."""
    if not select.args.get("group"):
        if select.args.get("having"):
            raise ParboristError("A seed with HAVING needs a GROUP BY, which sets the unit.")
        return ()
    keys = []
    for value in (each.unnest() for each in select.args["group"].expressions):
        read, seconds = _windowed(value)
        source = source_of(read) if isinstance(read, exp.Column) else None
        if not isinstance(source, exp.Table) or (seconds is not None and DAY % seconds):
            raise ParboristError(
                "A seed can GROUP BY columns, and by the minute, hour or day of a time, as in "
                "date_trunc('hour', time). For other lengths of time, use --window."
            )
        keys.append(Key(source.alias_or_name, source.name, read.name, seconds))
    if sum(each.seconds is not None for each in keys) > 1:
        raise ParboristError("A seed can GROUP BY one window of time only.")
    return tuple(dict.fromkeys(keys))


def _windowed(value: exp.Expr) -> tuple[exp.Expr, int | None]:
    """The time that a value rounds down, and to how many seconds; else the value itself."""
    if isinstance(value, exp.Date) or (isinstance(value, exp.Cast) and value.is_type("date")):
        return value.this, DAY
    if isinstance(value, exp.TimestampTrunc | exp.DateTrunc):
        seconds = _SECONDS.get(value.text("unit").upper())
        return (value.this, seconds) if seconds else (value, None)
    if isinstance(value, exp.DateBin) and isinstance(value.this, exp.Interval):
        size, unit = value.this.name, value.this.text("unit").upper().removesuffix("S")
        if size.isdigit() and int(size) and unit in _SECONDS and not value.args.get("unit"):
            return value.expression, int(size) * _SECONDS[unit]
    return value, None


def as_subquery(select: exp.Select, source: exp.Table) -> exp.Select:
    """The rows of one table that a JOIN returns, each once."""
    joins = select.args["joins"]
    inner = [join for join in joins if not join.side and join.kind not in ("SEMI", "ANTI")]
    tests = [join.args.pop("on") for join in inner if join.args.get("on")]
    tests += [select.args["where"].this] if select.args.get("where") else []
    tests = [part for each in tests for part in conjuncts(each)]
    alias = source.alias_or_name.lower()
    own = [t for t in tests if {c.table.lower() for c in free_columns(t)} <= {alias}]
    rest = [exp.Join(this=sources(select)[0]), *joins]
    rest = [join for join in rest if join.this is not source]
    for join in rest:
        if not join.args.get("on"):
            join.set("kind", "CROSS")
    # An outer join needs a row to start from.
    first = exp.select("1").subquery("one") if rest[0].args.get("on") else rest.pop(0).this
    others = exp.select("1").from_(first).where(*(t for t in tests if t not in own))
    others.set("joins", rest or None)
    rows = exp.select("*").from_(source.copy()).where(*own, exp.Exists(this=others))
    rows.set("with_", select.args.get("with_"))
    return rows


def columns_or_rows(columns: Sequence[str], select: exp.Query, main: exp.Table) -> list[str]:
    """The columns that a seed reads, or if it only joins and counts, the tables of those rows."""
    tables = [each for each in select.find_all(exp.Table) if each.name != main.name] or [main]
    return list(columns) or list(dict.fromkeys(f"{each.name}.*" for each in tables))


def in_table_names(select: exp.Query) -> exp.Query:
    """A copy for people, in which a column names its table rather than an alias."""
    select = select.copy()
    tables = [each.name for each in select.find_all(exp.Table)]
    for each, source in [(c, source_of(c)) for c in select.find_all(exp.Column)]:
        if isinstance(source, exp.Table) and tables.count(source.name) == 1:
            each.set("table", exp.to_identifier(source.name) if len(tables) > 1 else None)
    return select
