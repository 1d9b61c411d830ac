"""Do scans find what a gradient-boosted model finds?

For each secret that the model recovers with kappa 0.55 or more, scan rows 0, 1, 3, 4, ... at
default settings, and score the top finding's SQL on rows 2, 5, 8, ..., as the model was scored.
Then the same on scikit-learn's small tables of measurements, where rules are at their weakest.
"""

import csv
import time

import duckdb
import numpy as np
import pyarrow as pa
from sklearn import datasets
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import cohen_kappa_score

import parborist
from benchmarks.measure import DATA, SHARED, target
from parborist.data.sources import open_data

RECOVERED = 0.55
MEASURED = {"breast_cancer": (0,), "wine": (0, 1, 2), "digits": (3, 8)}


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


def measurements() -> None:
    shares = []
    for name, classes in MEASURED.items():
        x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
        rows = pa.table({"class": y, **{f"x{i}": values for i, values in enumerate(x.T)}})
        held = np.arange(len(y)) % 3 == 2
        for secret in classes:
            fitted = HistGradientBoostingClassifier(random_state=0).fit(
                x[~held], y[~held] == secret
            )
            model = cohen_kappa_score(y[held] == secret, fitted.predict(x[held]))
            (seed,) = parborist.scan({name: rows.filter(~held)}, [f"class = {secret}"]).seeds
            ours = held_out_kappa(name, rows.filter(held), seed.sql, seed.findings[0].sql)
            shares.append(min(1, ours / model))
            print(f"{name}, class {secret}: new rows {ours:.3f}, model {model:.3f}")
    print(f"mean share of the model's kappa on measurements: {np.mean(shares):.3f}")


if __name__ == "__main__":
    main()
    measurements()
