"""Made-up tables of awkward values, in each database's own types."""

import random
from datetime import datetime, timedelta

from sqlglot import exp

WORDS = [
    *("Hotel", "hotel", "HOTEL", "Hotel ", " hotel", "hôtel", "Hôtel", "", " ", "Zoo", "a", "B"),
    *("it's", "back\\slash", "50%", "a_b", "[x]*?", "two\nlines", "tab\there", "\xa0gap\t", "ß"),
    *("ss", "İstanbul", "istanbul, ÉCOLE", "école;hindi", "hindi (ok)", "hindic", "名前、東京"),
    *("😀", "😁", "bell\x07", "NULL", 'say "x"', "Straße-hindi"),
]
PLAIN = ["Hotel", "hotel", "Bar, Hindi", "bar", "hindi/urdu", "x_y", "50%", "a\\b", "a]b^c"]
START = datetime(1969, 12, 25)


def _moments(form, fraction=False):
    draw = random.Random(1)
    steps = [timedelta(seconds=draw.randrange(60 * 365 * 86_400)) for _ in range(10)]
    times = [START + step for step in steps] + [START, datetime(2024, 3, 31, 23, 59, 59)]
    if fraction:
        times = [t.replace(microsecond=draw.choice([0, 500_000, 999_999, 120])) for t in times]
        times.append(datetime(2024, 6, 30, 23, 59, 59, 999_900))
    return [time.strftime(form) for time in times]


def _doubles():
    draw = random.Random(2)
    fine = [draw.uniform(-1, 1) * 10 ** draw.randint(-30, 30) for _ in range(12)]
    return [0.1, 0.1 + 0.2, 0.3, 1.0, 1.0000000001, 1e15, -2.5, 0.0, 35.69, *fine]


ISO = "%Y-%m-%d %H:%M:%S"
RECENT = [time for time in _moments(ISO) if time > "1971"]
ZONED = [t + z for t, z in zip(_moments(ISO), ["Z", "+02:00", "-05:30", "+02"] * 3, strict=True)]
EVERY = {
    "order": ("TEXT", WORDS),
    "long": ("VARCHAR(40)", PLAIN),
    "Padded Code": ("CHAR(8)", ["ab", "AB", "abc", "007", "7"]),
    " spaced": ("INTEGER", [1, 2, 3, -4]),
    "big": ("BIGINT", [2**53, 2**53 + 1, -(2**63) + 1, 2**63 - 1, 0]),
    "Fine": ("DOUBLE PRECISION", _doubles()),
    "whole": ("DOUBLE PRECISION", [1.0, 2.0, 30.0]),
    "price": ("DECIMAL(10, 2)", [0.1, 0.99, 19.99, 20.0, -3.5]),
    "flag": ("BOOLEAN", [True, False]),
    "day": ("DATE", _moments("%Y-%m-%d")),
    "age_text": ("TEXT", ["31", " NA", "?", "45", "", "7 ", "100"]),
    "amount_text": ("TEXT", ["$1,200.50", "$3.10", "$45,000.00", "n/a"]),
    "true_text": ("TEXT", ["true", "False", "TRUE", ""]),
    "iso_text": ("TEXT", _moments("%Y-%m-%dT%H:%M:%S")),
    "fraction_text": ("TEXT", _moments(ISO + ".%f", True)),
    "zoned_text": ("TEXT", ZONED),
    "utc_text": ("TEXT", _moments("%Y-%m-%dT%H:%M:%S.%fZ", True)),
    "local_text": ("TEXT", _moments("%d/%m/%Y")),
    "clock_text": ("TEXT", _moments("%b %-d, %Y %-I:%M %p")),
    "midnight_text": ("TEXT", _moments("%Y-%m-%d 00:00:00")),
}
OWN = {
    "sqlite": {
        "nocase": ("TEXT COLLATE NOCASE", PLAIN),
        "mixed": ("", [1, "1", 2.5, "two", 0.1 + 0.2, 1e20, "Two"]),
        "gaps": ("REAL", [*_doubles()[:5], "", "NA", float("inf")]),
        "halves": ("NUMERIC", [1, 2.5, 3]),
        "wild": ("REAL", [float("inf"), float("-inf"), 1.5]),
        "blob": ("BLOB", [b"\xff\x00", b"ab", "text"]),
        "readable": ("BLOB", [b"hindi", b"Hindi"]),
    },
    "duckdb": {
        "nocase": ("TEXT COLLATE NOCASE", PLAIN),
        "single": ("REAL", [0.1, 0.3, 35.689487, 1.5]),
        "wild": ("DOUBLE", ["Infinity", "-Infinity", "NaN", 1.5]),
        "at": ("TIMESTAMP", _moments(ISO + ".%f", True)),
        "zoned": ("TIMESTAMPTZ", ZONED),
        "until": ("DATE", ["infinity", "-infinity", "2024-01-01"]),
        "mood": ("ENUM('sad', 'ok', 'Ok')", ["sad", "ok", "Ok"]),
        "tags": ("TEXT[]", ["[a, b]", "[hindi]", "[]"]),
        "huge": ("HUGEINT", [str(10**30), str(10**30 + 1)]),
        "lasts": ("INTERVAL", ["1 hour", "2 days"]),
        "key": ("UUID", ["a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"]),
    },
    "postgres": {
        "nocase": ("citext", PLAIN),
        "loose": ("TEXT COLLATE loose", WORDS),
        "single": ("REAL", [0.1, 0.3, 35.689487, 1.5]),
        "wild": ("DOUBLE PRECISION", ["Infinity", "-Infinity", "NaN", 1.5]),
        "any_size": ("NUMERIC", ["1", "1.50", "0.1234567890123456789", "NaN"]),
        "huge": ("NUMERIC(30, 0)", [str(10**25), str(10**25 + 1)]),
        "at": ("TIMESTAMP", _moments(ISO + ".%f", True)),
        "zoned": ("TIMESTAMPTZ", ZONED),
        "until": ("TIMESTAMPTZ", ["infinity", "-infinity", "2024-01-01 10:00:00Z"]),
        "mood": ("mood", ["sad", "ok", "Ok"]),
        "tags": ("TEXT[]", ["{a,b}", "{hindi}", "{}"]),
        "years": ("age", [1, 2]),
        "lasts": ("INTERVAL", ["1 hour", "2 days"]),
        "cash": ("MONEY", ["1.50", "20"]),
        "json": ("JSONB", ['{"a": "hindi"}', "[1]"]),
        "host": ("INET", ["10.0.0.1", "10.0.0.2"]),
        "opens": ("TIME", ["08:00", "17:30:05"]),
        "blob": ("BYTEA", ["\\xff00", "\\x6162"]),
        "readable": ("BYTEA", ["hindi", "Hindi"]),
        "mixed_text": ("TEXT", _moments("%d/%m/%Y") + _moments("%d/%m/%Y %H:%M")),
    },
    "mysql": {
        "latin": ("VARCHAR(20) CHARACTER SET latin1", ["hôtel", "Hotel", "hotel", "ÉCOLE"]),
        "single": ("FLOAT", [0.1, 0.3, 1.5]),
        "long_single": ("FLOAT", [0.1, 35.689487, 35.689491]),
        "unsigned": ("BIGINT UNSIGNED", [2**64 - 1, 2**64 - 2, 1]),
        "huge": ("DECIMAL(40, 20)", ["0.12345678901234567891", "2"]),
        "at": ("DATETIME(6)", _moments(ISO + ".%f", True)),
        "zoned": ("TIMESTAMP NULL", RECENT),
        "zeros": ("DATE", ["0000-00-00", "2024-00-00", "2024-01-01", "2023-05-06"]),
        "mood": ("ENUM('sad', 'ok', '2', '1')", ["sad", "ok", "2", "1"]),
        "tags": ("SET('a', 'hindi')", ["a,hindi", "a", ""]),
        "bit": ("BIT(1)", [1, 0]),
        "small": ("TINYINT(1)", [0, 1, 2]),
        "year": ("YEAR", [1999, 2020]),
        "opens": ("TIME", ["08:00", "17:30:05"]),
        "json": ("JSON", ['{"a": "hindi"}', "[1]"]),
        "blob": ("BLOB", [b"\xff\x00", b"ab"]),
        "readable": ("VARBINARY(9)", [b"hindi", b"Hindi"]),
        "mixed_text": ("TEXT", _moments("%d/%m/%Y") + _moments("%d/%m/%Y %H:%M")),
    },
}
SETUP = {
    "postgres": [
        "CREATE EXTENSION citext",
        "CREATE TYPE mood AS ENUM ('sad', 'ok', 'Ok')",
        "CREATE DOMAIN age AS INTEGER",
        "CREATE COLLATION loose (provider=icu, locale='und-u-ks-level1', deterministic=false)",
    ]
}


def constant(value, dialect):
    if isinstance(value, bytes):
        return f"X'{value.hex()}'"
    if isinstance(value, float):
        return repr(value).replace("inf", "9e999")
    return exp.convert(value).sql(dialect)


def create(database, name, columns, rows=80):
    """Make a table with `id` and `columns`, each holding all of its values and some NULLs."""
    dialect, draw = database.dialect, random.Random(0)

    def quoted(each):
        return exp.to_identifier(each, quoted=True).sql(dialect)

    declared = ", ".join(f"{quoted(each)} {kind}" for each, (kind, _) in columns.items())
    cells = [list(range(rows))]
    for _, values in columns.values():
        cells.append([*values, *draw.choices([*values, None], k=rows - len(values) - 1), None])
        draw.shuffle(cells[-1])
    tuples = (", ".join(constant(c, dialect) for c in row) for row in zip(*cells, strict=True))
    database.run(
        f"CREATE TABLE {quoted(name)} (id INTEGER PRIMARY KEY, {declared})",
        f"INSERT INTO {quoted(name)} VALUES ({'), ('.join(tuples)})",
    )


def create_awkward(database, name="group"):
    for statement in SETUP.get(database.dialect, ()):
        database.run(statement)
    create(database, name, EVERY | OWN[database.dialect])
