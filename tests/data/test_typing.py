"""Types come from all rows, and lose nothing."""

import math
import pickle
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sqlglot import exp

from parborist.data import raw, spill
from parborist.data.formats.records import flatten
from parborist.data.options import ReadOptions
from parborist.data.sources import open_data
from parborist.data.typing.infer import type_table
from parborist.errors import ParboristError
from parborist.query.types import column

OCTOBER = [date(2024, 10, 3), date(2024, 10, 25)]
NOON = datetime(2024, 10, 25, 12, 30)
TYPED = [
    (["31", " NA", "?", "45", ""], "integer", [31, None, None, 45, None]),
    (["1.0", "-2", "1e3"], "integer", [1, -2, 1000]),
    (["1234567890123456789", "1"], "integer", [1234567890123456789, 1]),
    (["1.0000000001", "1e15", "inf", "NaN"], "number", [1.0000000001, 1e15, math.inf, None]),
    (["+1.5", ".5", "-0.25"], "number", [1.5, 0.5, -0.25]),
    (["1,5", "2"], "number", [1.5, 2]),
    (["1,234.5", "12"], "number", [1234.5, 12]),
    (["1,234", "12"], "integer", [1234, 12]),
    (["1.234,5", "−12"], "number", [1234.5, -12]),
    (["1\u202f234,5", "7"], "number", [1234.5, 7]),
    (["1'234.5", "7"], "number", [1234.5, 7]),
    (["$1,200.50", "-$3.00"], "number", [1200.5, -3]),
    (["12,5 %", "3 %"], "number", [12.5, 3]),
    (["TRUE", "false", "NA"], "boolean", [True, False, None]),
    (["2024-10-03", "2024-10-25"], "date", OCTOBER),
    (["2024-10-03 00:00:00", "2024-10-25"], "date", OCTOBER),
    (["03/10/2024", "25/10/2024"], "date", OCTOBER),
    (["10/3/2024", "10/25/2024"], "date", OCTOBER),
    (["03.10.24", "25.10.24"], "date", OCTOBER),
    (["2024/10/3", "2024-10-25"], "date", OCTOBER),
    (["October 3rd, 2024", "Oct 25, 2024"], "date", OCTOBER),
    (["3. Okt. 2024", "25 octobre 2024"], "date", OCTOBER),
    (["2024年10月3日", "2024年10月25日"], "date", OCTOBER),
    (["25-Feb-2008 00:20:14"], "timestamp", [datetime(2008, 2, 25, 0, 20, 14)]),
    (["Sat Jul 07 02:12:49 +0000 2012"], "timestamp", [datetime(2012, 7, 7, 2, 12, 49)]),
    (["10/25/2024 12:30 PM", "10/25/2024 12:30:00 pm"], "timestamp", [NOON, NOON]),
    (["2024-10-25T14:30:00+02:00", "2024-10-25T12:30:00Z"], "timestamp", [NOON, NOON]),
    (["2024-10-25T14:30+02:00", "2024-10-25 12:30"], "timestamp", [NOON, NOON]),
    (["Fri, 25 Oct 2024 12:30:00 GMT", "20241025T123000Z"], "timestamp", [NOON, NOON]),
    (["2024-10-25T12:30:00.2500000"], "timestamp", [NOON.replace(microsecond=250_000)]),
    (["25.10.2024 12:30:00,25"], "timestamp", [NOON.replace(microsecond=250_000)]),
    (
        ["Hotel", "hotel", "Hotel ", "\tHotel\xa0", " "],
        "text",
        ["Hotel", "hotel", *["Hotel"] * 2, None],
    ),
    (["", ""], "text", [None, None]),
]
TEXT = [
    ["NA", "NO", "None", "?"],
    ["NA", "?"],
    ["01234", "1234"],
    ["0x1F", "12"],
    ["12345678901234567890", "12345678901234567891"],
    ["9007199254740993", "0.5"],
    ["0.12345678901234567891", "0.12345678901234567892"],
    ["12e4567", "1"],
    ["+4712345678", "4712345678"],
    ["192.168.100.200", "192.168.100.201"],
    ["yes", "no"],
    ["41_10_1", "1_1_1"],
    ["1.2.10", "1.3.11"],
    ["2024-02-30", "2024-02-01"],
    ["25/10/2024", "10/25/2024"],
    ["25/10/2024", "epoch"],
    ["$5", "€5"],
    ["10:30", "11:45"],
]


def as_stored(table, source):
    """What each column's `stored` SQL gives on the source, in a session far from UTC."""
    values = [exp.alias_(c.stored or column(c.name), c.name, quoted=True) for c in table.columns]
    with duckdb.connect() as connection:
        connection.execute("SET TimeZone = 'Asia/Tokyo'")
        if isinstance(source, str):
            connection.execute(f"CREATE VIEW t AS FROM '{source}'")
        else:
            connection.register("t", source)
        found = connection.sql(exp.select(*values).from_("t").sql("duckdb")).to_arrow_table()
    # A number must be stored as one, or comparing it with a bound would go by its spelling.
    for ours, theirs in zip(table.data.schema, found.schema, strict=True):
        assert (ours.type == pa.string()) >= pa.types.is_string(theirs.type), ours.name
    return found.cast(table.data.schema).to_pydict()


@pytest.mark.parametrize("rows", [1, 1000])
@pytest.mark.parametrize(("cells", "kind", "values"), TYPED + [(c, "text", c) for c in TEXT])
def test_text_is_typed_alike_in_any_batches_and_in_sql(monkeypatch, rows, cells, kind, values):
    monkeypatch.setattr(raw, "BATCH_ROWS", rows)
    source = pa.table({"x": cells})
    table = type_table("t", source)
    assert (table.columns[0].type, table.data["x"].to_pylist()) == (kind, values)
    assert pickle.loads(pickle.dumps(table.plan)).apply(source).equals(table.data)
    if rows > 1:
        assert as_stored(table, source) == {"x": values}


ARROW = {
    "cents": (pa.array([Decimal("1.10"), None]), "number", [1.1, None]),
    "whole": (pa.array([Decimal("7"), Decimal("8")]), "integer", [7, 8]),
    "huge": (pa.array([Decimal(10**25 + 1), None]), "text", [str(10**25 + 1), None]),
    "unsigned": (pa.array([2**64 - 1, 1], pa.uint64()), "text", [str(2**64 - 1), "1"]),
    "small": (pa.array([1, 2], pa.uint8()), "integer", [1, 2]),
    "single": (pa.array([0.1, math.nan], pa.float32()), "number", [0.1, None]),
    "counts": (pa.array([3.0, math.nan]), "integer", [3, None]),
    "category": (pa.array(["a ", ""]).dictionary_encode(), "text", ["a", None]),
    "zoned": (
        pa.array([NOON.replace(tzinfo=UTC), None], pa.timestamp("ms", "Europe/Oslo")),
        "timestamp",
        [NOON, None],
    ),
    "nanos": (
        pa.array([1_000_000_900, None], pa.timestamp("ns")),
        "timestamp",
        [datetime(1970, 1, 1, 0, 0, 1, 1), None],
    ),
    "clock": (pa.array([time(9, 5), None]), "text", ["09:05:00", None]),
    "stay": (pa.array([timedelta(seconds=1.5), None]), "number", [1.5, None]),
    "bytes": (pa.array([b"abc", b"\xff\x00"]), "text", ["abc", "FF00"]),
    "uuid": (pa.array([UUID(int=10).bytes, None], pa.uuid()), "text", [str(UUID(int=10)), None]),
    "tags": (pa.array([["a", None, "b"], []]), "text", ["a, b", None]),
    "codes": (pa.array([[[1], [], [2]], [[3]]]), "text", ["1, 2", "3"]),
    "home.zip": (pa.array([{"zip": 5}, None]), "integer", [5, None]),
    "items.sku": (pa.array([[{"sku": "x"}, {"sku": "y"}], None]), "text", ["x, y", None]),
    "map": (pa.array([[("k", 1)], None], pa.map_(pa.string(), pa.int8())), "text", ["{k=1}", None]),
    "nothing": (pa.nulls(2), "text", [None, None]),
}


@pytest.mark.parametrize("form", ["frame", "parquet"])
def test_every_arrow_type_reads_as_its_sql_does(tmp_path, form):
    source = pa.table({name.split(".")[0]: case[0] for name, case in ARROW.items()})
    if form == "parquet":
        pq.write_table(source, source := str(tmp_path / "t.parquet"))
    with open_data({"t": source}) as dataset:
        table = dataset.table("t")
    assert {c.name: c.type for c in table.columns} == {n: case[1] for n, case in ARROW.items()}
    expected = {name: case[2] for name, case in ARROW.items()}
    assert table.data.to_pydict() == expected
    assert as_stored(table, source) == expected


def test_clean_columns_need_no_sql():
    source = pa.table(
        {"a": ["x", None], "b": [1.0, 2.0], "c": [NOON] * 2, "d": [Decimal("1.5")] * 2}
    )
    assert [column.stored for column in type_table("t", source).columns] == [None] * 4


def test_renamed_columns_are_found_as_stored():
    source = pa.table([[1], [2], [3], [4]], names=["a", "A", "", "b "])
    table = type_table("t", source)
    assert as_stored(table, source) == {"a": [1], "A_1": [2], "column3": [3], "b": [4]}


def test_pandas_objects_and_named_index(read):
    frame = pd.DataFrame(
        {"mixed": [1, "a", None], 7: [1, "2", np.nan], "big": [10**30, 1, None]},
        index=pd.Index(["x", "y", "z"], name="who"),
    )
    frame["band"] = pd.cut([1, 5, np.nan], [0, 2, 9])
    frame["when"] = [NOON.date(), NOON, None]
    frame["month"] = pd.period_range("2024-01", periods=3, freq="M")
    assert read(frame).values == {
        "who": ["x", "y", "z"],
        "mixed": ["1", "a", None],
        "7": [1, 2, None],
        "big": [str(10**30), "1", None],
        "band": ["(0.0, 2.0]", "(2.0, 9.0]", None],
        "when": [datetime(2024, 10, 25), NOON, None],
        "month": ["2024-01", "2024-02", "2024-03"],
    }


def test_polars_categories_and_lazy_frames(read):
    frame = pl.DataFrame({"c": pl.Series(["a", None], dtype=pl.Categorical), "l": [["x", "y"], []]})
    assert read(frame.lazy()).values == {"c": ["a", None], "l": ["x, y", None]}


@pytest.mark.parametrize(("late", "kind"), [("1.5", "number"), ("+55(85)99999", "text")])
def test_a_late_cell_sets_the_type_also_when_spilled(monkeypatch, late, kind):
    monkeypatch.setattr(raw, "BATCH_ROWS", 7000)
    monkeypatch.setattr(spill, "IN_MEMORY_BYTES", 100_000)
    cells, warnings = [*map(str, range(30_000)), late], []
    table = type_table("t", pa.table({"x": cells}), warn=warnings.append)
    assert table.data["x"].to_pylist() == (cells if kind == "text" else list(map(float, cells)))
    assert ("row 30,001" in "".join(warnings)) == (kind == "text")


def test_an_open_date_order_is_said_and_can_be_set(read):
    text = "id,day\n1,03/10/2024\n2,04/10/2024\n"
    assert "--day-first" in read(text).warnings
    for options, month in [({"day_first": True}, 10), ({"month_first": True}, 3)]:
        result = read(text, **options)
        assert (result.values["day"][0].month, result.warnings) == (month, "")
    assert read("a,b\n03/10/2024,25/10/2024\n").values["a"] == OCTOBER[:1]


def test_declared_types_and_markers(read):
    text = "zip,n,ok,day,c\n01,-1,yes,20241003,?\n02,5,no,20241025,x\n"
    result = read(text, type=["zip=integer", "t.OK=boolean", "day=date"], missing=["-1", "?"])
    assert list(result.values.values()) == [[1, 2], [None, 5], [True, False], OCTOBER, [None, "x"]]
    assert read(text, type="n=text").values["n"] == ["-1", "5"]
    with pytest.raises(ParboristError, match=r"'c' of t .* integer \(first in row 2\)"):
        read(text, type="c=integer")
    with pytest.raises(ParboristError, match="Did you mean 'zip'"):
        read(text, type="zipp=text")


def test_declarations_apply_to_typed_sources():
    source = pa.table({"zip": [1234, 5], "income": [-1.0, 2.5]})
    table = type_table("t", source, ReadOptions(type={"zip": "text"}, missing=-1))
    assert table.data.to_pydict() == {"zip": ["1234", "5"], "income": [None, 2.5]}
    assert as_stored(table, source) == table.data.to_pydict()


def test_a_plan_types_later_records():
    first = flatten([{"n": 1, "at": {"day": "25/10/2024"}}])
    plan = type_table("events", first, stored=False).plan
    later = flatten([{"at": {"day": "03/10/2024"}, "new": 1}, {"n": 1.5}], like=first.schema)
    with pytest.raises(ParboristError, match="'n'"):
        plan.apply(later)
    typed = plan.apply(later, lenient=True).to_pydict()
    assert typed == {"n": [None, None], "at.day": [OCTOBER[0], None]}
    assert plan.columns[0].widened().apply(later["n"].chunk(0)).to_pylist() == [None, 1.5]


def test_a_row_of_totals_is_kept_and_said(read):
    result = read("name,n\nAnn,1\nBo,2\nTotal,3\n")
    assert result.values["n"] == [1, 2, 3] and "looks like totals" in result.warnings
    assert not read("name,n\ntotal,1\npartial,2\ntotal,3\n").warnings


def test_one_stray_cell_in_a_small_table_is_said(read):
    assert "row 2 doesn't fit" in read("name,n\na,1\nb,about 2\n" + "c,3\n" * 8).warnings


@pytest.mark.parametrize("kind", ["DATE", "TIMESTAMP"])
@pytest.mark.parametrize("far", ["infinity", "-infinity", "12000-01-01"])
def test_times_outside_the_calendar_become_text(read, tmp_path, kind, far):
    path = tmp_path / "t.parquet"
    duckdb.sql(f"SELECT unnest(['2024-10-03', '{far}'])::{kind} AS ends").write_parquet(str(path))
    seen = read(path)
    assert seen.types == {"ends": "text"}
    assert seen.values["ends"][1].startswith(far)
    assert "outside the years" in seen.warnings
