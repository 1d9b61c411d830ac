"""Kernels that choose the best pair for some units.

Tables of equal kappa lie on a straight line, so raising kappa is raising the *gain*: the sum of
`is_seed - threshold` over the matched units. A pair's gain comes from one histogram: `sums[code]`
holds how many other and seed units have each code. Code 0 is a missing value.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from parborist.data.frame import Mask
from parborist.derive.bitsets import Sums
from parborist.derive.encoding import Codes
from parborist.derive.native import kernel

Floats: TypeAlias = NDArray[np.float64]

RANGE, SET, MEMBERS = 0, 1, 2
MANY, EQUAL, UNEQUAL, MISSING = 1, 2, 4, 8
"""What a facet's pair may be: a set, one value, all but one, and true of a missing value."""
RARE = 1
"""In a set, the code of values seen only once: like unseen ones, they follow the rest."""

FEW = 12
PRIOR_UNITS = (0.01, 1.5, 6.0)
PER_VALUE = 0.02


@kernel
def choose(
    cells: Codes,
    context: Mask,
    facets: Sums,
    costs: Floats,
    layout: Sums,
    starts: Sums,
    held: Codes,
    threshold: float,
    cost: float,
    gains: Floats,
) -> tuple[int, Mask, Mask, bool, float, int]:
    """The best pair on one of `facets` for the units of `context`.

    `cells[unit, facet]` is twice the code's place among all facets' codes, plus one for a seed
    unit. `layout[facet]` is that facet's first place, size, kind, flags and number of members.
    Fills `gains` with what each facet's pair would gain on new units, less `costs`. Returns the
    best facet or -1, the codes that it allows, the members that it names, whether unnamed values
    are allowed, its gain on these very units, and the work done.
    """
    flat = np.empty(2 * (layout[-1, 0] + layout[-1, 1]), np.int32)
    work = 0
    for facet in facets:
        flat[2 * layout[facet, 0] : 2 * (layout[facet, 0] + layout[facet, 1])] = 0
    units = np.empty(len(context) + 1, np.uint32)
    size = 0
    for unit in range(len(context)):
        units[size] = unit
        size += context[unit]
    columns = facets.astype(np.uint32)
    for unit in units[:size]:
        row = cells[unit]
        for column in columns:
            flat[np.uint32(row[column])] += 1
    best, best_gain, best_rest, raw = -1, -np.inf, False, 0.0
    best_allowed = best_named = np.zeros(0, np.bool_)
    for place, facet in enumerate(facets):
        first, codes, kind, flags, members = layout[facet]
        sums = flat[2 * first : 2 * (first + codes)].reshape(codes, 2)
        allowed, named = np.zeros(codes, np.bool_), np.zeros(members, np.bool_)
        rest = False
        if kind == RANGE:
            gain = _range(sums, flags, threshold, cost, allowed)
        elif kind == SET:
            gain, rest = _set(sums, flags, threshold, cost, allowed)
        else:
            own = starts[first : first + codes + 1]
            gain, rest = _members(sums, own, held, flags, threshold, cost, allowed, named)
            work += 3 * (own[-1] - own[0])
        work += size + 8 * codes
        gains[place] = gain - costs[place]
        if gains[place] > best_gain + 1e-9:
            best, best_gain, best_rest, raw = facet, gains[place], rest, 0.0
            best_allowed, best_named = allowed, named
            for code in range(codes):
                raw += allowed[code] * _gain(sums[code, 1], sums[code, 0], threshold)
    return best, best_allowed, best_named, best_rest, raw, work + len(context)


@kernel
def matched(allowed: Mask, codes: Codes) -> Mask:
    """The units whose code is allowed. Several times as quick as `allowed[codes]`."""
    found = np.empty(len(codes), np.bool_)
    for unit in range(len(codes)):
        found[unit] = allowed[np.uint32(codes[unit])]
    return found


@kernel
def _gain(seeds: float, others: float, threshold: float) -> float:
    return seeds * (1 - threshold) - others * threshold


@kernel
def _range(sums: Codes, flags: int, threshold: float, cost: float, allowed: Mask) -> float:
    """The run of codes with the greatest gain (Kadane's method); a second bound costs extra."""
    last = len(sums) - 1
    best, low, high = -np.inf, 0, 0
    running = 0.0
    least, after = 0.0, 1  # the lowest running sum so far, less the cost of a bound there
    for code in range(1, last + 1):
        if code > 1 and running + cost / 2 < least:
            least, after = running + cost / 2, code
        running += _gain(sums[code, 1], sums[code, 0], threshold)
        gain = running - least - (cost / 2 if code < last else 0.0)
        if gain > best and (after > 1 or code < last):
            best, low, high = gain, after, code
    if best + cost / 2 <= 0:
        return -np.inf
    # Where no unit lies next to a bound, put the bound in the middle of the gap.
    while low < high and sums[low, 0] + sums[low, 1] == 0 and low > 1:
        low += 1
    below, above = low, high
    while below > 1 and sums[below - 1, 0] + sums[below - 1, 1] == 0:
        below -= 1
    while above < last and sums[above + 1, 0] + sums[above + 1, 1] == 0:
        above += 1
    low, high = (low + below + 1) // 2, (high + above) // 2
    allowed[low : high + 1] = True
    absent = _gain(sums[0, 1], sums[0, 0], threshold) - cost / 2
    allowed[0] = flags & MISSING != 0 and absent > 0
    return best + cost / 2 + (float(absent) if allowed[0] else 0.0)


@kernel
def _departs(seeds: int, others: int, threshold: float, pull: float, sign: float) -> bool:
    """Whether a value's own units outweigh `pull`, which draws it to the side of the rest."""
    return sign * _gain(seeds, others, threshold) > pull


@kernel
def _totals(sums: Codes, threshold: float) -> tuple[float, float]:
    """The gain of all units, and its size for one unit."""
    seeds = others = 0
    for code in range(len(sums)):
        seeds, others = seeds + sums[code, 1], others + sums[code, 0]
    total = _gain(seeds, others, threshold)
    return total, abs(total) / max(seeds + others, 1)


@kernel
def _set(
    sums: Codes, flags: int, threshold: float, cost: float, allowed: Mask
) -> tuple[float, bool]:
    """The best set of values. Its gain is what each unit would add had it been left out."""
    total, lean = _totals(sums, threshold)
    given = total - _gain(sums[0, 1], sums[0, 0], threshold)
    best, single, rest = 0.0, -1, False
    for code in range(len(sums)):
        own = _gain(sums[code, 1], sums[code, 0], threshold)
        if code != RARE and sums[code, 0] + sums[code, 1] > 0:
            if flags & (EQUAL if code else MISSING) and own > best + 1e-9:
                best, single, rest = own, code, False
            without = given - own if code else given
            if flags & (UNEQUAL if code else MISSING) and without > best + 1e-9:
                best, single, rest = without, code, True
    sign = -1.0 if total > 0 else 1.0
    first = 0 if flags & MISSING else RARE
    best_pull = -1.0
    for prior in PRIOR_UNITS:
        pull = prior * lean + (prior > 2) * cost / 8
        gain = 0.0 if total <= 0 else total if flags & MISSING else given
        for code in range(first, len(sums) if flags & MANY else 0):
            others, seeds = sums[code, 0], sums[code, 1]
            if code == RARE or seeds + others == 0:
                continue
            departs = _departs(seeds, others, threshold, pull, sign)
            gain -= departs * (PER_VALUE * (1 - threshold) if seeds + others <= FEW else cost / 16)
            if seeds + others <= FEW:
                hit = seeds * _departs(seeds - 1, others, threshold, pull, sign)
                wrong = others * _departs(seeds, others - 1, threshold, pull, sign)
                gain += sign * _gain(hit, wrong, threshold)
            else:  # the same on average (Stein's estimate), without its jumps
                own = sign * _gain(seeds, others, threshold)
                variance = seeds * (1 - threshold) ** 2 + others * threshold**2
                luck = 0.4 * np.sqrt(variance) * np.exp(-((own - pull) ** 2) / (2 * variance))
                gain += departs * own - luck
        if flags & MANY and gain > best + 1e-9:
            best, best_pull, rest = gain, pull, total > 0
    if best <= 0:
        return -np.inf, False
    for code in range(len(sums)):
        departs = code == single
        if best_pull >= 0:
            departs = _departs(sums[code, 1], sums[code, 0], threshold, best_pull, sign)
        allowed[code] = rest != (departs and code != RARE)
    if not flags & MISSING or (best_pull < 0 and rest):
        allowed[0] = False
    return best, rest


@kernel
def _members(
    sums: Codes,
    starts: Sums,
    held: Codes,
    flags: int,
    threshold: float,
    cost: float,
    allowed: Mask,
    named: Mask,
) -> tuple[float, bool]:
    """The best member (word) to ask for or against, or the best set of them."""
    counts = np.zeros((len(named), 2), np.int32)
    for code in range(1, len(sums)):
        if sums[code, 0] + sums[code, 1]:
            for link in range(starts[code], starts[code + 1]):
                counts[held[link], 0] += sums[code, 0]
                counts[held[link], 1] += sums[code, 1]
    given, lean = _totals(sums[1:], threshold)
    sign = -1.0 if given > 0 else 1.0
    pull = PRIOR_UNITS[1] * lean
    best, single, rest = 0.0, -1, False
    worth = np.zeros(len(named))
    for member in range(len(named)):
        own = _gain(counts[member, 1], counts[member, 0], threshold)
        worth[member] = sign * own if sign * own > pull and flags & MANY else 0.0
        if counts[member, 0] + counts[member, 1] and max(own, given - own) > best + 1e-9:
            best, single, rest = max(own, given - own), member, given - own > own
    # Credit each code to its best member, and keep the members that earn something of their own.
    earned = np.zeros(len(named))
    for code in range(1, len(sums)):
        if sums[code, 0] + sums[code, 1]:
            top, owner = 0.0, -1
            for link in range(starts[code], starts[code + 1]):
                if worth[held[link]] > top:
                    top, owner = worth[held[link]], held[link]
            if owner >= 0:
                earned[owner] += sign * _gain(sums[code, 1], sums[code, 0], threshold)
    gain = max(given, 0.0)
    for member in range(len(named)):
        few = counts[member, 0] + counts[member, 1] <= FEW
        named[member] = earned[member] > (0.0 if few else cost / 4)
        gain -= named[member] * (PER_VALUE * (1 - threshold) if few else cost / 4)
    for code in range(1, len(sums)):
        hit = wrong = False
        for link in range(starts[code], starts[code + 1] if sums[code, 0] + sums[code, 1] else 0):
            others, seeds = counts[held[link], 0], counts[held[link], 1]
            if seeds + others <= FEW:
                hit |= _departs(seeds - 1, others, threshold, pull, sign)
                wrong |= _departs(seeds, others - 1, threshold, pull, sign)
            elif named[held[link]]:
                hit = wrong = True
        gain += sign * _gain(hit * sums[code, 1], wrong * sums[code, 0], threshold)
    if gain > best + 1e-9 and named.any():
        best, rest = gain, given > 0
    elif single >= 0:
        named[:] = False
        named[single] = True
    else:
        return -np.inf, False
    for code in range(1, len(sums)):
        allowed[code] = rest
        for link in range(starts[code], starts[code + 1]):
            if named[held[link]]:
                allowed[code] = not rest
    absent = _gain(sums[0, 1], sums[0, 0], threshold) - cost / 2
    allowed[0] = flags & MISSING != 0 and absent > 0
    return best + allowed[0] * absent, rest
