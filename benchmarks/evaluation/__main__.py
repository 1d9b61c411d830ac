"""Run the experiments, print the figures, and put them and the plots into the docs."""

import argparse
import sys
from pathlib import Path

from benchmarks.evaluation import figures, identifiers, plots, scenarios, studies
from benchmarks.evaluation.figures import Results
from benchmarks.evaluation.rows import holds, read
from benchmarks.measure import DATA, SCRATCH, target

DOCS = Path(__file__).parents[2] / "docs"


def experiments(size: studies.Size) -> Results:
    results = Results([], {}, {}, {})
    for name in [*studies.FILES, studies.GENERATED, studies.RARE]:
        _say(f"{name}: finding the truth")
        study = studies.study_of(name, size)
        results.seeds[name] = [(e, int(holds(study.judge, e.where).sum())) for e in study.seeds]
        _say(f"{name}: scanning and streaming")
        results.outcomes.extend(scenarios.outcomes(study, size))
        if name in studies.FILES:
            _say(f"{name}: timing")
            results.seconds[name] = scenarios.cpu_seconds(study, size)
    _say("Quasi-identifiers")
    for name, file in identifiers.FILES.items():
        results.identifiers[name] = identifiers.compare(read(file)[: size.rows])
    return results


def publish(results: Results, folder: Path) -> None:
    tables = figures.tables(results)
    print(*tables.values(), sep="\n")
    for study in results.seeds:
        for scenario, least in figures.TARGETS.items():
            own, where = results.of(study, scenario), f"{study}, {scenario}"
            target(f"{where}: recall with possible", figures.recall(own), at_least=least)
            target(f"{where}: precision of confirmed", figures.precision(own), at_least=least)
    plots.draw(results, folder / "images")
    page = figures.filled((DOCS / "evaluation.md").read_text(), tables)
    (folder / "evaluation.md").write_text(page)
    _say(f"Wrote {folder / 'evaluation.md'} and its plots")


def _say(step: str) -> None:
    print(step, file=sys.stderr, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.evaluation", description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="try it on few rows and seeds; leave the docs alone"
    )
    quick = parser.parse_args().quick
    if not DATA.is_dir():
        parser.error(f"the data is not in {DATA}; docs/evaluation.md says what it needs")
    publish(experiments(studies.QUICK if quick else studies.FULL), SCRATCH if quick else DOCS)


if __name__ == "__main__":
    main()
