"""Made-up tables for tests, and DuckDB as the judge of printed SQL."""

from datetime import datetime, timedelta

import duckdb
import numpy as np
import pyarrow as pa

WORDS = ["red", "Green", "blue", "grün", "青", "tea"]


def with_gaps(values, generator, share=0.15):
    return [None if generator.random() < share else value for value in values]


def mixed_table(generator, rows):
    """A column of each type, all tied loosely to the column `secret`, with missing values."""
    secret = generator.random(rows) < generator.choice([0.04, 0.25, 0.5])

    def lean(size):
        drawn = generator.integers(size, size=rows)
        return np.where(secret & (generator.random(rows) < 0.8), drawn // 3, drawn)

    start = datetime(2024, 1, 1)
    columns = {
        "order": [["it's", 'a"b', "x%", "\\", "ü", "-- no"][i] for i in lean(6)],
        "petal length (cm)": (lean(30) * 0.1 + 1e-9 * generator.random(rows)).tolist(),
        "2nd": (lean(9) - 4).tolist(),
        "名前": [
            f"{WORDS[a]}, {WORDS[b]} (x)" for a, b in zip(lean(6), lean(6)[::-1], strict=True)
        ],
        "at": [start + timedelta(int(generator.integers(90)), 3600 * int(h)) for h in lean(24)],
        "day": [(start + timedelta(int(days))).date() for days in lean(12)],
        "flag": (lean(3) == 0).tolist(),
    }
    secret[:2] = True, False
    gappy = {name: with_gaps(values, generator) for name, values in columns.items()}
    return pa.table({"secret": secret, **gappy})


def rows_of(sql, **tables):
    """The number of rows that DuckDB gives for printed SQL."""
    with duckdb.connect() as connection:
        for name, table in tables.items():
            connection.register(name, table)
        return connection.sql(sql).to_arrow_table().num_rows


def everything(seed):
    return [*seed.findings, *seed.bypassed, *seed.near_misses]


def names(finding):
    return {column.split(".", 1)[1] for column in finding.columns}
