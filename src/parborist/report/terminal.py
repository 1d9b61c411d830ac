"""The report as text for a terminal: the answer first, and about a screen for each seed."""

from parborist.query.text import counted
from parborist.report import detections, wording
from parborist.report.choosing import by_exposure, bypassed, in_order, nearest_misses, telling
from parborist.report.model import DataInfo, Finding, Overview, Report, SeedReport
from parborist.report.screen import Screen
from parborist.report.shortening import clipped, short_sql
from parborist.stats.kappa import kappa

_LINES, _LINES_AMONG_MANY = 34, 26
_MANY_SEEDS = 4
_MOST_FINDINGS = 4
_MOST_MISSES = 3
_MOST_BRANCHES = 3
_MOST_SQL, _MOST_PIPED_SQL = 180, 300
_LONGEST_SET = 5
_MOST_LEFT_OUT = 8
_INDENT = 8
_MARGIN = " " * _INDENT
_STYLES = ("bold", "bold yellow", "bold yellow", "bold red")


def print_report(report: Report) -> None:
    """Print the report on stdout."""
    screen = Screen()
    data = report.data
    screen.say(f"Scanned {wording.subject(data)}: {wording.scanned(data)}.", style="dim")
    for note in wording.conditions(report):
        screen.say(note)
    if report.overview is not None:
        _overview(screen, report, report.overview)
    if len(report.seeds) > 1:
        _summary(screen, report)
    many = len(report.seeds) >= _MANY_SEEDS
    shown: list[Finding] = []
    for seed in by_exposure(report.seeds):
        if seed.findings or not many:
            shown += _fitted(screen, report, seed, _LINES_AMONG_MANY if many else _LINES)
    if many:
        shown += _unrevealed(screen, data, [seed for seed in report.seeds if not seed.findings])
    screen.gap()
    if not report.seeds:
        screen.say(wording.NO_SEEDS, style="bold")
    if shown:
        screen.say(wording.scale(report), style="dim")
    if any(map(_differs_from_counts, shown)):
        screen.say(wording.held_out(data), style="dim")
    if report.warnings:
        warnings = counted(len(report.warnings), "warning")
        screen.say(f"The scan gave {warnings}, which a saved report also holds.", style="yellow")
    if report.seeds:
        screen.say("See more with --out report.html, or all of it with --format json.", style="dim")
    screen.show()


def _differs_from_counts(finding: Finding) -> bool:
    if finding.method != "held-out" or finding.counts is None:
        return False
    return bool(abs(kappa(*finding.counts.cells) - finding.value) >= 0.01)


def _overview(screen: Screen, report: Report, overview: Overview) -> None:
    categories = detections.categories(report)
    screen.gap()
    if categories:
        screen.say("Personal data found, by GDPR category", style="bold")
    else:
        screen.say("No personal data was recognised, though there may be some.", style="bold")
    labels = [f"{each.name} ({each.article})" for each in categories]
    for label, each in zip(labels, categories, strict=True):
        margin = f"  {label:{min(max(map(len, labels)), 30)}}  "
        columns = wording.column_names(report.data, each.columns, 5)
        screen.say(f"{columns}: ", (each.outcome, _STYLES[each.level]), margin=margin)
    screen.gap()
    direct = wording.column_names(report.data, detections.identifiers(report), 20)
    screen.say(("Direct identifiers: ", "bold"), f"{direct or 'none recognised'}.")
    if overview.left_out:
        left_out = [clipped(text, 80) for text in overview.left_out[:_MOST_LEFT_OUT]]
        if more := len(overview.left_out) - len(left_out):
            left_out.append(f"and {more:,} more")
        title = f"{counted(len(overview.left_out), 'suggested seed')} left out: "
        screen.say((title, "bold"), "; ".join(left_out), ". Scan any of them with --seed.")
    screen.say(wording.NOT_A_VERDICT)


def _summary(screen: Screen, report: Report) -> None:
    screen.gap()
    screen.say(wording.answer(report), style="bold")
    widest = max(len(seed.id) for seed in report.seeds)
    for seed in by_exposure(report.seeds):
        state = wording.status(seed)
        by = f", by {wording.given_away_by(report.data, seed, 2)}" if state else ""
        outcome = (wording.STATUS[state].lower(), _STYLES[state])
        secret = clipped(seed.text, 80)
        screen.say(f"{secret}: ", outcome, by, margin=(f"  {seed.id:{widest}}  ", "dim"))


def _fitted(screen: Screen, report: Report, seed: SeedReport, room: int) -> list[Finding]:
    """Add the seed with as many findings as fit in `room` lines, and return those."""
    chosen = telling(seed.findings, _MOST_FINDINGS) or nearest_misses(seed, _MOST_MISSES)
    screen.gap()
    start = len(screen.lines)
    while True:
        _seed(screen, report, seed, in_order(chosen))
        if len(screen.lines) - start <= room or len(chosen) <= 1:
            return chosen
        del screen.lines[start:]
        chosen = chosen[:-1]


def _unrevealed(screen: Screen, data: DataInfo, seeds: list[SeedReport]) -> list[Finding]:
    """Add a few lines for each of many seeds with no finding, and return the misses shown."""
    shown = []
    if seeds:
        screen.gap()
        screen.say(f"No way was found to tell {counted(len(seeds), 'secret')}", style="bold")
        screen.say(wording.NO_ALL_CLEAR, " The nearest misses:")
    for seed in seeds:
        screen.gap()
        depth = f" (exhaustive to depth {seed.search.exhaustive_depth})"
        label = (f"{seed.id:>{_INDENT - 2}}  ", "dim")
        screen.say((wording.secret(seed), "bold"), (depth, "dim"), margin=label)
        for miss in nearest_misses(seed, 1):
            screen.say(clipped(miss.text, 160), margin=_score(miss))
            screen.say(
                wording.meaning(wording.about(data, seed), miss), margin=_MARGIN, style="dim"
            )
            shown.append(miss)
    return shown


def _score(finding: Finding) -> str:
    return f"{wording.number(finding.value):>{_INDENT - 2}}  "


def _seed(screen: Screen, report: Report, seed: SeedReport, shown: list[Finding]) -> None:
    data = wording.about(report.data, seed)
    label = (f"{seed.id}  " if len(report.seeds) > 1 else "", "dim")
    screen.say(wording.headline(seed), margin=label, style=_STYLES[wording.status(seed)])
    screen.say(wording.extent(data, seed))
    if not seed.findings:
        screen.say(wording.searched(seed.search))
        screen.say(wording.NO_ALL_CLEAR, " The nearest misses:" if shown else "")
    for finding in shown:
        _finding(screen, data, finding)
    if seed.findings:
        _bypassed(screen, seed)
        screen.gap()
        _rest(screen, data, seed, shown)
        screen.say(wording.searched(seed.search), style="dim")


def _finding(screen: Screen, data: DataInfo, finding: Finding) -> None:
    screen.gap()
    score = (_score(finding), "bold")
    branches = wording.statements(finding)
    if len(branches) == 1:
        screen.say(branches[0], margin=score, style="bold")
    else:
        screen.say(f"any of these {len(branches)}:", margin=score, style="bold")
        kept = branches if len(branches) <= _MOST_BRANCHES + 1 else branches[:_MOST_BRANCHES]
        for branch in kept:
            screen.say(branch, margin=f"{_MARGIN}- ", style="bold")
        if more := len(branches) - len(kept):
            screen.say(f"and {more} more", margin=f"{_MARGIN}- ")
    screen.say(wording.meaning(data, finding), margin=_MARGIN)
    screen.say(wording.certainty(data, finding), f" ({finding.id})", margin=_MARGIN, style="dim")
    most = _MOST_SQL if screen.on_terminal else _MOST_PIPED_SQL
    screen.sql(short_sql(finding.sql, most, _LONGEST_SET), _INDENT)


def _bypassed(screen: Screen, seed: SeedReport) -> None:
    texts = {finding.id: clipped(finding.text, 70) for finding in seed.findings}
    for reason, most in (("explained", 1), ("redundant", 3)):
        queries = bypassed(seed, reason)
        if queries:
            screen.gap()
        for query in queries[:most]:
            screen.say(clipped(query.text, 160), margin=_score(query))
            by = f'"{texts[query.by]}" ({query.by})' if query.by in texts else "another finding"
            if reason == "explained":
                screen.say(f"Explained by {by}.", margin=_MARGIN)
                screen.say(wording.EXPLAINED, margin=_MARGIN, style="dim")
            else:
                screen.say(f"Redundant beside {by}.", margin=_MARGIN, style="dim")
        if more := len(queries[most:]):
            others = counted(more, f"more {reason} query", f"more {reason} queries")
            screen.say(f"And {others}.", margin=_MARGIN, style="dim")


def _rest(screen: Screen, data: DataInfo, seed: SeedReport, shown: list[Finding]) -> None:
    """Say how many findings were not shown, and which further columns they read."""
    ids = {finding.id for finding in shown}
    rest = [finding for finding in seed.findings if finding.id not in ids]
    if rest:
        seen = {name for finding in shown for name in finding.columns}
        other = list(dict.fromkeys(n for each in rest for n in each.columns if n not in seen))
        through = f"also through {wording.column_names(data, other, 4)}"
        lucky = sum(finding.chance for finding in rest)
        screen.say(
            f"{counted(len(rest), 'more way')} not shown, ",
            through if other else "through the same columns",
            f"; {lucky:,} may be chance." if lucky else ".",
        )
    if any(finding.chance for finding in shown):
        screen.say("May be chance: ", wording.chance(data))
