"""SQL for times that a database holds as text in a local format, such as 25/10/2024."""

import re
from collections.abc import Callable

from sqlglot import exp

from parborist.data.table import Column
from parborist.data.typing.times import Formats, in_utc
from parborist.query.dialects import patterns, translator
from parborist.query.dialects.engine import Engine
from parborist.query.dialects.nodes import Inexpressible, Node, binary, call, case, cast, typed

_NUMBER, _WORD = "[0-9]{1,2}", "[A-Za-z]"
# For each field: what it looks like, and what PostgreSQL and MySQL call it.
_FIELDS = {
    "%Y": ("[0-9]{4}", "YYYY", "%Y"),
    "%m": (_NUMBER, "MM", "%m"),
    "%d": (_NUMBER, "DD", "%d"),
    "%H": (_NUMBER, "HH24", "%H"),
    "%I": (_NUMBER, "HH12", "%h"),
    "%M": (_NUMBER, "MI", "%i"),
    "%S": (_NUMBER, "SS", "%s"),
    "%f": ("[0-9]+", "US", "%f"),
    "%p": ("[AaPp][Mm]", "AM", "%p"),
    "%b": (_WORD + "{3}", "Mon", "%b"),
    "%B": (_WORD + "+", "FMMonth", "%M"),
    "%a": (_WORD + "{3}", "Dy", "%a"),
    "%A": (_WORD + "+", "FMDay", "%W"),
}
_LETTERS = "abcdefghijklmnopqrstuvwxyz"
_MONTHS = "...janfebmaraprmayjunjulaugsepoctnovdec"


def parsed_time(
    column: Column, spelling: Formats, dialect: str, translated: Callable[[Node], Node]
) -> Node:
    """The column's times. `translated` turns a part of its `stored` into the dialect."""
    formats = [re.findall("%.|.", each) for each in spelling.formats]
    fields = {token for tokens in formats for token in tokens if token[0] == "%"}
    if spelling.words or not fields <= _FIELDS.keys() or (dialect == "sqlite" and formats[1:]):
        raise Inexpressible("its time format")
    assert column.stored is not None
    parse = next(f for f in column.stored.find_all(exp.Anonymous) if "STRPTIME" in f.name)
    text, into = translated(parse.expressions[0]), translator(dialect)
    assert isinstance(into, Engine)
    build = {"postgres": _postgres, "mysql": _mysql, "sqlite": _sqlite}[dialect]
    time = build(text, formats[-1])
    for tokens in reversed(formats[:-1]):
        shape = "".join(_FIELDS[t][0] if t in _FIELDS else patterns.to_regex([t]) for t in tokens)
        fits = into.matches(text.copy(), patterns.from_regex(f"^{shape}$"))
        time = case(fits, build(text, tokens), time)
    return into.as_time(typed(time, "timestamp"), "date") if column.type == "date" else time


def _postgres(text: Node, tokens: list[str]) -> Node:
    # Read in UTC, as the session's zone may skip that hour.
    form = "".join(
        _FIELDS[t][1] if t in _FIELDS else f'"{t}"' if t.isalpha() else t for t in tokens
    )
    return in_utc(call("TO_TIMESTAMP", binary(exp.DPipe, text.copy(), " +00"), form + " TZH"))


def _mysql(text: Node, tokens: list[str]) -> Node:
    form = "".join(_FIELDS[token][2] if token in _FIELDS else token for token in tokens)
    return cast(call("STR_TO_DATE", text.copy(), form), "DATETIME(6)")


def _sqlite(text: Node, tokens: list[str]) -> Node:
    """A cast reads the number at the start of a text, so each field is trimmed off in turn."""
    if "%f" in tokens or re.search("%[YmdHIMS]%[YmdHIMS]", "".join(tokens)):
        raise Inexpressible("its time format")
    rest, parts = call("LOWER", text) if set(tokens) & {"%p", "%b", "%B", "%a", "%A"} else text, {}
    for token in re.findall("%.|[^%]+", "".join(tokens)):
        if token[0] != "%":
            rest = call("LTRIM", rest, "".join(dict.fromkeys(token + token.lower())))
        elif token[1] in "YmdHIMS":
            parts[token[1]] = cast(rest.copy(), "INTEGER")
            rest = call("LTRIM", rest, "0123456789")
        else:
            if token[1] in "bB":
                place = call("INSTR", _MONTHS, call("SUBSTR", rest.copy(), 1, 3))
                parts["m"] = exp.Div(this=place, expression=exp.Literal.number(3), typed=True)
            elif token[1] == "p":
                parts["p"] = binary(exp.Mul, binary(exp.Glob, rest.copy(), "p*"), 12)
            rest = call("LTRIM", rest, _LETTERS)
    if "I" in parts:
        parts["H"] = binary(exp.Add, binary(exp.Mod, parts["I"], 12), parts["p"])
    iso = call("PRINTF", "%04d-%02d-%02d %02d:%02d:%02d", *(parts.get(k, 0) for k in "YmdHMS"))
    return call("DATETIME", iso)  # PRINTF makes zeros of a missing value, and this undoes that.
