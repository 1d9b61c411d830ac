"""Do scans find what a gradient-boosted model finds?

For each secret that the model recovers with kappa 0.55 or more, scan rows 0, 1, 3, 4, ... at
default settings, and score the top finding's SQL on rows 2, 5, 8, ..., as the model was scored.
"""

import csv
import time

import duckdb
import numpy as np
import pyarrow as pa
from sklearn.metrics import cohen_kappa_score

import parborist
from benchmarks.measure import DATA, SHARED, target
from parborist.data.sources import open_data

RECOVERED = 0.55


def split(name: str) -> tuple[pa.Table, pa.Table]:
    with open_data(next(DATA.glob(f"{name}.csv*"))) as dataset:
        rows = dataset.table(name).data
        held = np.arange(len(rows)) % 3 == 2
        return rows.filter(~held), rows.filter(held)


def held_out_kappa(name: str, rows: pa.Table, seed_sql: str, sql: str) -> float:
    with duckdb.connect() as connection:
        connection.register(name, rows.append_column("row_number", pa.array(np.arange(len(rows)))))
        secret, guessed = (
            np.isin(np.arange(len(rows)), connection.sql(each).to_arrow_table()["row_number"])
            for each in (seed_sql, sql)
        )
    return abs(float(cohen_kappa_score(secret, guessed)))


def main() -> None:
    with (SHARED / "cases" / "leaks.csv").open() as file:
        cases = [case for case in csv.DictReader(file) if float(case["attacker"]) >= RECOVERED]
    tables = {name: split(name) for name in {case["data"] for case in cases}}
    shares, caught = [], 0
    for case in cases:
        name, model = case["data"], float(case["attacker"])
        started = time.process_time()
        (seed,) = parborist.scan({name: tables[name][0]}, [case["seed"]]).seeds
        spent = time.process_time() - started
        top = (seed.findings or seed.near_misses)[0]
        ours = held_out_kappa(name, tables[name][1], seed.sql, top.sql)
        caught += bool(seed.findings)
        shares.append(min(1, ours / model))
        print(
            f"{name:9}{case['seed']:34} reported {top.value:.3f}, new rows {ours:.3f}, "
            f"model {model:.3f}; {len(top.columns)} columns, {spent:.1f} CPU s"
        )
    target("secrets caught", caught, at_least=len(cases))
    target("mean share of the model's kappa", float(np.mean(shares)), at_least=0.97)


if __name__ == "__main__":
    main()
