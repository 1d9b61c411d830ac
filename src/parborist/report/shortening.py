"""Long text and SQL, cut to size for reading. A cut is always marked."""

import re

_QUOTED = r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+"|`[^`]*+`"""
_VALUE = re.compile(rf"(?:{_QUOTED}|\((?:{_QUOTED}|[^()'\"`])*+\)|[^,()'\"`])++")
_VALUE_SET = re.compile(rf"{_QUOTED}|\bIN \((?!SELECT )((?:{_VALUE.pattern}|,)++)\)")
_WORD = re.compile(rf"(?:{_QUOTED}|[^ ])++")
_GROUPS = re.compile(r"^(SELECT \* FROM \(SELECT) .*?(\)(?: AS)? units WHERE )", re.DOTALL)
_VALUES_KEPT = 2


def clipped(text: str, most: int) -> str:
    """At most `most` characters. A number is not cut, which would make it read as a smaller one.

    >>> clipped("abcdefghij", 8), clipped("at most 30000 or so", 14)
    ('abcde...', 'at most...')
    """
    if len(text) <= most:
        return text
    kept = text[: most - 3]
    if text[most - 3].isdigit():
        kept = kept.rstrip("0123456789.,") or kept
    return kept.rstrip() + "..."


def short_sql(sql: str, most: int, longest_set: int | None = None) -> str:
    """The SQL if it fits in `most` characters and no value set is longer than `longest_set`.

    What is shortened no longer parses, so that it cannot be run and give other rows.

    >>> short_sql("SELECT * FROM t WHERE a IN (1, 2, 3, 4, 5, 6, 7, 8, 9)", 50)
    'SELECT * FROM t WHERE a IN (1, 2, ... 7 more)'
    """
    if len(sql) > most:
        # Listing the groups takes long and is the same in every query; the condition is what tells.
        sql = _GROUPS.sub(r"\1 ...\2", sql, count=1)
    if len(sql) > most:
        longest_set = _VALUES_KEPT + 1
    if longest_set is not None:
        sql = _VALUE_SET.sub(lambda found: _short_set(found, longest_set), sql)
    return sql if len(sql) <= most else sql[: most - 16].rstrip() + " ... (shortened)"


def sql_lines(sql: str, width: int) -> list[str]:
    """The SQL broken between words, and never inside quotes."""
    lines: list[str] = []
    for word in _WORD.findall(sql):
        if lines and len(lines[-1]) + len(word) < width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _short_set(found: re.Match[str], longest: int) -> str:
    values = _VALUE.findall(found[1] or "")
    if len(values) <= longest:
        return found[0]
    return f"IN ({','.join(values[:_VALUES_KEPT])}, ... {len(values) - _VALUES_KEPT:,} more)"
