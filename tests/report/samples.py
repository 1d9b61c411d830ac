"""Made-up reports for the views' tests."""

from dataclasses import replace
from itertools import combinations, islice

from parborist.query.attribute import Attribute
from parborist.query.pairs import Values
from parborist.query.query import Query
from parborist.report.model import (
    ColumnInfo,
    DataInfo,
    Detected,
    Finding,
    Overview,
    Report,
    Search,
    SeedReport,
    TableInfo,
)
from parborist.stats.counts import Counts

COLUMNS = [f"col{number}" for number in range(20)]
MARKUP = "<script>alert(1)</script><b x='\">[bold red]:smile:\x1b[2J\n*/ --"


def pair(column, *values):
    return Values(Attribute(column, "text", (f"t.{column}",)), values or ("x",))


def finding(id, columns, value=0.9, query=None, **changes):
    query = query or Query.of(map(pair, columns))
    made = Finding(
        id=id,
        parent=None,
        text=query.english(),
        sql=f"SELECT * FROM t WHERE {query.condition().sql('duckdb')}",
        columns=list(query.columns),
        measure="kappa",
        value=value,
        interval=(value - 0.05, min(value + 0.05, 1)),
        method="population",
        verdict="confirmed",
        chance=False,
        counts=Counts(98, 1, 2, 899),
        query=query,
    )
    return replace(made, **changes)


def seed(findings=(), id="s1", **changes):
    ordered = sorted(findings, key=lambda each: -abs(each.value))
    sql = "SELECT * FROM t WHERE kind = 'Clinic'"
    search = Search(3, 6, 120345)
    made = SeedReport(id, "kind is Clinic", sql, ["t.kind"], None, 99, search, ordered, [], [])
    return replace(made, **changes)


def report(*seeds, **changes):
    table = TableInfo("t", 1000, [ColumnInfo(name, "text") for name in ["kind", *COLUMNS]])
    return replace(Report(DataInfo("row", 1000, [table], "t"), [], list(seeds)), **changes)


def crowded(id="s1", size=200, values=300):
    """A seed with many findings, each with a long set of values."""
    many = [f"a rather long value {number}" for number in range(values)]
    base = finding(id, [], query=Query.of([pair("col0", *many)]))
    findings = [
        replace(
            base,
            id=f"{id}.{number}",
            parent=f"{id}.{number // 3}" if number > 2 else None,
            columns=[f"t.{name}" for name in names],
            value=0.95 - 0.4 * number / size,
        )
        for number, names in enumerate(islice(combinations(COLUMNS, 3), size), 1)
    ]
    return seed(findings, id)


def full_of(text):
    """A report with `text` wherever a user's text can be."""
    query = Query(((pair(text, text),), (pair("col1", text),)))
    explained = finding("s1.2", [text], 0.6, reason="explained", by="s1.1")
    found = seed([finding("s1.1", [], query=query)], text=text, sql=text, bypassed=[explained])
    missed = seed([], "s2", text=text, near_misses=[finding("s2.1", [text], 0.3, verdict=None)])
    data = DataInfo(text, 1000, [TableInfo(text, 1000, [])], text, per=[text], links=[text])
    overview = Overview([Detected(text, text, text, True, text, text)], [text])
    return report(found, missed, data=data, warnings=[text], overview=overview)
