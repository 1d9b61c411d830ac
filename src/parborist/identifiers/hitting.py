"""Minimal hitting sets, by Murakami and Uno's MMCS. Sets of up to 62 columns are bit masks."""

import numpy as np

from parborist.derive.native import kernel
from parborist.identifiers.partitions import Array

WIDEST = 62
_EDGES_COMPARED = 24


@kernel
def _size(mask: int) -> int:
    size = 0
    while mask:
        mask &= mask - 1
        size += 1
    return size


@kernel
def hitting_sets(edges: Array, width: int, size: int, limit: int) -> tuple[Array, bool, int]:
    """The minimal sets of just `size` columns that share a column with each of `edges`.

    Also returns whether larger ones may exist, and the steps taken. It gives up once these pass
    `limit`.
    """
    words = len(edges) // 64 + 1
    hits = np.zeros((width, words), np.int64)
    # For each depth: the edges that no chosen column hits, and those that just one hits.
    missed = np.zeros((size + 1, words), np.int64)
    once = np.zeros((size + 1, words), np.int64)
    for at, edge in enumerate(edges):
        missed[0, at // 64] |= 1 << (at % 64)
        for column in range(width):
            hits[column, at // 64] |= (edge >> column & 1) << (at % 64)
    chosen = np.zeros(size + 1, np.int64)
    allowed = np.zeros(size + 1, np.int64)
    untried = np.zeros(size + 1, np.int64)
    untried[0] = _branch(edges, missed[0], (1 << width) - 1)
    allowed[0] = (1 << width) - 1 & ~untried[0]
    found, larger, steps, depth = [0][:0], False, 0, 0
    while depth >= 0 and steps <= limit:
        if untried[depth] == 0:
            depth -= 1
            continue
        bit = untried[depth] & -untried[depth]
        untried[depth] ^= bit
        remaining = allowed[depth]
        allowed[depth] |= bit
        chosen[depth] = column = _size(bit - 1)
        steps += words + 32
        left = 0
        for w in range(words):
            hit = hits[column, w]
            once[depth + 1, w] = once[depth, w] & ~hit | missed[depth, w] & hit
            missed[depth + 1, w] = missed[depth, w] & ~hit
            left |= missed[depth + 1, w]
        if not _all_needed(hits, chosen[:depth], once[depth + 1]):
            continue
        if depth + 1 == size and left:
            larger = True
        elif depth + 1 == size:
            mask = 0
            for column in chosen[:size]:
                mask |= 1 << column
            found.append(mask)
            steps += 1000
        elif left:
            depth += 1
            untried[depth] = _branch(edges, missed[depth], remaining)
            allowed[depth] = remaining & ~untried[depth]
    return np.array(found), larger, steps


@kernel
def _all_needed(hits: Array, columns: Array, once: Array) -> bool:
    """Whether each column is still the only one to hit some edge."""
    for column in columns:
        for w in range(len(once)):
            if once[w] & hits[column, w]:
                break
        else:
            return False
    return True


@kernel
def _branch(edges: Array, missed: Array, allowed: int) -> int:
    """The allowed columns of a missed edge that has few of them."""
    best, compared = allowed, 0
    for w in range(len(missed)):
        for at in range(64 if missed[w] else 0):
            if missed[w] >> at & 1:
                if _size(edges[w * 64 + at] & allowed) < _size(best):
                    best = edges[w * 64 + at] & allowed
                compared += 1
                if compared == _EDGES_COMPARED:
                    return best
    return best
