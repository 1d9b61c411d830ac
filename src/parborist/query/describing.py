"""Any SQL condition in English, as far as English goes; the rest stays SQL."""

from typing import TypeVar

from sqlglot import exp

from parborist.query.names import dotted
from parborist.query.scopes import conjuncts, joins_tables, sources
from parborist.query.text import HIDDEN, listed

Tree = TypeVar("Tree", bound=exp.Expr)

_COMPARISONS: dict[type[exp.Expr], tuple[str, str]] = {
    exp.EQ: ("is", "is not"),
    exp.NEQ: ("is not", "is"),
    exp.GT: ("is over", "is at most"),
    exp.GTE: ("is at least", "is under"),
    exp.LT: ("is under", "is at least"),
    exp.LTE: ("is at most", "is over"),
}
_LIKE = {
    (True, True): ("contains", "does not contain"),
    (False, True): ("starts with", "does not start with"),
    (True, False): ("ends with", "does not end with"),
    (False, False): ("is", "is not"),
}
_OPERATIONS: dict[type[exp.Expr], str] = {
    exp.Union: "or",
    exp.Intersect: "and",
    exp.Except: "but not",
}
MOST_SPELLED = 8


def without_values(tree: Tree) -> Tree:
    """A copy in which every value and bound is a placeholder, and every list is one item long."""
    tree = tree.copy()
    for node in list(tree.find_all(exp.Literal, exp.Boolean, exp.RawString, exp.ByteString)):
        if not isinstance(node.parent, exp.Select | exp.DataTypeParam) and not _shapes_unit(node):
            (node.parent if isinstance(node.parent, exp.Neg) else node).replace(exp.Placeholder())
    for test in tree.find_all(exp.In):
        if all(isinstance(each, exp.Placeholder) for each in test.expressions):
            test.set("expressions", test.expressions[:1])
    return tree


def _shapes_unit(constant: exp.Expr) -> bool:
    """Whether a constant is the width or the origin of windows."""
    return isinstance(constant.parent and constant.parent.parent, exp.DateBin)


def describe(tree: exp.Expr, *, redact: bool = False) -> str:
    """A condition or a SELECT as a statement about a unit.

    >>> describe(exp.condition("age >= 18 AND NOT (city IN ('Oslo', 'Rome'))"))
    'age is at least 18 and city is not Oslo or Rome'
    """
    if redact:
        tree = without_values(exp.Paren(this=tree.copy())).this
    if isinstance(tree, exp.SetOperation):
        left, right = (describe(tree.args[key]) for key in ("this", "expression"))
        return f"({left}) {_OPERATIONS[type(tree)]} ({right})"
    if isinstance(tree, exp.Select) and (tree.args.get("joins") or tree.args.get("group")):
        return _filters(tree) or f"it is among the rows of {_sql(tree)}"
    if isinstance(tree, exp.Query):
        return f"it is among the rows of {_sql(tree)}"
    return _statement(tree, negated=False)


def _statement(node: exp.Expr, *, negated: bool) -> str:
    while isinstance(node, exp.Paren):
        node = node.this
    negated = negated != bool(node.args.get("negate"))
    if isinstance(node, exp.Not):
        return _statement(node.this, negated=not negated)
    if isinstance(node, exp.And | exp.Or) and not negated:
        parts = [_nested(part, node) for part in node.flatten()]
        return (" and " if isinstance(node, exp.And) else " or ").join(parts)
    if isinstance(node, exp.Column):
        return f"{_term(node)} is {'false' if negated else 'true'}"
    inner = node.args["query"].unnest() if node.args.get("query") else node.this
    if isinstance(node, exp.Exists | exp.In) and isinstance(inner, exp.Select) and sources(inner):
        where = f" where ({filters})" if (filters := _filters(inner)) else ""
        return f"{listed(_tables(inner), 'with')} has {'no' if negated else 'a'} row{where}"
    if predicate := _predicate(node, negated):
        return f"{_term(node.this)} {predicate}"
    if isinstance(node, exp.And | exp.Or):
        return f"it is not so that ({_statement(node, negated=False)})"
    plain = node.copy()
    plain.set("negate", None)
    return f"it is not so that {_sql(plain)}" if negated else _sql(plain)


def _filters(select: exp.Select) -> str:
    """What a SELECT asks of its rows and of its groups, but for how its tables are joined."""
    clauses = [select.args[key].this for key in ("where", "having") if select.args.get(key)]
    clauses = [
        *(j.args["on"] for j in select.args.get("joins") or () if j.args.get("on")),
        *clauses,
    ]
    parts = [part for each in clauses for part in conjuncts(each) if not joins_tables(part)]
    if len(parts) == 1:
        return _statement(parts[0], negated=False)
    return " and ".join(_nested(part, exp.And()) for part in parts)


def _tables(select: exp.Select) -> list[str]:
    return [each.name if isinstance(each, exp.Table) else "a query" for each in sources(select)]


def _nested(part: exp.Expr, whole: exp.Expr) -> str:
    text = _statement(part, negated=False)
    return (
        f"({text})" if isinstance(part, exp.Connector) and type(part) is not type(whole) else text
    )


def _predicate(node: exp.Expr, negated: bool) -> str | None:
    verb = "is not" if negated else "is"
    if type(node) in _COMPARISONS:
        return f"{_COMPARISONS[type(node)][negated]} {_term(node.expression)}"
    if isinstance(node, exp.Between):
        return f"{verb} between {_term(node.args['low'])} and {_term(node.args['high'])}"
    if isinstance(node, exp.Is) and isinstance(node.expression, exp.Null):
        return "is given" if negated else "is missing"
    if isinstance(node, exp.In) and node.expressions:
        if len(node.expressions) > MOST_SPELLED:
            return f"{verb} one of {len(node.expressions):,} values"
        return f"{verb} {listed([_term(each) for each in node.expressions], 'or')}"
    if isinstance(node, exp.Like | exp.ILike):
        pattern = _term(node.expression)
        core = pattern.strip("%")
        if node.expression.is_string and not {"%", "_"} & set(core):
            return f"{_LIKE[pattern.startswith('%'), pattern.endswith('%')][negated]} {core}"
        return f"{verb} like {pattern}"
    return None


def _term(node: exp.Expr) -> str:
    if isinstance(node, exp.Paren) and isinstance(node.this, exp.Func | exp.Column):
        return _term(node.this)
    if isinstance(node, exp.Placeholder):
        return HIDDEN
    if isinstance(node, exp.Column):
        return dotted(node)
    if isinstance(node, exp.Cast) and isinstance(node.this, exp.Literal | exp.Placeholder):
        return _term(node.this)
    if isinstance(node, exp.Boolean):
        return str(node.this).lower()
    if isinstance(node, exp.Count) and isinstance(node.this, exp.Star):
        return "the number of rows"
    return (node.name or "empty") if isinstance(node, exp.Literal) else _sql(node)


def _sql(node: exp.Expr) -> str:
    node = node.copy()
    for name in node.find_all(exp.Identifier):
        name.set("quoted", not name.name.isidentifier())
    return node.sql("duckdb")
