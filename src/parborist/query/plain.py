"""SQL as a person would type it."""

from sqlglot import exp

from parborist.query.dialects.names import needs_quotes


def plain_sql(tree: exp.Expr) -> str:
    """DuckDB SQL on the tables as we read them, with names quoted only where they must be.

    >>> plain_sql(exp.column("kind", quoted=True).eq(exp.column("order", quoted=True)))
    'kind = "order"'
    """
    tree = tree.copy()
    for name in tree.find_all(exp.Identifier):
        name.set("quoted", needs_quotes(name.name, "duckdb"))
    return tree.sql("duckdb")
