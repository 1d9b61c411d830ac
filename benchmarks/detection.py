"""Recall and precision of detection on made-up, model-labelled columns of five values each.

In the files, `[name]` starts a table, and each line is `column|label|value;value;...`. The label
`-` means not personal, and `?` personal in a way that isn't scored. A column is found if it gets
a category that fits its label; any detection in a `-` column is a false alarm.

It takes the names of the labelled files to score.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from benchmarks.measure import target
from parborist.data.table import Column, Table
from parborist.seeding.catalogue import load_catalogue
from parborist.seeding.detect import detect

LABELLED = Path(__file__).parents[1] / "tests" / "seeding" / "labelled"
CATEGORIES = {
    "name": {"identifier"},
    "contact": {"contact"},
    "address": {"contact", "location"},
    "birth": {"demographic"},
    "gender": {"demographic"},
    "ethnicity": {"ethnicity"},
    "device": {"identifier"},
}


@dataclass
class Score:
    labels: Counter = field(default_factory=Counter)
    found: Counter = field(default_factory=Counter)
    errors: list[str] = field(default_factory=list)

    @property
    def recall(self) -> float:
        return sum(self.found[e] for e in CATEGORIES) / sum(self.labels[e] for e in CATEGORIES)

    @property
    def precision(self) -> float:
        return 1 - self.found["-"] / self.found.total()


def tables(name: str, alone: bool) -> Iterator[dict[str, tuple[str, list[str]]]]:
    """Each table's labels and values by column; if `alone`, each column is its own table."""
    for block in (LABELLED / f"{name}.txt").read_text(encoding="utf-8").split("\n[")[1:]:
        lines = (line.split("|") for line in block.splitlines()[1:])
        columns = {column: (label, values.split(";")) for column, label, values in lines}
        yield from ({column: each} for column, each in columns.items()) if alone else [columns]


def score(name: str, alone: bool) -> Score:
    """Tables are all called `data`, so that their names give nothing away."""
    result = Score()
    for columns in tables(name, alone):
        data = pa.table({column: values for column, (_, values) in columns.items()})
        table = Table("data", tuple(Column(column, "text") for column in columns), data)
        detections = detect([table], load_catalogue())
        for column, (label, _) in columns.items():
            own = [each for each in detections if each.column == column]
            if label != "?":
                hit = any(label == "-" or each.category in CATEGORIES[label] for each in own)
                result.labels[label] += 1
                result.found[label] += hit
                if hit == (label == "-"):
                    result.errors.append(f"{column} ({label}): {[e.detector.name for e in own]}")
    return result


if __name__ == "__main__":
    for name in sys.argv[1:] or ("tuning", "held-out"):
        for alone in (False, True):
            seen = score(name, alone)
            what = f"{name}, {seen.labels.total()} columns {'alone' if alone else 'in tables'}"
            target(f"{what}: recall", seen.recall, at_least=0.9)
            target(f"{what}: precision", seen.precision, at_least=0.7)
            print("      ", ", ".join(f"{e} {seen.found[e]}/{seen.labels[e]}" for e in CATEGORIES))
            if name != "held-out":
                print("".join(f"       {error}\n" for error in seen.errors), end="")
