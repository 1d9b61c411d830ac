"""The report as one HTML file that loads nothing, runs no script and has no inline style.

`body` is the part that other pages can embed beside `stylesheet`; `page` stands alone.
"""

import base64
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from parborist.query.text import counted, visible
from parborist.report import charts, detections, spelling, wording
from parborist.report.choosing import (
    by_exposure,
    bypassed,
    columns_to_withhold,
    in_order,
    nearest_misses,
    sureness,
    telling,
)
from parborist.report.model import Finding, Report, SeedReport
from parborist.report.shortening import clipped, short_sql

MOST_BYTES = 1_900_000
_FEW_SEEDS = 3
"""With more seeds, trees start folded, and the seeds with no finding share one list."""


@dataclass(frozen=True)
class Room:
    """How much is shown for each seed: findings in full, rows of its tree, characters of SQL."""

    cards: int
    rows: int
    sql: int


ROOMS = (
    Room(4, 100, 20_000),
    Room(4, 40, 4_000),
    Room(3, 20, 2_000),
    Room(3, 10, 600),
    Room(1, 3, 300),
)
"""Tried in turn until the page is small enough."""


@dataclass(frozen=True)
class Section:
    """What the page shows of one seed, and a phrase for each kind of query that it leaves out."""

    seed: SeedReport
    cards: list[Finding]
    tree: list[charts.Node]
    left_out: list[str]


def page(report: Report) -> str:
    """The report as a whole HTML document."""
    return standalone(_title(report), body(report))


def notebook(report: Report) -> str:
    """The page in a sandboxed frame, so that neither it nor a notebook restyles the other."""
    document = standalone(_title(report), body(report), framed=True)
    frame = (
        '<iframe sandbox title="parborist report" width="100%" height="720" srcdoc="{}"></iframe>'
    )
    return str(Markup(frame).format(document))


def body(report: Report) -> Markup:
    """The report as an `<article>`, with as much detail as fits in `MOST_BYTES`."""
    excluded = report.settings.exclude
    own = dict.fromkeys(name for seed in report.seeds for name in seed.columns)
    direct = detections.identifiers(report)
    withhold = columns_to_withhold(report.seeds, [*own, *direct], chance=False)
    few = len(report.seeds) <= _FEW_SEEDS
    facts = {
        "few": few,
        "report": report,
        "data": report.data,
        "direct": [name for name in direct if name not in excluded],
        "own_columns": [name for name in own if name not in excluded],
        "withhold": withhold,
        "perhaps": columns_to_withhold(report.seeds, [*own, *direct, *withhold]),
        "map": charts.secrets_map(by_exposure(report.seeds)),
    }
    for room in ROOMS:
        sections = [_section(seed, room, few) for seed in by_exposure(report.seeds)]
        text = render("report.html", sections=sections, room=room, **facts)
        if len(text.encode()) <= MOST_BYTES:
            break
    return text


def standalone(title: str, content: Markup, framed: bool = False) -> str:
    """A whole document around `content`, whose policy allows our stylesheet and nothing else."""
    css = stylesheet()
    digest = base64.b64encode(hashlib.sha256(css.encode()).digest()).decode()
    values = {"title": title, "content": content, "css": Markup(css), "digest": digest}
    return str(render("page.html", framed=framed, **values))


def render(template: str, **values: object) -> Markup:
    """Fill one of the templates."""
    return Markup(environment().get_template(template).render(values))


@cache
def stylesheet() -> str:
    return (files("parborist.report") / "templates" / "report.css").read_text(encoding="utf-8")


@cache
def environment() -> Environment:
    """The templates. They escape every value, and spell out control characters."""
    templates = Environment(
        loader=PackageLoader("parborist.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(wording=wording, detections=detections, spelling=spelling)
    templates.globals.update(counted=counted, span=charts.span, sureness=sureness)
    templates.filters["label_width"] = charts.label_width
    templates.filters.update(
        clipped=clipped, short_sql=short_sql, visible=visible, thousands="{:,}".format
    )
    return templates


def _shown(value: object) -> object:
    return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _title(report: Report) -> str:
    return f"Privacy scan of {wording.subject(report.data)}"


def _section(seed: SeedReport, room: Room, few: bool) -> Section:
    findings = telling(seed.findings, room.rows)
    explained, redundant = bypassed(seed, "explained"), bypassed(seed, "redundant")
    kinds = [
        ("finding", "findings", seed.findings, in_order(findings)),
        ("explained query", "explained queries", explained, explained[: room.rows // 3]),
        ("redundant query", "redundant queries", redundant, redundant[: room.rows // 3]),
    ]
    misses = [] if findings else nearest_misses(seed, min(room.cards, 3) if few else 1)
    return Section(
        seed,
        in_order(findings[: room.cards]) or misses,
        charts.tree(seed, [query for *_, shown in kinds for query in shown]),
        [
            counted(len(every) - len(shown), one, many)
            for one, many, every, shown in kinds
            if len(every) > len(shown)
        ],
    )
