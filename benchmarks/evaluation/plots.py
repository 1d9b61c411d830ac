"""The plots of docs/evaluation.md."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from benchmarks.evaluation.figures import Results, precision, recall
from benchmarks.evaluation.scenarios import PLAIN, SAMPLED, STREAM, SUFFICIENT, Outcome

# Lines often coincide, so each lies narrower and smaller on the one before.
STYLES = {
    SUFFICIENT: {"color": "#0072b2", "marker": "o", "markersize": 10, "linewidth": 3},
    STREAM: {"color": "#56c596", "marker": "s", "markersize": 5, "linewidth": 1.5},
    SAMPLED: {"color": "#e69f00", "marker": "D", "markersize": 5, "linewidth": 2},
    PLAIN: {"color": "#8b1a1a", "marker": "x", "markersize": 5, "linewidth": 1, "linestyle": "--"},
}
PAPER = {recall: (0.90, 0.97), precision: (0.93, 0.93)}
PANELS = (
    ("Recall\nwith possible", recall, True),
    ("Precision\nconfirmed only", precision, False),
    ("Recall\nconfirmed only", recall, False),
    ("Precision\nwith possible", precision, True),
)
Measure = Callable[..., float]


def draw(results: Results, folder: Path) -> None:
    seeds = range(1, max(each.number for each in results.outcomes) + 1)
    figures = {
        "seeds": _grid(results, "Number of seeds", seeds, _of_first_seeds),
        "depth": _grid(results, "Columns in the query", range(1, 9), _at_depth),
        "time": _time(results),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / f"evaluation-{name}.png", dpi=90)


def _of_first_seeds(measure: Measure, outcomes: list[Outcome], possible: bool, x: int) -> float:
    return measure([each for each in outcomes if each.number <= x], possible=possible)


def _at_depth(measure: Measure, outcomes: list[Outcome], possible: bool, x: int) -> float:
    return measure(outcomes, possible=possible, depth=x)


def _grid(results: Results, label: str, steps: Sequence[int], point: Measure) -> Figure:
    figure = Figure((10.5, 8), layout="constrained")
    grid = figure.subplots(len(PANELS), len(results.seeds), sharex=True, sharey="row")
    for row, (title, measure, possible) in zip(grid, PANELS, strict=True):
        for axes, study in zip(row, results.seeds, strict=True):
            for scenario, style in STYLES.items():
                values = [point(measure, results.of(study, scenario), possible, x) for x in steps]
                axes.plot(steps, values, label=scenario, **style)
            axes.axhspan(*PAPER[measure], color="0.85", lw=2, zorder=0, label="the paper")
            axes.spines[["top", "right"]].set_visible(False)
            axes.margins(y=0.1)
        row[0].set_ylabel(title)
        row[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        row[0].yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        low, high = row[0].get_ylim()
        row[0].set_yticks([tick for tick in row[0].get_yticks() if max(low, 0) <= tick < 1.001])
        row[0].set_ylim(low, high)
    for top, bottom, study in zip(grid[0], grid[-1], results.seeds, strict=True):
        top.set_title(study)
        bottom.set(xlabel=label, xticks=steps)
    handles = grid[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=5, frameon=False)
    return figure


def _time(results: Results) -> Figure:
    figure = Figure((5.5, 2.8), layout="constrained")
    axes = figure.subplots()
    for (study, seconds), marker in zip(results.seconds.items(), "os", strict=True):
        axes.plot(list(seconds), list(seconds.values()), marker=marker, label=study)
    axes.set(xlabel="--depth", ylabel="CPU seconds, all seeds", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure
