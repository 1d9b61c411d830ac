"""Copies change nothing that they keep, and appear whole or not at all."""

import csv
import errno
import gzip
import io
import json
from datetime import UTC, date, datetime, time
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from parborist import ParboristError, label, scan
from parborist.protection import applying

ROWS = [
    ["ill", "zip", "day", "amount", "note"],
    ["yes", "00123", "3/25/2024", "1.50", "=SUM(A1)"],
    ["no", " 0456 ", "03/26/2024", "12345678901234567890", 'a "b",\r\nc;d'],
    ["no", "", "NA", "1e3", "<r>Ærø</r>"],
]


@pytest.fixture(scope="module")
def simple():
    """A report that needs only the column `ill`."""
    return scan(pa.table({"ill": ["yes", "no"]}), "ill = 'yes'")


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.csv").write_bytes(as_csv(ROWS).encode())
    return tmp_path / "in.csv"


LABELLED = [[*row, ids] for row, ids in zip(ROWS, ["_privacy", "s1", "", ""], strict=True)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", ",;")
def test_csv_keeps_its_cells_and_its_habits(simple, tmp_path, encoding, separator):
    (tmp_path / "in.csv").write_bytes(as_csv(ROWS, delimiter=separator).encode(encoding))
    label(tmp_path / "in.csv", simple, out=tmp_path / "out.csv")
    wanted = as_csv(LABELLED, delimiter=separator).encode(encoding)
    assert (tmp_path / "out.csv").read_bytes() == wanted
    assert (tmp_path / "out.csv").stat().st_mode & 0o077 == 0


def test_other_formats_keep_the_cells_too(simple, source, tmp_path):
    records = [dict(zip(LABELLED[0], row, strict=True)) for row in LABELLED[1:]]
    records = [each | {"_privacy": each["_privacy"].split()} for each in records]
    for name in ("o.parquet", "o.jsonl", "o.json", "o.xlsx", "o.tsv.gz"):
        label(source, simple, out=tmp_path / name)
    assert parquet.read_table(tmp_path / "o.parquet").to_pylist() == records
    assert list(map(json.loads, (tmp_path / "o.jsonl").read_bytes().splitlines())) == records
    assert json.loads((tmp_path / "o.json").read_bytes()) == records
    packed = (tmp_path / "o.tsv.gz").read_bytes()
    assert gzip.decompress(packed).decode() == as_csv(LABELLED, delimiter="\t")
    sheet = openpyxl.load_workbook(tmp_path / "o.xlsx").active
    cells = [[(c.value or "").replace("_x000D_", "\r") for c in row] for row in sheet.rows]
    assert cells == LABELLED
    assert {c.data_type for row in sheet.rows for c in row if c.value} == {"s"}


@pytest.mark.filterwarnings("ignore")
@given(st.lists(st.text('a1 ,;"\r\n\t\\=é'), min_size=1, max_size=6))
def test_any_text_reads_back(simple, tmp_path_factory, notes):
    data, folder = (
        pa.table({"ill": ["no"] * len(notes), "note": notes}),
        tmp_path_factory.mktemp("o"),
    )
    label(data, simple, out=folder / "o.csv")
    label(data, simple, out=folder / "o.json")
    with (folder / "o.csv").open(newline="", encoding="utf-8") as file:
        assert [row["note"] for row in csv.DictReader(file)] == notes
    assert [row["note"] for row in json.loads((folder / "o.json").read_bytes())] == notes


def test_typed_values(simple, tmp_path):
    data = pa.table(
        {
            "ill": pa.array(["yes", None]).dictionary_encode(),
            "big": [2**62 + 1, 7],
            "size": [0.1, float("inf")],
            "price": [Decimal("1.50"), None],
            "day": [date(2024, 3, 1), date(1850, 1, 1)],
            "at": [datetime(2024, 3, 1, 9, tzinfo=UTC), None],
            "clock": [time(9, 30), None],
            "tags": [[{"a": 1}], None],
            "bytes": [b"\xff", b"ok"],
        }
    )
    for suffix in ("parquet", "csv", "json", "xlsx"):
        label(data, simple, out=tmp_path / f"o.{suffix}")
    assert parquet.read_table(tmp_path / "o.parquet").to_pylist()[0] == {
        **data.to_pylist()[0],
        "_privacy": ["s1"],
    }
    assert (tmp_path / "o.csv").read_text().splitlines()[1:] == [
        f'yes,{2**62 + 1},0.1,1.50,2024-03-01,2024-03-01 09:00:00Z,09:30:00,"[{{""a"": 1}}]",FF,s1',
        ",7,inf,,1850-01-01,,,,ok,",
    ]
    first, second = json.loads((tmp_path / "o.json").read_text(), parse_float=str)
    assert (first["big"], first["price"], first["tags"]) == (2**62 + 1, "1.50", [{"a": 1}])
    assert (second["ill"], second["size"], second["tags"]) == (None, "inf", None)
    _, first, second = openpyxl.load_workbook(tmp_path / "o.xlsx").active.values
    assert first[1:5] == (str(2**62 + 1), 0.1, 1.5, datetime(2024, 3, 1))
    assert second[1:5] == (7, "inf", None, "1850-01-01")


def test_json_records_keep_their_text(simple, tmp_path):
    lines = ['{"ill":"yes","n":1.50,"o":{"a":[1, 2]}}', "{ }"]
    (tmp_path / "in.jsonl").write_text("\n".join(lines))
    label(tmp_path / "in.jsonl", simple, out=tmp_path / "out.jsonl")
    written = (tmp_path / "out.jsonl").read_text().splitlines()
    assert written == [lines[0][:-1] + ', "_privacy": ["s1"]}', '{ "_privacy": []}']
    (tmp_path / "in.json").write_text('[{\n "ill": "yes",\n "n": 1.50\n}]')
    label(tmp_path / "in.json", simple, out=tmp_path / "out.jsonl", force=True)
    assert (tmp_path / "out.jsonl").read_text() == '{"ill": "yes", "n": 1.50, "_privacy": ["s1"]}\n'


def test_a_workbook_keeps_its_values(simple, tmp_path):
    book, row = openpyxl.Workbook(), ("yes", "007", 1.5, datetime(2024, 3, 1, 9), True)
    book.active.append(["ill", "code", "size", "at", "flag"])
    book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    label(tmp_path / "in.xlsx", simple, out=tmp_path / "out.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)[1] == (*row, "s1")


def test_several_tables_go_to_a_folder(simple, source, tmp_path):
    data = {"data": source, "../odd": pa.table({"x": [1]})}
    with pytest.raises(ParboristError, match="a folder"):
        label(data, simple, out=tmp_path / "out.csv")
    label(data, simple, out=tmp_path / "out")
    assert {each.name for each in (tmp_path / "out").iterdir()} == {"data.csv", "___odd.parquet"}
    with pytest.raises(ParboristError, match="--force"):
        label(data, simple, out=tmp_path / "out")
    (tmp_path / "out" / "mine.txt").write_text("mine")
    assert "mine.txt" in str(label(data, simple, out=tmp_path / "out", force=True).warnings)
    assert (tmp_path / "out" / "mine.txt").exists()
    label(data, simple, out=tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames == ["data", ".._odd"]


def test_the_input_is_never_overwritten(simple, source, tmp_path):
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    simple.save(tmp_path / "report.json")
    before = source.read_bytes()
    for out in ("in.csv", "soft.csv", "hard.csv", "report.json", "."):
        with pytest.raises(ParboristError, match="never overwritten"):
            label(source, tmp_path / "report.json", out=tmp_path / out, force=True)
    with pytest.raises(ParboristError, match="never overwritten"):
        label(tmp_path, simple, out=source, force=True)
    assert source.read_bytes() == before


@pytest.mark.parametrize("out", ["out.txt", "-", "missing/out.csv", "x" * 300 + ".csv"])
def test_bad_outputs_are_refused(simple, source, tmp_path, out, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ParboristError, match="Cannot write"):
        label(source, simple, out=out)


@pytest.mark.parametrize("out", ["out.csv", "out.parquet", "out.xlsx", "folder"])
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failure_leaves_what_was_there(simple, source, tmp_path, monkeypatch, out, fault):
    def failing(*_):
        raise fault

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(applying, "labels_of", failing)
    with pytest.raises(ParboristError if isinstance(fault, OSError) else KeyboardInterrupt):
        label(source, simple, out=tmp_path / out, force=True)
    assert {each.name for each in tmp_path.iterdir()} == {"in.csv", "out.csv"}
    assert (tmp_path / "out.csv").read_text() == "old"


def test_what_excel_would_cut_is_refused(simple, tmp_path):
    with pytest.raises(ParboristError, match="32,767 characters"):
        label(pa.table({"ill": ["x" * 40_000]}), simple, out=tmp_path / "out.xlsx")
