"""What a report says in words. Every view uses these, and escapes them in its own way."""

from collections.abc import Sequence
from dataclasses import replace

from parborist.query.text import counted, listed
from parborist.report.choosing import routes, sureness
from parborist.report.model import DataInfo, Finding, Report, Search, SeedReport
from parborist.report.shortening import clipped

NOT_A_VERDICT = "This is evidence for a review, not a legal verdict."
NO_ALL_CLEAR = "That is no all-clear: a deeper query, or data from elsewhere, may still tell."
NO_SEEDS = (
    "No secret was scanned, so nothing here says that the data is safe. Name one with --seed."
)
REDACTED = "This report is redacted: values and bounds are hidden, and its SQL will not run."
CHANCE = (
    "Among so many queries, a match this good can come up by luck. A real leak about a few {units} "
    "looks the same, so these count as revealing."
)
EXPLAINED = "It adds nothing to that finding, but still leaks if that one is removed."
STATUS = ("No leak found", "Possibly exposed", "Possibly exposed", "Exposed")
"""A seed's state, by the `sureness` of its surest finding."""

LONGEST_NAME = 60
LONGEST_STATEMENT = 240
_BASES = {
    "population": "",
    "bootstrap": " by resampling",
    "simulated": " with simulated rows",
    "held-out": " on held-out {units}",
    "incremental": " on the stream",
}


def noun(data: DataInfo) -> str:
    """What one unit is called."""
    if data.unit in ("row", "event"):
        return data.unit
    return "window" if data.window and not data.per else "group"


def about(data: DataInfo, seed: SeedReport) -> DataInfo:
    """`data` with this seed's kind of unit, which a GROUP BY can set apart from the first's."""
    if data.unit == "event" or seed.units in (0, data.units):
        return data
    if any((each.name, each.rows) == (seed.table, seed.units) for each in data.tables):
        return replace(data, unit="row")
    return replace(data, unit="group") if data.unit == "row" else data


def share(part: int, whole: int) -> str:
    """A percentage that is 0 or 100 only if it is so exactly.

    >>> share(1, 5000), share(99, 16118), share(1, 3), share(999, 1000)
    ('under 0.1%', '0.6%', '33%', 'over 99%')
    """
    percent = 100 * part / whole if whole else 0
    if 0 < percent < 0.1:
        return "under 0.1%"
    if 99 < percent < 100:
        return "over 99%"
    return f"{percent:.1f}%" if 0 < percent < 1 else f"{percent:.0f}%"


def some(words: Sequence[str], most: int, last: str = "and") -> str:
    """A list in a sentence, which counts what it has no room for.

    >>> some("abcde", 3)
    'a, b, c and 2 more'
    """
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return listed(words, last)


def column_name(data: DataInfo, column: str) -> str:
    """A `table.column`, without the table if there is only one."""
    alone = len(data.tables) == 1
    if column.endswith(".*"):
        column = "the row count" if alone else f"the row count of {column[:-2]}"
    elif alone:
        column = column.removeprefix(f"{data.tables[0].name}.")
    return clipped(column, LONGEST_NAME)


def column_names(data: DataInfo, columns: Sequence[str], most: int = 8) -> str:
    return some([column_name(data, column) for column in columns], most)


def subject(data: DataInfo) -> str:
    """The names of the tables scanned."""
    return some([clipped(table.name, LONGEST_NAME) for table in data.tables], 4) or "the data"


def scanned(data: DataInfo) -> str:
    """How much data there is, and what a unit is."""
    columns = counted(sum(len(table.columns) for table in data.tables), "column")
    units = counted(data.units, noun(data))
    if noun(data) == "window":
        units += f" of {data.window}"
    elif noun(data) != data.unit:
        units += f" (one for each {data.unit})"
    elif len(data.tables) > 1 and data.table:
        units += f" of {data.table}"
    return f"{units}, {columns}"


def status(seed: SeedReport) -> int:
    """The `sureness` of the seed's surest finding; 0 if it has none."""
    return max(map(sureness, seed.findings), default=0)


def answer(report: Report) -> str:
    """The whole report in a sentence."""
    total = len(report.seeds)
    states = [status(seed) for seed in report.seeds]
    exposed, possible = states.count(3), states.count(2) + states.count(1)
    if not total:
        return "No secret was scanned"
    if not exposed and not possible:
        return "No leak was found, as far as the search went"
    first = exposed or possible
    which = f"{first:,} of {total:,} secrets"
    if first == total:
        which = {1: "The secret", 2: "Both secrets"}.get(total, f"All {total:,} secrets")
    if not exposed:
        return f"{which} may be exposed"
    more = f", and {possible:,} more may be" if possible else ""
    return f"{which} {'is' if exposed == 1 else 'are'} exposed{more}"


def secret(seed: SeedReport) -> str:
    return clipped(seed.text, LONGEST_STATEMENT)


def headline(seed: SeedReport) -> str:
    """The answer for one seed."""
    goal = f"to tell {'the value of' if seed.whole_column else 'that'} {secret(seed)}"
    if not seed.findings:
        return f"No way was found {goal}"
    return f"{counted(len(seed.findings), 'way' if status(seed) == 3 else 'possible way')} {goal}"


def size(data: DataInfo, seed: SeedReport) -> str:
    """`extent` in a few words."""
    units = counted(seed.matches, noun(about(data, seed)))
    return "the whole column" if seed.whole_column else units


def extent(data: DataInfo, seed: SeedReport) -> str:
    """How many units the seed is about."""
    data, total = about(data, seed), seed.units or data.units
    units = f"{seed.matches:,} of {counted(total, noun(data))}"
    if len(data.tables) > 1 and seed.table and noun(data) == "row":
        units += f" of {clipped(seed.table, LONGEST_NAME)}"
    if seed.whole_column:
        return f"The whole column is secret; {units} have a value."
    return f"The secret holds for {units} ({share(seed.matches, total)})."


def given_away_by(data: DataInfo, seed: SeedReport, most: int = 4) -> str:
    """The smallest sets of columns that reveal the seed."""
    sets = [" + ".join(column_name(data, name) for name in each) for each in routes(seed)]
    if len(sets) > most + 1:
        sets[most:] = [f"{len(sets) - most:,} other combinations"]
    return listed(sets, "or")


def statements(finding: Finding) -> list[str]:
    """The query in English: one statement, or one for each branch of a union."""
    if finding.query is None:
        branches = finding.text.split("; or ")
    else:
        branches = finding.query.sentences() if finding.query.branches[1:] else [finding.text]
    return [clipped(branch, LONGEST_STATEMENT) for branch in branches]


def number(value: float) -> str:
    """A score to two places, which is 1.00 only if it is perfect.

    >>> number(0.998), number(-0.001), number(1)
    ('0.99', '0.00', '1.00')
    """
    return f"{value if abs(value) >= 1 else max(-0.99, min(value, 0.99)):z.2f}"


def meaning(data: DataInfo, finding: Finding) -> str:
    """What the score amounts to in this data."""
    counts = finding.counts
    if counts is None:
        return _column_meaning(finding)
    found, wrong, opening = counts.both, counts.query_only, "Finds"
    if finding.value < 0:
        found, wrong, opening = (
            counts.seed_only,
            counts.neither,
            "Tells by absence: failing it finds",
        )
    secrets = counted(counts.seed, f"secret {noun(data)}")
    if not found:
        return f"{opening} none of the {secrets}."
    which = f"{found:,} of the {secrets}"
    if found == counts.seed:
        which = f"the one secret {noun(data)}" if found == 1 else f"all {secrets}"
    return f"{opening} {which}; {_mistakes(wrong, found + wrong)}."


def _mistakes(wrong: int, picked: int) -> str:
    if not wrong:
        return "never wrong"
    if picked > 100:
        if wrong * 100 < picked:
            return "wrong less than once in 100"
        wrong, picked = min(round(100 * wrong / picked), 99), 100
    return f"wrong {'once' if wrong == 1 else f'{wrong} times'} in {picked}"


def _column_meaning(finding: Finding) -> str:
    percent = f"{float(number(min(abs(finding.value), 1))):.0%}"
    if finding.measure == "tau":
        order = "the same" if finding.value >= 0 else "the opposite"
        return f"Ranks the secret values in {order} order, {percent} of the way to exactly."
    if finding.value < 0:
        return f"Runs against the secret values, {percent} of the way to their opposite."
    if finding.measure == "icc":
        return f"Tracks the secret values, {percent} of the way from a blind guess to exactly."
    if finding.value >= 1:
        return "Names the secret value; never wrong."
    return f"Names the secret value with {percent} fewer mistakes than a blind guess."


def verdict(finding: Finding) -> str:
    """One or a few words on how sure the finding is, or why it was bypassed."""
    if finding.reason:
        return finding.reason.capitalize()
    return ("Near miss", "May be chance", "Possible", "Confirmed")[sureness(finding)]


def certainty(data: DataInfo, finding: Finding) -> str:
    """The verdict with the interval that it rests on."""
    low, high = map(number, finding.interval)
    measure = "ICC" if finding.measure == "icc" else finding.measure
    basis = _BASES[finding.method].format(units=f"{noun(data)}s")
    since = f", counted after the first {finding.since:,}" if finding.since else ""
    return f"{verdict(finding)}: {measure} {low} to {high}{basis}{since}."


def four_counts(data: DataInfo, finding: Finding) -> list[tuple[str, str]]:
    """Each count of the 2x2 table, with what it counts."""
    if finding.counts is None:
        return []
    kinds = [("secret", True), ("secret", False), ("other", True), ("other", False)]
    verbs = {True: ("match", "matches"), False: ("do not", "does not")}
    return [
        (f"{count:,}", f"{kind} {noun(data)}{'s' * (count != 1)} {verbs[matched][count == 1]}")
        for count, (kind, matched) in zip(finding.counts.cells, kinds, strict=True)
    ]


def chance(data: DataInfo) -> str:
    return CHANCE.format(units=f"{noun(data)}s")


def searched(search: Search) -> str:
    """How far the search went."""
    queries = counted(search.queries, "query", "queries")
    if not search.exhaustive_depth:
        return f"Tried {queries}; the search was not exhaustive at any depth."
    depth = search.exhaustive_depth
    deeper = f", partial to {search.reached_depth}" if search.reached_depth > depth else ""
    return f"Tried {queries}: exhaustive to depth {depth} (columns in a query){deeper}."


def scale(report: Report) -> str:
    """How to read a score."""
    return (
        f"A score of 0 is a blind guess and 1 tells all; beyond {report.settings.alpha:g} reveals."
    )


def held_out(data: DataInfo) -> str:
    units = f"{noun(data)}s"
    return f"Held-out scores use {units} that a query was not built from; counts use all {units}."


def conditions(report: Report) -> list[str]:
    """What a reader must know before the findings."""
    data, notes = report.data, []
    if data.links:
        notes.append(f"Links followed: {some(data.links, 8)}.")
    for warning in report.warnings:
        # The title names every table, so one that was passed over is said beside it.
        if warning.startswith("not searched"):
            notes.append(f"N{clipped(warning.rsplit('; ', 1)[0], 600)[1:]}.")
    if report.settings.exclude:
        excluded = column_names(data, report.settings.exclude, 12)
        notes.append(f"Taken as not shared, and so not searched: {excluded}.")
    return notes + [REDACTED] * report.settings.redacted


def category_name(category: str) -> str:
    return category.replace("_", " ").capitalize()
