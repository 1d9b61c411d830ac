"""Finding two or three events whose order tells more than that they all happen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from sqlglot import exp

from parborist.data.frame import Mask
from parborist.data.related.keys import Numbers
from parborist.data.related.routes import select_over
from parborist.derive.related.making import claim, columns_of
from parborist.derive.related.rows import Coded, Made
from parborist.derive.related.study import LEAST_STRENGTH, Study, View
from parborist.query.scopes import narrowed

MOST_EVENTS = 64
MOST_STARTS = 12
MOST_KEPT = 4
NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class _Event:
    """The sampled rows that have one value: their buckets and times."""

    study: Study
    view: View
    code: int
    time: Coded
    buckets: Numbers
    times: Numbers


def sequences(studies: Sequence[Study]) -> Made:
    """The best few among the events of these routes, which share their buckets."""
    events = _events(studies)
    if len(events) < 2:
        return {}
    panel, tried = studies[0].panel, sum(each.tried for each in studies)
    start = np.full(len(panel.label), -NEVER)
    firsts = np.array([_next(e.buckets, e.times, start) for e in events])
    lasts = -np.array([_next(e.buckets, -e.times, start) for e in events])
    happens = firsts < NEVER

    def strengths(holds: Mask) -> np.ndarray:
        both = np.count_nonzero(holds & panel.label, axis=1)
        return panel.strengths(both, np.count_nonzero(holds, axis=1) - both)

    def follows(order: Sequence[int]) -> Mask:
        return _follows([(events[e].buckets, events[e].times) for e in order], len(start))

    ordered = np.array([strengths(first < lasts) for first in firsts])
    gains = ordered - np.array([strengths(each & happens) for each in happens])
    np.fill_diagonal(gains, 0)
    ranked = np.argsort(-(ordered * (gains > 0) + gains), axis=None, kind="stable")[:MOST_STARTS]
    found: dict[bytes, tuple[float, tuple[int, ...]]] = {}
    for a, b in (divmod(int(each), len(events)) for each in ranked):
        after = _next(events[b].buckets, events[b].times, firsts[a])
        before = -_next(events[a].buckets, -events[a].times, -lasts[b])
        later, earlier = (int(np.argmax(strengths(h))) for h in (after < lasts, firsts < before))
        orders: list[tuple[int, ...]] = [(a, b), (a, b, later), (earlier, a, b)]
        for order in orders:
            holds, together = follows(order), happens[list(order)].all(axis=0)
            simpler = [follows(part) & together for part in (order[1:], order[:-1])]
            if (
                len(set(order)) > 1
                and panel.strength(holds) >= LEAST_STRENGTH
                and panel.tells(holds, None, float(tried) ** len(order))
                and all(panel.improves(holds, each, len(events) ** 2) for each in simpler)
            ):
                same = (holds ^ holds[0]).tobytes()
                found[same] = max(
                    found.get(same, (0.0, order)), (panel.strength(holds), order), key=_merit
                )
    made: Made = {}
    for _, order in sorted(found.values(), key=_merit, reverse=True)[:MOST_KEPT]:
        made |= _made([events[each] for each in order])
    return made


def _merit(found: tuple[float, tuple[int, ...]]) -> tuple[float, int]:
    return found[0], -len(found[1])


def _events(studies: Sequence[Study]) -> list[_Event]:
    """By turns those commonest in the seed and those that tell most, each kind of rows once."""
    offers = [offer for study in studies for offer in _offers(study)]
    commonest = sorted(offers, key=lambda each: (-each[0], each[3].coded.field.type != "text"))
    strongest = sorted(offers, key=lambda each: (-each[1], each[3].coded.field.type != "text"))
    events: dict[bytes, _Event] = {}
    for _, _, study, view, atom in (
        o for pair in zip(commonest, strongest, strict=True) for o in pair
    ):
        time = study.rows.time
        assert time is not None
        rows = np.flatnonzero(view.atoms == atom)
        codes = time.codes[study.chosen[rows]]
        buckets, times = study.buckets[rows[codes > 0]], time.numbers[codes[codes > 0]]
        event = _Event(study, view, int(view.lows[atom]), time, buckets, times)
        events.setdefault(buckets.tobytes() + times.tobytes(), event)
        if len(events) == MOST_EVENTS:
            break
    return list(events.values())


def _offers(study: Study) -> Iterator[tuple[int, float, Study, View, int]]:
    time = study.rows.time
    for view in study.views if time in study.fields else ():
        if time and view.kind == "value" and view.coded is not time:
            wrong, both, own = study.tally(view.atoms, len(view.lows))
            strengths = study.panel.strengths(both, wrong)
            for atom in np.flatnonzero((own == 0) | (not study.covers([view.coded, time]))):
                yield int(both[atom]), float(strengths[atom]), study, view, int(atom)


def _next(buckets: Numbers, times: Numbers, since: Numbers) -> Numbers:
    """For each bucket, the first of these times that is later than `since`."""
    found, later = np.full(len(since), NEVER), times > since[buckets]
    np.minimum.at(found, buckets[later], times[later])
    return found


def _follows(events: Sequence[tuple[Numbers, Numbers]], size: int) -> Mask:
    since = np.full(size, -NEVER)
    for buckets, times in events:
        since = _next(buckets, times, since)
    return since < NEVER


def _made(events: Sequence[_Event]) -> Made:
    hops, conditions, every, texts, apart = [], [], [], ["", ""], True
    for place, event in enumerate(events):
        rows, field, suffix = event.study.rows, event.view.coded.field, f"_e{place + 1}"
        test = event.view.test(event.code, event.code)
        meets = test.meets & (event.time.codes > 0)
        every.append((rows.joined.buckets[meets], event.time.numbers[event.time.codes[meets]]))
        hops += rows.route.renamed(suffix).needed([field.hop.alias + suffix])
        conditions.append(replace(test.pair, attribute=field.of_row(suffix)).condition())
        if place:
            earlier = events[place - 1].time.field.sql(f"_e{place}")
            conditions.append(exp.GT(this=event.time.field.sql(suffix), expression=earlier))
        same = place and rows is events[place - 1].study.rows
        lead = "one" if same else f"{rows.route.name} has a row"
        for hide in (False, True):
            texts[hide] += f"{', and later ' * bool(place)}{lead} where {test.pair.english(hide)}"
        apart = apart and event.study.apart([test])
    joined = events[0].study.rows.joined
    select = narrowed(select_over(joined.route.origin, hops, exp.Literal.number(1)), *conditions)
    columns = columns_of([coded for each in events for coded in (each.view.coded, each.time)])
    holds = _follows(every, joined.size)[joined.owners]
    return {claim("sequence", select, columns, texts, apart): pa.array(holds)}
