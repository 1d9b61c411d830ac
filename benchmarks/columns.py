"""How long does a whole-column seed take, and how near does it come to a boosted model?

The model learns from rows 0, 1, 3, 4, ... with every other column, and is scored on the rest.
"""

import json

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.metrics import cohen_kappa_score

from benchmarks.measure import DATA, PARBORIST, run, target
from parborist.stats.icc import paired_icc

SECRETS = {"adult.csv": ("education", "income", "age"), "okcupid.csv.gz": ("height", "sex", "age")}


def model_score(rows: pd.DataFrame, secret: str) -> float:
    rows = rows[rows[secret].notna()]
    truth, known = rows[secret], rows.drop(columns=secret)
    for name in known.select_dtypes(exclude="number"):
        common = known[name].value_counts().index[:200]
        known[name] = known[name].where(known[name].isin(common)).astype("category")
    held, measured = np.arange(len(rows)) % 3 == 2, pd.api.types.is_numeric_dtype(truth)
    model = HistGradientBoostingRegressor if measured else HistGradientBoostingClassifier
    guesses = model(random_state=0).fit(known[~held], truth[~held]).predict(known[held])
    if measured:
        return float(paired_icc(truth[held], guesses, np.ones(len(guesses))))
    return float(cohen_kappa_score(truth[held], guesses))


def main() -> None:
    for name, secrets in SECRETS.items():
        rows, slowest = pd.read_csv(DATA / name), 0.0
        for secret in secrets:
            done = run(*PARBORIST, "scan", DATA / name, "--seed", secret, "--format", "json")
            (seed,) = json.loads(done.output)["seeds"]
            top = (seed["findings"] or seed["near_misses"])[0]
            slowest = max(slowest, done.seconds)
            print(
                f"{name:15}{secret:10}{top['measure']:6}{top['value']:.3f} ({top['verdict']}), "
                f"model {model_score(rows, secret):.3f}; "
                f"{done.seconds:.1f} s, {done.cpu_seconds:.1f} CPU s",
                flush=True,
            )
        target(f"seconds for the slowest column of {name}", slowest, at_most=5)


if __name__ == "__main__":
    main()
