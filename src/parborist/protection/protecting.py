"""The steps of `protect`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from parborist.data.dataset import Dataset
from parborist.data.frame import Mask, ones, pack
from parborist.data.sources import open_data
from parborist.errors import ParboristError, unknown
from parborist.protection import cautions
from parborist.protection.applying import tally
from parborist.protection.copies import raw_of, reduced
from parborist.protection.destination import Destination
from parborist.protection.dropping import Leak, Outcome, fewest_columns
from parborist.protection.events import marked_rows
from parborist.protection.frames import in_memory
from parborist.protection.marks import marks_of, revealing
from parborist.protection.model import PRIVACY, KeptTable, Protection, Reason, Secret, StillLeaks
from parborist.protection.needs import Needs, needs_of
from parborist.protection.refusals import impossible
from parborist.protection.searching import asked, questions_of
from parborist.protection.withholding import withheld
from parborist.protection.worth import worth
from parborist.report.model import Finding, SeedReport
from parborist.scanning.questions import Question
from parborist.scanning.requests import Seeds
from parborist.scanning.scan import Scanner

MARGIN = 0.05

Kept = dict[str, Mask]
"""By table, the rows that stay; all of them for a table that is not named."""


def protect(
    data: Any,
    seeds: Seeds = None,
    *,
    seed: Seeds = None,
    by: str = "columns",
    keep: str | Sequence[str] | None = None,
    margin: float | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    **options: Any,
) -> Protection:
    """Make a copy of the data that doesn't give the seeds away.

    by: "columns" drops the fewest columns, never one of `keep`, such that a scan of the rest finds
        nothing that beats chance, at `margin` below alpha. "rows" withholds the rows that a seed
        or a finding marks.
    out: a file to write, or a folder for several tables. One that exists needs `force`.
    options: as for `scan`. Columns given as `exclude` are dropped in either case.

    Returns what was removed and why; without `out`, the copy is its `data`. Raises ParboristError
    for bad usage or input, and if no safe copy can be made: its `result` then says what leaks.
    """
    if by not in ("columns", "rows"):
        raise unknown("way to protect by", str(by), ("columns", "rows"))
    requests, chosen = asked([seeds, seed], options, "Name the secret to protect")
    limit = _limit(chosen.search.alpha, margin, by)
    chosen = replace(chosen, search=replace(chosen.search, alpha=limit, all=False))
    target = None if out is None else Destination.of(out, force, data, [*options.values()])
    chosen.search.progress("Reading the data")
    with open_data(data, chosen.reading) as dataset:
        if target:
            target.check_tables({e.name: raw_of(e).layout for e in dataset.entries.values()})
        scanner = Scanner(dataset, chosen)
        questions = questions_of(scanner, requests)
        names = [keep] if isinstance(keep, str) else keep or ()
        kept = {column for name in names for column in _columns(scanner, name)}
        gone = _not_for_sharing(scanner, kept, by)
        gone += _through_views(dataset, questions, kept, gone)
        if by == "columns":
            result, rows = _by_columns(scanner, questions, gone, kept), Kept()
        else:
            result, rows = _by_rows(scanner, questions, gone)
        chosen.search.progress("Writing the copy")
        return _delivered(data, dataset, questions, result, rows, target)


def _limit(alpha: float, margin: float | None, by: str) -> float:
    if margin is None:
        margin = min(MARGIN, alpha / 2) if by == "columns" else 0
    if not (isinstance(margin, int | float) and 0 <= margin <= alpha):
        raise ParboristError(f"--margin takes a number from 0 up to alpha, which is {alpha}.")
    return round(alpha - margin, 12)


def _columns(scanner: Scanner, name: str) -> list[str]:
    """The source columns behind the name of a column or of an attribute."""
    defined = scanner.asker.defined.attributes
    read = {f"{table}.{each.name}": each.columns for table in defined for each in defined[table]}
    return [column for each in scanner.asker.named(name) for column in read.get(each, [each])]


def _every_column(dataset: Dataset) -> dict[str, tuple[str, str]]:
    return {f"{t}.{name}": (t, name) for t in dataset.names for name in dataset.columns(t)}


def _not_for_sharing(scanner: Scanner, keep: set[str], by: str) -> list[Reason]:
    columns, excluded = _every_column(scanner.dataset), scanner.asker.excluded
    if both := keep & excluded:
        raise ParboristError(f"{min(both)} is under both --keep and --exclude. Choose one.")
    if derived := excluded - set(columns):
        raise ParboristError(
            f"{min(derived)} is an attribute, and anyone with its columns can work it out. "
            "Exclude one of those, or leave out its --attribute."
        )
    gone = [Reason(column, "excluded") for column in columns if column in excluded]
    labels = [column for column, (_, name) in columns.items() if name == PRIVACY]
    labels = [column for column in labels if by == "columns" and column not in keep | excluded]
    return gone + [Reason(column, "labels") for column in labels]


def _through_views(
    dataset: Dataset, questions: Sequence[Question], keep: set[str], gone: Sequence[Reason]
) -> list[Reason]:
    """Views repeat the data of tables, so the side that no seed is about is left out."""
    views = {name for name, entry in dataset.entries.items() if entry.view}
    columns, taken = _every_column(dataset), {each.column for each in gone}
    read = {name for each in questions for name in (*each.seed.columns, f"{each.units.table}.*")}
    seeded = {t for t in dataset.names for c in [*dataset.columns(t), "*"] if f"{t}.{c}" in read}
    wanted = seeded | {columns[name][0] for name in keep}
    out = (set(dataset.names) if seeded & views else views) - wanted
    return [
        Reason(c, "view") for c, (table, _) in columns.items() if table in out and c not in taken
    ]


def _by_columns(
    scanner: Scanner, questions: Sequence[Question], gone: list[Reason], keep: set[str]
) -> Protection:
    dataset = scanner.dataset
    columns = _every_column(dataset)
    worths = {key: worth(dataset.table(t).data[name]) for key, (t, name) in columns.items()}
    needs = needs_of(dataset, questions, keep)
    outcome = fewest_columns(scanner, questions, [each.column for each in gone], needs, worths)
    chosen = [c for c in columns if c in outcome.dropped and all(c != g.column for g in gone)]
    strongest = (each for seed in outcome.seeds if (each := _strongest(seed)))
    notes = cautions.by_columns(outcome.questions, outcome.seeds, scanner.options.search.alpha)
    result = replace(
        _result("columns", scanner, outcome.seeds, [*outcome.warnings, *notes]),
        remaining=list(strongest),
        reasons=[*(_reason(column, outcome, needs) for column in chosen), *gone],
        scans=outcome.scans,
        fewest=outcome.fewest,
    )
    if outcome.stuck:
        leaking = [leak.finding for leak in outcome.stuck if leak.finding]
        leaking.sort(key=lambda each: -abs(each.value))
        failed = replace(result, safe=False, remaining=leaking, reasons=[])
        message = impossible(outcome.stuck, outcome.questions, needs, keep)
        raise StillLeaks(message, _counted(dataset, failed, {}))
    return result


def _strongest(seed: SeedReport) -> Finding | None:
    return max([*revealing(seed), *seed.near_misses], key=lambda f: abs(f.value), default=None)


def _reason(column: str, outcome: Outcome, needs: Needs) -> Reason:
    """The leak that would be back with this column: the secret, else the strongest finding."""
    others = outcome.dropped - {column}

    def weight(leak: Leak) -> tuple[bool, float]:
        alone = not needs.lost(leak.columns, others)
        return alone, abs(leak.finding.value) - len(leak.columns) / 50 if leak.finding else 2

    reading = (each for each in outcome.leaks if any(column in needs.of(c) for c in each.columns))
    leak = max(reading, key=weight)
    if (finding := leak.finding) is None:
        return Reason(column, "secret", leak.seed)
    evidence = finding.text, finding.sql, finding.value, finding.interval
    return Reason(column, "finding", leak.seed, *evidence)


def _by_rows(
    scanner: Scanner, questions: Sequence[Question], gone: list[Reason]
) -> tuple[Protection, Kept]:
    for question in questions:
        if question.secret is not None:
            raise ParboristError(
                f"All of {question.seed.english()} is secret, so --by rows would withhold every "
                "row. Use --by columns, or a seed with a condition."
            )
    report, dataset = scanner.report(questions), scanner.dataset
    marks = marks_of(report)
    found = marked_rows(scanner.asker.dataset, marks)
    sizes = {name: dataset.table(name).rows for name in found}
    links = scanner.asker.relations.links
    rows = {t: ~each for t, each in withheld(dataset, links, questions, found).items()}
    counts = {
        table: {name: ones(bits & ~kept) for name, bits in ids.items()}
        for table, ids in found.items()
        for kept in [pack(rows[table])]
    }
    result = replace(
        _result("rows", scanner, report.seeds, report.warnings),
        reasons=gone,
        withheld=tally({mark.id: mark.text for mark in marks}, counts, sizes),
    )
    if empty := [each.table for each in report.seeds if not np.any(rows.get(each.table, True))]:
        leaking = [finding for seed in report.seeds for finding in revealing(seed)]
        raise StillLeaks(
            f"Every row of {empty[0]} holds the secret or gives it away, so nothing was written. "
            "Use --by columns.",
            _counted(dataset, replace(result, safe=False, remaining=leaking), rows),
        )
    return result, rows


def _result(
    by: Any, scanner: Scanner, seeds: Sequence[SeedReport], warnings: Sequence[str]
) -> Protection:
    """A result in which nothing is removed or counted yet."""
    secrets = [Secret(seed.id, seed.text, seed.search) for seed in seeds]
    notes = list(dict.fromkeys([*scanner.dataset.warnings, *warnings]))
    limit = scanner.options.search.alpha
    return Protection(by, True, [], 0, [], [], [], 1.0, [], secrets, limit, 1, False, notes)


def _dropped(dataset: Dataset, result: Protection, table: str) -> set[str]:
    columns = {reason.column for reason in result.reasons}
    return {name for name in dataset.columns(table) if f"{table}.{name}" in columns}


def _kept_tables(dataset: Dataset, result: Protection, rows: Kept) -> Iterator[KeptTable]:
    for name in dataset.names:
        size, width = dataset.table(name).rows, len(dataset.columns(name))
        left = int(np.count_nonzero(rows[name])) if name in rows else size
        yield KeptTable(name, size, left, width, width - len(_dropped(dataset, result, name)))


def _counted(dataset: Dataset, result: Protection, rows: Mapping[str, Mask]) -> Protection:
    tables = list(_kept_tables(dataset, result, dict(rows)))
    cells = sum(table.rows * table.columns for table in tables)
    return replace(
        result,
        dropped_columns=[reason.column for reason in result.reasons],
        dropped_rows=sum(table.rows - table.kept_rows for table in tables),
        kept_share=sum(table.kept_rows * table.kept_columns for table in tables) / max(cells, 1),
        tables=tables,
    )


def _delivered(
    data: Any,
    dataset: Dataset,
    questions: Sequence[Question],
    result: Protection,
    rows: Kept,
    target: Destination | None,
) -> Protection:
    result = _counted(dataset, result, rows)
    names = [table.name for table in result.tables if table.kept_columns]
    if not names:
        raise StillLeaks(
            "Every column would have to go, so nothing was written. Try --by rows.",
            replace(result, safe=False),
        )
    result = replace(result, warnings=[*result.warnings, *cautions.unsearched(questions, names)])
    copies = [reduced(dataset.entry(t), _dropped(dataset, result, t), rows.get(t)) for t in names]
    if target is None:
        return replace(result, data=in_memory(data, copies, dataset.names))
    notes = target.write(copies)
    return replace(result, out=str(target.path), warnings=[*result.warnings, *notes])
