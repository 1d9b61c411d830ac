"""The exact search beside pysubgroup's Apriori, on OkCupid resampled to 180,000 rows.

Both look for the best AND of up to four equalities or missing values, by kappa, and must agree.
"""

import json
import time

import numpy as np
import pyarrow.csv

import parborist
from benchmarks.measure import DATA, PARBORIST, SCRATCH, peer_python, run, show, target
from parborist.data.sources import open_data

ROWS = 180_000
COLUMN, VALUE = "job", "student"
PEER = """
import sys, time, pandas as pd, pysubgroup as ps

class Kappa(ps.SimplePositivesQF, ps.BoundedInterestingnessMeasure):
    def kappa(self, q, t):
        n, s, q, t = (1.0 * each for each in (*self.dataset_statistics, q, t))
        return 2 * (n * t - s * q) / (s * (n - q) + q * (n - s))

    def evaluate(self, subgroup, target, data, statistics=None):
        return self.kappa(*self.ensure_statistics(subgroup, target, data, statistics))

    def optimistic_estimate(self, subgroup, target, data, statistics=None):
        t = self.ensure_statistics(subgroup, target, data, statistics).positives_count
        return self.kappa(t, t)

path, column, value = sys.argv[1:]
data = pd.read_csv(path)
started = time.perf_counter()
space = [
    ps.EqualitySelector(name, each)
    for name in data.columns.drop(column)
    for each in data[name].unique()
]
task = ps.SubgroupDiscoveryTask(
    data, ps.BinaryTarget(column, value), space, Kappa(), result_set_size=1, depth=4, min_quality=0
)
best = ps.Apriori(use_numba=False).execute(task).results[0][0]
print(best, time.perf_counter() - started)
"""


def main() -> None:
    with open_data(DATA / "okcupid.csv.gz") as dataset:
        table = dataset.table("okcupid").data
    table = table.take(np.random.default_rng(0).integers(len(table), size=ROWS))
    SCRATCH.mkdir(parents=True, exist_ok=True)
    path = SCRATCH / "okcupid.csv"
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="needed"))

    python = peer_python("pysubgroup", "pysubgroup==0.9.0", "numpy<2", "pandas<3")
    peer = run(python, "-c", PEER, path, COLUMN, VALUE, repeats=1)
    their_best, their_search = map(float, peer.output.split())
    seed = f"{COLUMN} = '{VALUE}'"
    flags = ["--functions", "eq,null", "--depth", 4, "--exhaustive", "--format", "json"]
    ours = run(*PARBORIST, "scan", path, "--seed", seed, *flags)
    (found,) = json.loads(ours.output)["seeds"]
    best = max(each["value"] for each in found["findings"] + found["near_misses"])
    show(f"pysubgroup, best kappa {their_best:.6f}", peer)
    show(f"parborist, best kappa {best:.6f}", ours)
    target("difference in best kappa", abs(best - their_best), at_most=1e-9)
    target("times faster, whole process", peer.seconds / ours.seconds, at_least=10)

    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        parborist.scan(table, [seed], functions="eq,null", depth=4, exhaustive=True)
        seconds.append(time.perf_counter() - started)
    print(f"From a table in memory: {min(seconds):.2f} s against {their_search:.1f} s")
    print(f"times faster, search alone: {their_search / min(seconds):.0f} (toward 100)")


if __name__ == "__main__":
    main()
