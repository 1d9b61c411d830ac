"""Compiled loops over stripped partitions.

A partition lists the rows of each group of equal values. It is *stripped* of the groups with
fewer than k members: those rows are singled out, and stay so whatever columns are added. Column
sets come sorted, so each reuses the partitions of the prefix that it shares with the last.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from parborist.derive.native import kernel

Array = NDArray[Any]

COUNT, DIFFER, BLAME = range(3)
BLAMED = 3
"""Values that are named for each set."""

# Unsigned indices spare numba a test for negative ones at every access.
_index: Any = np.uint64
_ZERO, _ONE, _TWO = map(_index, range(3))


@kernel
def walk(
    codes: Array, person: Array, k: int, sets: Array, task: int, offsets: Array, value_rows: Array
) -> Array:
    """A row of results for each row of `sets`, which holds column numbers and then -1.

    codes: for each column, each row's value as a number from 0.
    person: each row's person, in rising order; empty if rows are counted.
    offsets, value_rows: `value_rows[offsets[column] + code]` rows hold a value.

    COUNT gives the rows or people singled out. DIFFER gives the columns, as bits, in which two
    rows differ that the set fails to tell apart, or -1 for a key. BLAME gives pairs of a value's
    place in `value_rows` and the rows that are put down to it, or -1.
    """
    n = codes.shape[1]
    depth = sets.shape[1]
    results = np.full((len(sets), 2 * BLAMED), -1, np.int64)
    rows = np.empty((depth + 1, n), np.uint32)
    ends = np.empty((depth + 1, n // 2 + 1), np.uint32)
    groups = np.zeros(depth + 1, np.int64)
    kept = np.zeros(depth + 1, np.int64)
    out = np.empty(n, np.uint32)
    scratch = np.zeros((4, n + 1), np.uint32)
    tally = np.zeros(len(value_rows) if task == BLAME else n, np.int64)
    path = np.full(depth + 1, -1, np.int64)
    for row in range(n):
        rows[0, row] = row
    groups[0], ends[0, 0], kept[0] = 1, n, n
    quick = task == COUNT and len(person) == 0
    for i in range(len(sets)):
        size = depth
        while sets[i, size - 1] < 0:
            size -= 1
        for d in range(size - quick):
            if path[d] != sets[i, d]:
                path[d], path[d + 1] = sets[i, d], -1
                before, after = (rows[d], ends[d, : groups[d]]), (rows[d + 1], ends[d + 1])
                groups[d + 1], kept[d + 1] = _refine(
                    codes[path[d]], person, k, before, after, scratch
                )
        if quick:
            d = size - 1
            stripped = _count(codes[sets[i, d]], k, rows[d], ends[d, : groups[d]], scratch)
            results[i, 0] = n - kept[d] + stripped
            continue
        if task == DIFFER:
            results[i, 0] = _difference(codes, rows[size], ends[size, : groups[size]])
            continue
        for d in range(size):
            for at in range(kept[d + 1], kept[d]):
                out[at] = rows[d + 1, at]
        if task == BLAME:
            _blame(codes, sets[i, :size], out[kept[size] :], offsets, value_rows, tally, results[i])
            continue
        results[i, 0] = 0
        for at in range(kept[size], n):
            results[i, 0] += tally[person[out[at]]] != i + 1
            tally[person[out[at]]] = i + 1
    return results


@kernel
def _count(values: Array, k: int, rows: Array, ends: Array, scratch: Array) -> int:
    """The rows that one more column would strip."""
    sizes, seen = scratch[0], scratch[1]
    stripped, start = 0, _ZERO
    for end in ends:
        distinct = _ZERO
        for at in range(start, _index(end)):
            value = values[rows[at]]
            seen[distinct] = value
            distinct += _index(sizes[value] == 0)
            sizes[value] += 1
        for at in range(distinct):
            size = int(sizes[seen[at]])
            stripped += size * (size < k)
            sizes[seen[at]] = 0
        start = _index(end)
    return stripped


@kernel
def _refine(
    values: Array,
    person: Array,
    k: int,
    partition: tuple[Array, Array],
    into: tuple[Array, Array],
    scratch: Array,
) -> tuple[int, int]:
    """Split each group by one more column. Returns the groups and the rows that are kept.

    Kept rows fill the new list from the front and stripped ones from the back, which needs no
    branch. Rows keep their order, so within a group those of one person stay together.
    """
    (rows, ends), (new_rows, new_ends) = partition, into
    sizes, seen, people, place = scratch[0], scratch[1], scratch[2], scratch[3]
    per = len(person) > 0
    groups = front = start = _ZERO
    back = _index(ends[-1] if len(ends) else 0)
    for last in ends:
        first, end, start = start, _index(last), _index(last)
        if end - first == _TWO and not per:
            one, other = rows[first], rows[first + _ONE]
            keep = _index((values[one] == values[other]) & (k == 2))
            back -= _TWO - _TWO * keep
            to = front if keep else back
            new_rows[to], new_rows[to + _ONE] = one, other
            front += _TWO * keep
            new_ends[groups] = front
            groups += keep
            continue
        distinct = _ZERO
        for at in range(first, end):
            value = values[rows[at]]
            if per and (sizes[value] == 0 or place[value] != person[rows[at]]):
                people[value] = people[value] + 1 if sizes[value] else 1
                place[value] = person[rows[at]]
            seen[distinct] = value
            distinct += _index(sizes[value] == 0)
            sizes[value] += 1
        for at in range(distinct):
            value = seen[at]
            size = _index(sizes[value])
            keep = _index((people[value] if per else sizes[value]) >= k)
            back -= size - size * keep
            place[value] = front * keep + back * (_ONE - keep)
            front += size * keep
            new_ends[groups] = front
            groups += keep
            sizes[value] = 0
        for at in range(first, end):
            value = values[rows[at]]
            new_rows[place[value]] = rows[at]
            place[value] += 1
    return int(groups), int(front)


@kernel
def _difference(codes: Array, rows: Array, ends: Array) -> int:
    """The smallest difference between neighbours in a group, of a sample of them."""
    best, fewest, start = -1, len(codes) + 1, 0
    tries = 32 + (ends[-1] // 16 if len(ends) else 0)
    for end in ends:
        for at in range(start + 1, end):
            differing = size = 0
            for column in range(len(codes)):
                differs = int(codes[column, rows[at]] != codes[column, rows[at - 1]])
                differing |= differs << column
                size += differs
            if size < fewest:
                best, fewest = differing, size
            tries -= 1
            if tries == 0:
                return best
        start = end
    return best


@kernel
def _blame(
    codes: Array,
    columns: Array,
    singled_out: Array,
    offsets: Array,
    value_rows: Array,
    tally: Array,
    result: Array,
) -> None:
    """Put each row down to its rarest value, and keep the values that weigh most.

    A value's weight is the rows put down to it, times their share of all rows that hold it.
    """
    rarest = np.empty(len(singled_out), np.int64)
    for at, row in enumerate(singled_out):
        best = offsets[columns[0]] + codes[columns[0], row]
        for column in columns[1:]:
            value = offsets[column] + codes[column, row]
            if value_rows[value] < value_rows[best]:
                best = value
        rarest[at] = best
        tally[best] += 1
    weights = np.zeros(BLAMED)
    for value in rarest:
        rows, tally[value] = tally[value], 0
        weight = rows * rows / value_rows[value]
        for rank in range(BLAMED if weight > weights[-1] else 0):
            if weight > weights[rank]:
                weights[rank], weight = weight, weights[rank]
                result[2 * rank], value = value, result[2 * rank]
                result[2 * rank + 1], rows = rows, result[2 * rank + 1]
