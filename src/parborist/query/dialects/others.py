"""The dialects that no test can run. SQLGlot translates them, where it says that it can."""

from sqlglot import exp
from sqlglot.generator import Generator

from parborist.query.dialects.base import Translator
from parborist.query.dialects.clock import PARTS, unit_of
from parborist.query.dialects.nodes import (
    Inexpressible,
    Node,
    binary,
    call,
    case,
    inexpressible,
    kind_of_type,
)
from parborist.query.types import literal

_STANDARD = (
    *(exp.Abs, exp.Avg, exp.Case, exp.Cast, exp.Ceil, exp.Coalesce, exp.Count, exp.Exists, exp.Exp),
    *(exp.Floor, exp.If, exp.Lag, exp.Lead, exp.Length, exp.Ln, exp.Lower, exp.Max, exp.Min),
    *(exp.Nullif, exp.Pow, exp.Rank, exp.Replace, exp.Round, exp.RowNumber, exp.Sqrt, exp.Sum),
    *(exp.Substring, exp.Trim, exp.Upper),
)
_SPARK = ("spark", "spark2", "databricks", "hive")
_PRESTO = ("presto", "trino", "athena", "dune")
_NO_REGEX = ("tsql", "fabric", "solr", "teradata", "drill", "dremio", "exasol")
_ISO_WEEKDAY = {
    **dict.fromkeys(_PRESTO, "DAY_OF_WEEK"),
    "snowflake": "DAYOFWEEKISO",
    "clickhouse": "toDayOfWeek",
}


def filtered(node: Node) -> Node:
    """An aggregate with a FILTER, as one over a CASE."""
    aggregate, condition = node.this, node.expression.this
    value = aggregate.this
    if isinstance(value, exp.Distinct):
        value = value.expressions[0]
    if value is None or isinstance(value, exp.Star):
        return exp.Count(this=case(condition, 1))
    value.replace(case(condition, value.copy()))
    return aggregate


class Other(Translator):
    def apply(self, node: Node) -> Node:
        if type(node) in PARTS and type(node) is not exp.TimeToUnix:
            node = exp.Extract(this=exp.var(PARTS[type(node)]), expression=node.this)
        return super().apply(node)

    def otherwise(self, node: Node) -> Node:
        """A function passes if it is standard SQL, or SQLGlot has a rule for it here."""
        if isinstance(node, exp.Func) and not isinstance(node, _STANDARD):
            generator, method = self.dialect.generator_class, f"{node.key}_sql"
            own = getattr(generator, method, None) is not getattr(Generator, method, None)
            if isinstance(node, exp.Anonymous) or not (own or type(node) in generator.TRANSFORMS):
                raise inexpressible(node)
        return node

    def string(self, text: str) -> Node | None:
        if self.name in ("tsql", "fabric") and text.isprintable() and not text.isascii():
            return exp.National(this=text)
        return super().string(text)

    def on_filter(self, node: Node) -> Node:
        return filtered(node)

    def on_cast(self, node: Node) -> Node:
        infinite = node.this.is_string and node.this.name.endswith("Infinity")
        if infinite and kind_of_type(node.to) == "number" and self.name in ("tsql", "fabric"):
            raise Inexpressible("infinity")
        return node

    def on_regexplike(self, node: Node) -> Node:
        if self.name in _NO_REGEX:
            raise Inexpressible("regular expressions")
        if self.name == "snowflake":  # Its REGEXP_LIKE must match the whole text.
            return binary(exp.GT, call("REGEXP_INSTR", node.this, node.expression), 0)
        if self.name == "oracle":  # A backslash in brackets is only itself there.
            regex = node.expression.name.replace(r"[\t-", "[\t-").replace(r"@\[-", "@[-")
            node.set("expression", literal(regex) if node.expression.is_string else node.expression)
        return node

    def on_extract(self, node: Node) -> Node:
        unit, time = unit_of(node.this), node.expression
        if unit in ("YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "QUARTER"):
            return exp.Extract(this=exp.var(unit), expression=time)
        if unit not in ("ISODOW", "DOW"):
            raise Inexpressible(f"EXTRACT of {unit}")
        weekday = self._iso_weekday(time)
        return weekday if unit == "ISODOW" else binary(exp.Mod, weekday, 7)

    def _iso_weekday(self, time: Node) -> Node:
        name = self.name
        if name in _ISO_WEEKDAY:
            return call(_ISO_WEEKDAY[name], time)
        if name in ("materialize", "risingwave", "druid"):
            return exp.Extract(this=exp.var("ISODOW"), expression=time)
        if name in ("doris", "singlestore"):
            return binary(exp.Add, call("WEEKDAY", time), 1)
        if name == "oracle":
            days = binary(exp.Sub, call("TRUNC", time.copy()), call("TRUNC", time, "IW"))
            return binary(exp.Add, days, 1)
        if name in ("tsql", "fabric"):
            first = binary(
                exp.Add, call("DATEPART", exp.var("WEEKDAY"), time), exp.Var(this="@@DATEFIRST")
            )
            later = binary(exp.Add, first, 5)
        elif name == "redshift":
            later = binary(exp.Add, exp.Extract(this=exp.var("DOW"), expression=time), 6)
        elif name == "bigquery":
            later = binary(exp.Add, exp.Extract(this=exp.var("DAYOFWEEK"), expression=time), 5)
        elif name in (*_SPARK, "starrocks", "dremio"):
            later = binary(exp.Add, call("DAYOFWEEK", time), 5)
        else:
            raise Inexpressible("the weekday of a time")
        return binary(exp.Add, binary(exp.Mod, later, 7), 1)
