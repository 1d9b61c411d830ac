"""Reading SQL that a user wrote. It may read the opened tables and nothing else."""

import sqlglot
from sqlglot import TokenType, exp
from sqlglot.errors import ParseError, SqlglotError

from parborist.errors import ParboristError

MOST_CHARACTERS = 1_000_000
WILDCARD = "_w"

# These read or change the state of the engine, or give another answer each time.
_REFUSED = frozenset(
    {
        *("current_setting", "getenv", "getvariable", "nextval", "currval", "setseed"),
        *("sleep_ms", "write_log", "random", "rand", "uuid", "uuidv4", "uuidv7", "gen_random_uuid"),
    }
)


def parse(text: str, what: str, *, redact: bool = False) -> exp.Expression:
    """One expression or query in DuckDB's dialect. `col = ANY` gets a placeholder, `WILDCARD`."""
    if len(text) > MOST_CHARACTERS:
        raise ParboristError(
            f"The {what} has {len(text):,} characters; the limit is {MOST_CHARACTERS:,}."
        )
    try:
        trees = [tree for tree in sqlglot.parse(_with_placeholders(text), "duckdb") if tree]
    except (RecursionError, SqlglotError) as error:
        if str(error).lower().startswith("maximum recursion depth"):
            raise ParboristError(f"The {what} is nested too deeply. Simplify it.") from error
        raise ParboristError(_unparsed(text, what, error, redact)) from error
    trees = [tree for tree in trees if not isinstance(tree, exp.Semicolon)]
    if not trees:
        raise ParboristError(f"The {what} is empty. Write SQL such as: brand = 'Hospital'")
    tree = trees[0]
    allowed = isinstance(tree, exp.Condition | exp.Query | exp.Paren)
    if len(trees) > 1 or not allowed or not isinstance(tree, exp.Expression):
        raise ParboristError(
            f"The {what} must be one SQL condition or one SELECT, such as: brand = 'Hospital'"
        )
    for node in tree.walk():
        node.comments = None
        if problem := _forbidden(node):
            raise ParboristError(f"The {what} can read the opened tables only, so {problem}.")
    return tree


def _with_placeholders(text: str) -> str:
    tokens = sqlglot.tokenize(text, "duckdb")
    kinds = [token.token_type for token in tokens] + [TokenType.SEMICOLON]
    for place, token in enumerate(tokens):
        bare = kinds[place + 1] not in (TokenType.L_PAREN, TokenType.L_BRACKET)
        if token.token_type == TokenType.ANY and kinds[place - 1] == TokenType.EQ and bare:
            text = f"{text[: token.start]}${WILDCARD}{text[token.end + 1 :]}"
    return text


def _forbidden(node: exp.Expr) -> str | None:
    if isinstance(node, exp.Table) and not isinstance(node.this, exp.Identifier):
        return "it cannot read from a function, a file or a URL"
    if isinstance(node, exp.DML | exp.DDL | exp.Command | exp.Into | exp.Lock):
        return "it cannot hold another kind of statement"
    if isinstance(node, exp.TableSample):
        return "it cannot take a random sample"
    if isinstance(node, exp.With) and node.args.get("recursive"):
        return "it cannot be recursive"
    if isinstance(node, exp.Func):
        name = (node.name if isinstance(node, exp.Anonymous) else node.sql_name()).lower()
        if name in _REFUSED or name.startswith(("read_", "duckdb_", "pragma_")):
            return f"it cannot call {name}()"
    return None


def _unparsed(text: str, what: str, error: Exception, redact: bool) -> str:
    if isinstance(error, ParseError) and error.errors:
        detail = error.errors[0]
        line, end = detail["line"], detail["col"]
        column = max(end - len(detail["highlight"]) + 1, 1)
        cause = "Something is missing or out of place there"
    else:
        opening = max(text.rfind("'"), text.rfind('"'), 0)
        line, column = text.count("\n", 0, opening) + 1, opening - text.rfind("\n", 0, opening)
        cause = "A quote is never closed; inside text, write a single quote twice"
    where = f"The {what} is not valid SQL at line {line}, column {column}. {cause}"
    if redact:
        return f"{where}."
    start = max(column - 60, 0)
    shown = (text.split("\n") * line)[line - 1][start : column + 40].replace("\t", " ")
    return f"{where}:\n  {shown}\n  {' ' * (column - 1 - start)}^"
