"""Matching the names in a user's SQL to tables, columns and attributes, in any letter case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from parborist.errors import ParboristError, nearest, unknown
from parborist.query.attribute import Attribute
from parborist.query.scopes import is_key
from parborist.query.text import listed
from parborist.query.types import column


@dataclass(frozen=True)
class Schema:
    """The opened tables. `attributes` holds those that a user defined, by table.

    `table` gives a table's name as it is spelled, or raises the error for an unknown one.
    """

    tables: Sequence[str]
    columns: Callable[[str], Sequence[str]]
    table: Callable[[str], str]
    attributes: Mapping[str, Sequence[Attribute]] = field(default_factory=dict)

    def names(self, table: str) -> list[str]:
        """The names of a table's columns and attributes."""
        return [*self.columns(table), *(each.name for each in self.attributes.get(table, ()))]

    def attribute(self, table: str, name: str) -> Attribute | None:
        return next((each for each in self.attributes.get(table, ()) if each.name == name), None)


def spelled(name: str, names: Sequence[str]) -> str | None:
    """The one of `names` that equals `name` but for letter case."""
    return next((each for each in names if each.lower() == name.lower()), None)


def dotted(node: exp.Expr) -> str:
    """All parts of a name: `user.address.city` may be one column of flattened JSON."""
    assert isinstance(node, exp.Column | exp.Table)
    return ".".join(part.name for part in node.parts)


def resolve(
    select: exp.Query,
    schema: Schema,
    *,
    redact: bool = False,
    aliases: bool = True,
    qualify: bool = False,
) -> list[str]:
    """Spell and quote each name in `select`, in place, and write out users' attributes.

    Returns the columns read, as `table.column`. With `aliases`, a name may be that of an output.
    With `qualify`, each column gets its table's name, and keys that only join don't count as read.
    """
    own = {cte.alias.lower() for cte in select.find_all(exp.CTE)}
    tables = [node for node in select.find_all(exp.Table) if dotted(node).lower() not in own]
    for node in tables:
        # A table outside the default schema goes by its bare name where that is unique.
        name = schema.table(spelled(dotted(node), schema.tables) or node.name)
        alias = node.args.get("alias")
        node.args.clear()
        node.set("this", exp.to_identifier(name, quoted=True))
        node.set("alias", alias)
    read: list[tuple[exp.Expr, list[str]]] = []
    outputs = {each.alias.lower() for each in select.find_all(exp.Alias) if aliases}
    for reference in list(select.find_all(exp.Column)):
        if not reference.is_star:
            read.append(_resolve_column(reference, tables, schema, outputs, redact, qualify))
    keys = [qualify and isinstance(node, exp.Column) and is_key(node) for node, _ in read]
    counted = (names for (_, names), key in zip(read, keys, strict=True) if not key)
    return list(dict.fromkeys(name for names in counted for name in names))


def _resolve_column(
    node: exp.Column,
    tables: Sequence[exp.Table],
    schema: Schema,
    outputs: set[str],
    redact: bool,
    qualify: bool,
) -> tuple[exp.Expr, list[str]]:
    # The tables of the innermost SELECT come first, then those further out, then the rest.
    selects = []
    outer = node.parent_select
    while outer is not None:
        selects.append(id(outer))
        outer = outer.parent_select
    places = [*selects, None]
    ranked = sorted(
        tables, key=lambda t: places.index(k if (k := id(t.parent_select)) in selects else None)
    )
    whole, (prefix, _, rest) = dotted(node), dotted(node).partition(".")
    aliases = {each.name.lower() for each in node.root().find_all(exp.TableAlias)}
    derived = aliases - {table.alias.lower() for table in tables}
    for table in ranked:
        names, alias = schema.names(table.name), table.alias_or_name
        qualifier = None
        if (name := spelled(whole, names)) is None and node.table:
            known = prefix.lower() == alias.lower() or prefix.lower() in derived
            name = spelled(rest, names) if known else None
            qualifier = prefix if prefix.lower() in derived else alias
        if name is not None:
            attribute = schema.attribute(table.name, name)
            value = attribute.expression() if attribute else column(name, qualifier)
            if qualify and id(table.parent_select) in selects:
                if qualifier is None:
                    _check_unambiguous(name, table, ranked, schema)
                for each in value.find_all(exp.Column):
                    each.set("table", exp.to_identifier(qualifier or alias, quoted=True))
            node.replace(value)
            return value, list(attribute.columns) if attribute else [f"{table.name}.{name}"]
    if node.name.lower() in outputs:
        return node, []
    raise _unknown_column(node, [n for t in ranked for n in schema.names(t.name)], redact)


def _check_unambiguous(
    name: str, table: exp.Table, tables: Sequence[exp.Table], schema: Schema
) -> None:
    select = table.parent_select
    beside = [
        t for t in tables if t.parent_select is select and spelled(name, schema.names(t.name))
    ]
    joins = select.args.get("joins") or () if select else ()
    shared = [each.name for join in joins for each in join.args.get("using") or ()]
    if len(beside) > 1 and not spelled(name, shared):
        choices = listed([f"{each.alias_or_name}.{name}" for each in beside], "or")
        raise ParboristError(f"The column {name} is ambiguous. Write {choices}.")


def _unknown_column(node: exp.Column, names: Sequence[str], redact: bool) -> ParboristError:
    compared = isinstance(node.parent, exp.EQ | exp.NEQ | exp.Like | exp.In)
    maybe_value = compared and node.arg_key != "this" and not node.table
    if maybe_value and (redact or not nearest(node.name, names)):
        return ParboristError(
            f"There is no column {'of that name' if redact else repr(node.name)}. "
            f"If it is a value, put it in single quotes: '{'like this' if redact else node.name}'"
        )
    name = node.name if spelled(node.name, names) is None else dotted(node)
    return unknown("column", name, dict.fromkeys(names))
