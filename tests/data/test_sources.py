"""Every form of a table, folders, limits and bad sources."""

import bz2
import gzip
import io
import json
import lzma
import stat
import subprocess
import sys
import tempfile
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import sqlglot

from parborist.data import limits
from parborist.data.formats import json_text
from parborist.data.options import ReadOptions
from parborist.data.sources import open_data
from parborist.errors import ParboristError

VALUES = {
    "name": ["Zoë", "Lee, Ann", None],
    "age": [31, None, 27],
    "height": [1.5, 1.75, 2.0],
    "zip": ["01234", "1234", "99"],
    "member": [True, False, True],
    "born": [date(1990, 1, 2), date(1980, 3, 25), None],
    "seen": [datetime(2024, 1, 2, 3, 4, 5), datetime(2024, 1, 3), datetime(2024, 1, 4)],
}
TABLE = pa.table(VALUES)
CSV = TABLE.to_pandas().to_csv(index=False).encode()
RECORDS = json.loads(json.dumps(TABLE.to_pylist(), default=str))


def zipped(**members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return out.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def parquet(table):
    pq.write_table(table, out := io.BytesIO())
    return out.getvalue()


def opendocument(rows):
    def cell(value):
        kinds = {bool: "boolean", int: "float", float: "float", str: "string"}
        if value is None:
            return "<table:table-cell/>"
        kind = kinds.get(type(value), "date")
        text = value.isoformat() if kind == "date" else str(value).replace("True", "true")
        key = "value" if kind == "float" else f"{kind}-value"
        return f'<table:table-cell office:value-type="{kind}" office:{key}="{text}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest_xml": "<manifest:manifest/>",
        "content_xml": f'<table:table table:name="Guests">{body}</table:table>',
    }
    return zipped(**parts)


def feather(table):
    with pa.ipc.new_file(out := io.BytesIO(), table.schema) as file:
        file.write_table(table, max_chunksize=2)
    return out.getvalue()


ROWS = [list(VALUES), *map(list, zip(*VALUES.values(), strict=True))]
FORMS = {
    "t.csv": CSV,
    "t.csv.gz": gzip.compress(CSV[:50]) + gzip.compress(CSV[50:]),
    "t.csv.zst": pa.compress(CSV, "zstd", asbytes=True),
    "t.bz2": bz2.compress(CSV),
    "t.xz": lzma.compress(CSV),
    "t.zip": zipped(export_csv=CSV),
    "t.tsv": TABLE.to_pandas().to_csv(index=False, sep="\t"),
    "t.xlsx": workbook(Guests=ROWS),
    "t.xls": gzip.decompress(Path(__file__).with_name("guests.xls.gz").read_bytes()),  # By xlwt.
    "t.ods": opendocument(ROWS),
    "t.parquet": parquet(TABLE),
    "t.feather": feather(TABLE),
    "t.json": json.dumps(RECORDS, indent=2),
    "t.wrapped.json": json.dumps({"data": RECORDS}),
    "t.pretty.json": "\n".join(json.dumps(record, indent=1) for record in RECORDS),
    "t.columns.json": TABLE.to_pandas().to_json(date_format="iso"),
    "t.split.json": TABLE.to_pandas().to_json(date_format="iso", orient="split"),
    "t.jsonl": "\r\n".join(map(json.dumps, RECORDS)).encode("utf-16"),
    "t": "\n".join(map(json.dumps, RECORDS)),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_file_gives_the_same_table(read, name):
    result = read(FORMS[name], name)
    assert (result.name, result.values, result.warnings) == ("t", VALUES, "")
    assert result.types == read(TABLE).types


@pytest.mark.parametrize("make", [pa.table, pd.DataFrame, pl.DataFrame])
def test_every_frame_gives_the_same_table(read, make):
    result = read(make(VALUES))
    assert (result.name, result.values, result.types) == ("data", VALUES, read(CSV).types)


@pytest.mark.parametrize("name", ["t.csv.gz", "t.xlsx", "t.parquet"])
def test_standard_input_waits_in_a_private_folder(tmp_path, monkeypatch, name):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS[name])))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with open_data("-") as dataset:
        assert dataset.table("data").data.to_pydict() == VALUES
        (folder,) = tmp_path.iterdir()
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert not folder.exists()


def test_reading_needs_no_pandas(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n25/10/2024,NA\n26/10/2024,1\n")
    (tmp_path / "b.json").write_text(FORMS["t.json"])
    (tmp_path / "c.parquet").write_bytes(parquet(pa.table({"a": [["x"]]})))
    code = (
        "import sys; from parborist.data.sources import open_data; d = open_data(sys.argv[1]); "
        "print([d.table(n).rows for n in d.names], {'pandas', 'pytz'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True)
    assert done.stdout == "[2, 3, 1] set()\n", done.stderr


def test_nested_json(read, monkeypatch):
    monkeypatch.setattr(json_text, "BLOCK_BYTES", 32)
    lines = [
        '{"id": 12345678901234567890123, "home": null, "tags": ["a", "b c"]}',
        '{"id": 2, "home": {"zip": "01"}, "tags": [], "items": [{"n": 1}, {"n": 2}]}',
        '{"id": 3, "tags": "d", "late": 1.50}',
    ]
    assert read("\n\n".join(lines), "t.jsonl").values == {
        "id": ["12345678901234567890123", "2", "3"],
        "tags": ["a, b c", None, "d"],
        "home.zip": [None, "01", None],
        "items.n": [None, "1, 2", None],
        "late": [None, None, 1.5],
    }


@pytest.mark.parametrize("text", ['{"a": 1.50}\n{"a":\t2}', '[{"a": 1.50},\n{"a":\t2}]'])
def test_json_records_are_kept_as_written(tmp_path, text):
    (tmp_path / "t.json").write_text(text)
    with open_data(tmp_path / "t.json") as dataset:
        assert list(dataset.entry("t").raw().originals()) == [['{"a": 1.50}', '{"a":\t2}']]


def test_a_folder_of_mixed_files(tmp_path):
    for year in (2023, 2024):
        (part := tmp_path / "visits" / f"year={year}").mkdir(parents=True)
        (part / "part-0.parquet").write_bytes(parquet(pa.table({"n": [year - 2000]})))
    (tmp_path / "visits" / "_SUCCESS").touch()
    (tmp_path / "order.csv").write_bytes(CSV)
    (tmp_path / "order.json").write_text(FORMS["t.json"])
    (tmp_path / "notes.md").write_text("Hello")
    titled = [["Report"], [], [None, "n", "c"], [None, 1, "x"], [], [None, "late", "y"]]
    (tmp_path / "book.xlsx").write_bytes(workbook(Guests=ROWS, Titled=titled))
    with open_data(tmp_path) as dataset:
        assert dataset.names == ["Guests", "Titled", "order", "order_1", "visits"]
        assert dataset.table("VISITS").data.to_pydict() == {"n": [23, 24], "year": [2023, 2024]}
        assert dataset.table("titled").data.to_pydict() == {"n": ["1", "late"], "c": ["x", "y"]}
        assert dataset.table("order_1").name == "order_1"
        assert "not read: notes.md" in dataset.warnings[0]


def test_parts_are_matched_by_column_name(tmp_path, read):
    (tmp_path / "part-2.parquet").write_bytes(parquet(pa.table({"a": [1], "b": ["x"]})))
    (tmp_path / "part-10.parquet").write_bytes(parquet(pa.table({"c": [True], "a": [2.5]})))
    assert read(tmp_path).values == {"a": [1, 2.5], "b": ["x", None], "c": [None, True]}


def test_a_decimal_comma_leaves_real_numbers_alone(read):
    sheet = workbook(S=[["real", "comma", "point"], [1.234, "1,5", "1.234"]])
    assert read(sheet, "t.xlsx").values == {"real": [1.234], "comma": [1.5], "point": [1234]}
    assert read('{"real": 1.234}', "t.json", decimal=",").values == {"real": [1.234]}
    assert read(pa.table({"real": [Decimal("1.234")]}), decimal=",").values == {"real": [1.234]}


def test_a_merged_cell_counts_in_each_of_its_rows(read):
    book = openpyxl.Workbook()
    for row in [[None, "Wards"], [], [None, "ward", "bed"], [None, "A", 1], [None, None, 2]]:
        book.active.append(row)
    book.active.append([None, None, 3])
    book.active.merge_cells("B1:C2")
    book.active.merge_cells("B4:B5")
    book.save(out := io.BytesIO())
    for options in ({}, {"skip": 2}):
        values = read(out.getvalue(), "t.xlsx", **options).values
        assert values == {"ward": ["A", "A", None], "bed": [1, 2, 3]}


def far_corner():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(out := io.BytesIO())
    return out.getvalue()


BAD = {
    "empty.csv": (b"", "is empty"),
    "blank.csv": (b"\n \n,,\n", "is empty"),
    "empty.json": (b"[]", "no records"),
    "picture.csv": (bytes(range(256)) * 9, "not text"),
    "cut.csv.gz": (FORMS["t.csv.gz"][:-9], "cut off"),
    "cut.csv.zst": (FORMS["t.csv.zst"][:-9], "cut off"),
    "cut.zip": (FORMS["t.zip"][:-30], "cut off"),
    "cut.xlsx": (FORMS["t.xlsx"][:-300], "cut off"),
    "cut.xls": (FORMS["t.xls"][:1500], "damaged"),
    "cut.ods": (FORMS["t.ods"][:-30], "cut off"),
    "cut.feather": (FORMS["t.feather"][:-30], "cut off"),
    "cut.parquet": (FORMS["t.parquet"][:-9], "cut off"),
    "cut.jsonl": (b'{"a": 1}\n\n{"a": "secret', "Line 3 .* cut off"),
    "cut.json": (b'[{"a": 1},\n{"a": "secret"}', "Line 2 .* cut off"),
    "numbers.json": (b"[1, 2]", "no object"),
    "wide.csv": (b"a," * limits.COLUMNS + b"a\n", "20,000 columns"),
    "wide.json": (json.dumps(dict.fromkeys(range(limits.COLUMNS + 1), 1)), "20,000 columns"),
    "deep.json": ('{"a":' * 70 + "1" + "}" * 70, "64 levels"),
    "deeper.jsonl": ('{"a": 1}\n{"a":' + "[" * 99_999 + "]" * 99_999 + "}", "64 levels"),
    "cell.csv": (b"a,b\n1,2\n3," + b"x" * (limits.CELL_BYTES + 1), "Line 3 .* cell size"),
    "corner.xlsx": (far_corner(), "sparse"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_files_are_refused_with_the_cause(read, name):
    with pytest.raises(ParboristError, match=BAD[name][1]) as error:
        read(BAD[name][0], name)
    assert "secret" not in str(error.value)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(a_csv=data)])
def test_unpacked_size_is_limited(read, monkeypatch, pack):
    packed = pack(b"a,b\n" + b"1,2\n" * 500_000)
    assert len(read(packed, "t").values["a"]) == 500_000
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(ParboristError, match="unpacked size"):
        read(packed, "t")


@pytest.mark.parametrize(
    "source",
    ["https://ann:secret@localhost/t.csv", "ann:secret@localhost/db", "user=a password=secret"],
)
def test_other_addresses_are_refused_without_their_password(source):
    with pytest.raises(ParboristError, match="postgresql://") as error:
        open_data(source)
    assert "secret" not in str(error.value)


def test_a_missing_file_suggests_the_nearest(tmp_path):
    (tmp_path / "guests.csv").touch()
    with pytest.raises(ParboristError, match=r"Did you mean .*guests\.csv"):
        open_data(tmp_path / "gests.csv")


@pytest.mark.parametrize(
    "options",
    [{"encoding": "zip"}, {"separator": ""}, {"decimal": ";"}, {"type": "a"}, {"type": "a=int8"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ParboristError):
        ReadOptions(**options)


@pytest.mark.parametrize("redact", [False, True])
def test_a_failing_query_quotes_no_value_when_redacted(redact):
    select = sqlglot.parse_one("SELECT CAST(mail AS INT) FROM data")
    dataset = open_data(pa.table({"mail": ["ann@example.org"]}), ReadOptions(redact=redact))
    with dataset, pytest.raises(ParboristError) as error:
        dataset.run(select)
    assert ("ann@" in str(error.value)) != redact


def test_a_query_reaches_no_file(tmp_path):
    (tmp_path / "other.csv").write_bytes(CSV)
    with open_data(TABLE) as dataset, pytest.raises(ParboristError):
        dataset.run(sqlglot.parse_one(f"SELECT * FROM read_csv('{tmp_path}/other.csv')", "duckdb"))
