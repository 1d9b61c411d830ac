"""Every kind of attribute and pair on some units, whatever the seed would have picked."""

from random import Random

import numpy as np

from parborist.derive.encoding import encode
from parborist.derive.options import FUNCTIONS
from parborist.derive.related import making, sequences
from parborist.derive.related.study import Panel, Study
from parborist.derive.related.supply import Secret, Supplier
from parborist.query.attached import Some
from parborist.query.pairs import Values
from parborist.query.query import Query

UNITS = {
    "people": {"table": "people"},
    "visits": {"table": "visits"},
    "calls": {"table": "calls"},
    "per person": {"table": "visits", "per": "person"},
    "per two": {"table": "visits", "per": ["person", "shop"]},
    "per date": {"table": "calls", "per": ["person", "day"]},
    "hours": {"table": "visits", "window": "5h"},
    "days per person": {"table": "visits", "per": "person", "window": "1d"},
}


def every_kind(units, seed):
    """A frame, and a pair or two on each of its attributes."""
    random = Random(seed)
    supplier = Supplier(units, frozenset(FUNCTIONS), ())
    attributes, frame = supplier.supply(Secret(["none"], [], None))
    made = {}
    for routes in supplier._sharing_buckets():
        is_seed = np.arange(frame.units) % 2 == 0
        panel = Panel.of(routes, is_seed, np.arange(frame.units, dtype=np.uint64))
        studies = [
            Study(rows, panel, rows.fields, np.zeros(len(rows.joined.buckets), bool), ["none"])
            for rows in routes
        ]
        for study in (each for each in studies if each.views):
            made |= _picked(study, random)
        events = sequences._events(studies)
        for length in (2, 2, 3) if events else ():
            made |= sequences._made(random.choices(events[:12], k=length))
    frame = frame.extended({each.name: values for each, values in made.items()})
    every = [*units.attributes, *attributes, *made]
    return frame, [pair for each in every for pair in _pairs(frame, each, random)]


def _picked(study, random):
    def test():
        view = random.choice(study.views)
        atom = random.randrange(len(view.lows))
        return view.test(int(view.lows[atom]), int(view.highs[atom]))

    made = making.aggregate(study.rows, "count", None, [test()])
    for size in (1, 2, 3):
        made |= making.some_row(study.rows, [test() for _ in range(size)], apart=False)
    for amount in [each for each in study.fields if each.amount][:1]:
        for call in ("sum", "avg", "min", "max"):
            made |= making.aggregate(study.rows, call, amount, [test()])
    return made


def _pairs(frame, attribute, random):
    encoded = encode(frame, attribute)
    if encoded.members:
        names = encoded.members.names.to_pylist()
        for size in (1, 2)[: len(names)]:
            yield Some(attribute, tuple(random.sample(names, size)), random.random() < 0.5)
    elif attribute.type in ("text", "boolean") and encoded.size > 1:
        yield Values(attribute, (encoded.value(random.randrange(1, encoded.size)),))
    elif encoded.size > 2:
        yield encoded.within(*sorted(random.choices(range(1, encoded.size), k=2)))


def queries(pairs, seed, singles=None):
    """Some pairs alone, one at least of each function, then ANDs and unions of them."""
    random = Random(seed)
    pairs = random.sample(pairs, len(pairs))
    kinds = {(p.attribute.function, p.attribute.type, p.attribute.words): p for p in pairs}
    alone = [*kinds.values(), *pairs[:singles]]
    mixed = [Query((tuple(random.sample(pairs, 2)), (random.choice(pairs),))) for _ in range(4)]
    return [*(Query.of([pair]) for pair in dict.fromkeys(alone)), *mixed]


def counted(units, mask):
    """The rows that a query should return."""
    rows = units.frame.root.data.filter(mask).to_pylist()
    return sorted((tuple(row.values()) for row in rows), key=repr)
