"""The rows to withhold from linked tables, so that none that stays points to one that went."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from parborist.data.dataset import Dataset
from parborist.data.frame import Mask, unpack
from parborist.data.related.keys import Numbers, combined, shared_codes, whole
from parborist.data.related.links import Link, is_unique
from parborist.protection.events import Found
from parborist.scanning.questions import Question


def withheld(
    dataset: Dataset, links: Sequence[Link], questions: Sequence[Question], found: Found
) -> dict[str, Mask]:
    """By table, the marked rows and all that point to them: an orphan would tell what went.

    A row that a finding only looks up, such as a town's, stays for as long as others point to it.
    """
    gone = {name: np.zeros(dataset.table(name).rows, np.bool_) for name in dataset.names}
    spare = {name: rows.copy() for name, rows in gone.items()}
    for table, ids in found.items():
        for name, bits in ids.items():
            seed, _, finding = name.partition(".")
            looked_up = finding and _only_looked_up(questions[int(seed[1:]) - 1], table)
            (spare if looked_up else gone)[table] |= unpack(bits, len(gone[table]))
    pointers = list(_pointers(dataset, links))
    while True:
        before = _count(gone)
        unused = {name: rows.copy() for name, rows in spare.items()}
        for link, own, theirs in pointers:
            gone[link.table] |= (own >= 0) & np.isin(own, theirs[gone[link.other]])
            unused[link.other] &= (theirs < 0) | ~np.isin(theirs, own[~gone[link.table]])
        gone = {name: rows | unused[name] for name, rows in gone.items()}
        if _count(gone) == before:
            return gone


def _count(rows: Mapping[str, Mask]) -> int:
    return sum(int(np.count_nonzero(each)) for each in rows.values())


def _only_looked_up(question: Question, table: str) -> bool:
    units = question.units
    hops = [h for route in units.routes for h in (*route.hops, *route.extras) if h.table == table]
    return bool(hops) and table != units.table and all(h.single and h.link for h in hops)


def _pointers(dataset: Dataset, links: Sequence[Link]) -> Iterator[tuple[Link, Numbers, Numbers]]:
    """Each link that leads to one row, with a code for the key of each row at either end."""
    for link in (side for each in links for side in (each, each.reverse)):
        here, there = dataset.table(link.table), dataset.table(link.other)
        if is_unique(there, link.others):
            ends = zip(link.columns, link.others, strict=True)
            keys = (shared_codes([whole(here.data[a]), whole(there.data[b])]) for a, b in ends)
            codes = combined([np.concatenate(each) for each in keys])
            yield link, codes[: here.rows], codes[here.rows :]
