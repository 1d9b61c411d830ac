"""What a gradient-boosted model still learns from a protected copy, and how many columns it has.

The model is trained on two rows in three and scored on the third. Its threshold is the one with
the best kappa on cross-validated predictions for the training rows. The same model on all columns
but the secret's own shows that the check can fail.
"""

import json
import sys

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import cross_val_predict

from benchmarks.measure import DATA, PARBORIST, SCRATCH, run, target

SECRETS = [("sex", "Female"), ("race", "Asian-Pac-Islander")]
MORE_SECRETS = [("income", ">50K"), ("marital_status", "Never-married")]


def attack(data: pd.DataFrame, secret: np.ndarray) -> float:
    data = data.astype(dict.fromkeys(data.select_dtypes(exclude="number"), "category"))
    scored = np.arange(len(data)) % 3 == 2
    known, truth = data[~scored], secret[~scored]
    model = HistGradientBoostingClassifier(random_state=0)
    odds = cross_val_predict(model, known, truth, cv=3, method="predict_proba")[:, 1]
    cut = max(np.linspace(0.05, 0.8, 31), key=lambda each: cohen_kappa_score(truth, odds > each))
    guessed = model.fit(known, truth).predict_proba(data[scored])[:, 1] > cut
    return float(cohen_kappa_score(secret[scored], guessed))


def main(secrets: list[tuple[str, str]]) -> None:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    source, copy = DATA / "adult.csv", SCRATCH / "protected.csv"
    original = pd.read_csv(source)
    for column, value in secrets:
        seed, secret = f"{column} = '{value}'", (original[column] == value).to_numpy()
        flags = "--seed", seed, "--out", copy, "--force", "--format", "json"
        done = run(*PARBORIST, "protect", source, *flags, repeats=1)
        result, shared = json.loads(done.output), pd.read_csv(copy)
        print(
            f"{seed}: kept {shared.shape[1]} of {original.shape[1]} columns after "
            f"{result['scans']} scans in {done.seconds:.1f} s; dropped "
            f"{', '.join(result['dropped_columns'])}. Without only {column}, the model reaches "
            f"{attack(original.drop(columns=column), secret):.3f}."
        )
        target(f"{seed}: the model's kappa on the copy", attack(shared, secret), at_most=0.5)


if __name__ == "__main__":
    main(SECRETS + MORE_SECRETS * ("--more" in sys.argv))
