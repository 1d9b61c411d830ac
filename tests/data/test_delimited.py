"""CSV as people have it."""

import csv
import io
import random
from datetime import date, timedelta

import pytest

from parborist.data.formats import delimited
from parborist.data.options import ReadOptions
from parborist.data.sources import open_data
from parborist.errors import ParboristError

CLEAN = "name,age,city\nZoë,31,Köln\nAnn,45,São Paulo\nBob,27,Oslo\n"
HEADER, BODY = CLEAN.split("\n", 1)
SAME = {
    "title": ("Guests\n\n" + CLEAN, "--skip"),
    "title with a comma": ("Guests, 2024\n\n" + CLEAN, "--skip"),
    "padded title": ("Guests,,\n,,\n" + CLEAN, "--skip"),
    "comments": ("# made, by us, today\n# v2\n" + CLEAN, "--skip"),
    "many empty lines": ("\n" * 300_000 + CLEAN, ""),
    "dashes": (f"{HEADER}\n----,---,----\n{BODY}", ""),
    "one rule": (f"{HEADER}\n-----------\n{BODY}", ""),
    "empty rows": (f"\n{HEADER}\n\n,,\n  \n{BODY},,\n\n", ""),
    "header's comma": (f"{HEADER},\n{BODY}", "separator"),
    "rows' commas": (HEADER + "\n" + BODY.replace("\n", ",\n"), ""),
    "blank after a name": (CLEAN.replace("age", "age "), "column 2 is called 'age'"),
    "repeated header": (CLEAN.replace("Bob", HEADER + "\nBob"), "repeat the header"),
    "declared separator": ("sep=;\r\n" + CLEAN.replace(",", ";"), ""),
    "bars": (CLEAN.replace(",", " | "), "--separator"),
    "returns": (CLEAN.replace("\n", "\r"), ""),
    "doubled returns": (CLEAN.replace("\n", "\r\r\n"), ""),
    "end-of-file mark": (CLEAN + "\x1a", ""),
    "space before a quote": (CLEAN.replace(",Oslo", ', "Oslo" '), ""),
    "apostrophes": ("".join("'" + r.replace(",", "','") + "'\n" for r in CLEAN.splitlines()), ""),
    **{e: (CLEAN.encode(e), "") for e in ("utf-8-sig", "utf-16", "utf-32")},
    **{e: (CLEAN.encode(e), "--encoding") for e in ("latin-1", "utf-16-be", "mac_roman", "cp850")},
}


@pytest.mark.parametrize(("text", "warning"), SAME.values(), ids=SAME)
def test_untidy_files_read_as_the_clean_one(read, text, warning):
    clean, result = read(CLEAN), read(text)
    assert (clean.values["age"], clean.warnings) == ([31, 45, 27], "")
    assert result.values == clean.values
    assert warning in result.warnings if warning else not result.warnings


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Москва", "Новосибирск", "Нижний Новгород", "больница"]),
        ("cp932", ["東京都", "おおさか", "びょういん", "ホテル"]),
        ("cp1250", ["Łódź", "Białystok", "Wrocław", "Dąbrowa"]),
    ],
)
def test_other_code_pages(read, encoding, words):
    text = "n,city\n" + "".join(f"{n},{word}\n" for n, word in enumerate(words * 3))
    assert read(text.encode(encoding)).values["city"] == words * 3


def test_a_late_byte_sets_the_encoding(read):
    assert read(b"n,c\n" + b"1,a\n" * 300_000 + b"2,caf\xe9\n").values["c"][-1] == "café"


def test_names_are_kept_or_kept_apart(read):
    result = read('petal length (cm),2nd,"a""b",名前,x,X,,x_1\n1,2,3,4,5,6,7,8\n')
    assert list(result.values) == [
        *("petal length (cm)", "2nd", 'a"b', "名前", "x", "X_2", "column7", "x_1")
    ]
    assert "column 6 is called 'X_2'" in result.warnings


@pytest.mark.parametrize(
    "text",
    [
        "39, State-gov, 77516, Bachelors\n50, Private, 83311, Masters\n",
        "39, State-gov, 77516, Bachelors\n",
        "ann@example.org,Oslo\nbob@example.org,Rome\n",
        "ann@example.org,Main Street,unknown\nbob@example.org,Elm Road,5\n",
        "red,round\nblue,round\nred,flat\n",
        "1,5;2,5\n3,5;4,5\n",
        "x,unknown,1,2\ny,5,3,4\nz,6,5,6\n",
    ],
)
def test_without_a_header_no_row_is_lost(read, text):
    result = read(text)
    assert len(result.values["column1"]) == text.count("\n")
    assert "--header" in result.warnings


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("land,2019,2020\nNO,5,6\nSE,7,9\n", ["land", "2019", "2020"]),
        (",a\n0,x\n1,y\n", ["column1", "a"]),
        ("full name\nAnn Lee\nBo Wu\nCy Day\n", ["full name"]),
        ("a b  c\n1 2  3\n4 5  6\n", ["a", "b", "c"]),
        ("id,tags\n1,a;b\n2,c;d\n", ["id", "tags"]),
        ("#,a\n1,x\n2,y\n", ["#", "a"]),
        ("tags\na;b\nc;d\n", ["tags"]),
        ("a,b\n", ["a", "b"]),
    ],
)
def test_headers_are_recognised(read, text, names):
    values = read(text).values
    assert (list(values), len(values[names[0]])) == (names, text.count("\n") - 1)


def test_flags_override_each_guess(read):
    assert "--no-header" in read("Ann,Oslo\nBob,Rome\n").warnings
    text = "x,y\nAñn:1.500\nBob:2.250\n".encode("cp850")
    result = read(text, skip=1, header=False, separator=":", decimal=",", encoding="cp850")
    assert result.values == {"column1": ["Añn", "Bob"], "column2": [1500, 2250]}
    assert not result.warnings


def test_decimal_commas_settle_other_columns(read):
    assert read("a;b;c\n1,5;1,250;1.250\n").values == {"a": [1.5], "b": [1.25], "c": [1250]}
    assert "--decimal" in read("a;b\n1;1.250\n").warnings


def test_loose_quotes_lose_nothing(read):
    result = read('n,text\n1,5\'10"\n2,"Big" Joe\n3,"say \\"hi\\", ok"\n')
    assert result.values["text"] == ["5'10\"", '"Big" Joe', 'say "hi", ok']


@pytest.mark.parametrize("block", [16, delimited.BLOCK_BYTES])
@pytest.mark.parametrize(
    ("tail", "message"),
    [
        (b"3,secret,9\n4,b\n", "Line 5 .* 3 cells"),
        (b"secret\n4,b\n", "Line 5 .* 1 cell,"),
        (b"3", "Line 5 .* cut off"),
        (b'3,"secret', "Line 5 .* quote"),
        (b'3,"secret\n4,b\n5,c\n', "Line 5 .* quote"),
        (b'3,"secret\n4,"b"\n', "Line 5 .* quote"),
        (b"3,\xc3\xa9\xc3", "Line 5 .* cut off"),
        (b"3,\xc3\xa9\n4,secret\xe9\n", "Line 6 .* mixes encodings"),
    ],
)
def test_a_ragged_or_cut_off_file_names_its_line(read, monkeypatch, block, tail, message):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block)
    with pytest.raises(ParboristError, match=message) as error:
        read(b'n,text\n1,"two\nlines"\n2,a\n' + tail)
    assert "secret" not in str(error.value)


@pytest.mark.parametrize("seed", range(60))
def test_random_tables_in_random_dialects_come_back_whole(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", rng.choice([200, 2**20]))
    separator, ending = rng.choice(",;\t|"), rng.choice(["\n", "\r\n"])
    mark = rng.choice(".," if separator == ";" else ".")
    day = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y"])
    kinds = {
        "count": (lambda: rng.randint(-(10**12), 10**12), str),
        "price": (lambda: rng.randint(0, 9999) + 0.25, lambda v: str(v).replace(".", mark)),
        "day": (
            lambda: date(2020, rng.randint(1, 12), 13) + timedelta(rng.randint(0, 9)),
            lambda v: v.strftime(day),
        ),
        "note": (lambda: "x" + "".join(rng.choices("ab ,;|\t\"'\n\\é", k=6)) + "y", str),
        "zip": (lambda: f"0{rng.randint(0, 9999):04}", str),
    }
    names = ["count", *rng.sample(list(kinds)[1:], rng.randint(1, 4))]
    rows = [
        [kinds[n][0]() if n == "count" or not row or rng.random() > 0.2 else None for n in names]
        for row in range(rng.randint(3, 40))
    ]
    cells = [
        ["" if v is None else kinds[n][1](v) for n, v in zip(names, r, strict=True)] for r in rows
    ]
    text = io.StringIO(rng.choice(["", f"Export{ending}{ending}"]), newline="")
    text.seek(0, io.SEEK_END)
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([names, *cells])
    path = tmp_path / "t.csv"
    path.write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))

    with open_data(path) as dataset:
        typed, raw = dataset.table("t").data, dataset.entry("t").raw()
        written = [list(row.values()) for batch in raw.batches() for row in batch.to_pylist()]
    assert typed.to_pylist() == [dict(zip(names, row, strict=True)) for row in rows]
    assert (raw.header, written) == (names, cells)
    assert (raw.layout.separator, raw.layout.line_ending) == (separator, ending)


def test_raw_rows_are_as_typed_and_refused_once_the_file_changes(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("a ,a\n 007 ,1.50\n,\nx,NA\n")
    with open_data(path, ReadOptions()) as dataset:
        assert dataset.columns("t") == ["a", "a_1"]
        assert not dataset.loaded
        table, raw = dataset.table("t"), dataset.entry("t").raw()
        (batch,) = raw.batches()
        assert batch.to_pydict() == {"a ": [" 007 ", "x"], "a": ["1.50", "NA"]}
        assert table.plan.apply(batch).equals(table.data)
        path.write_text("a ,a\n")
        with pytest.raises(ParboristError, match="changed"):
            list(raw.batches())
