"""The cheapest set of columns that meets every one of some sets."""

from collections.abc import Callable, Iterable, Iterator, Mapping

MOST_STEPS = 2_000_000


def minimal(sets: Iterable[frozenset[str]]) -> list[frozenset[str]]:
    """The sets that hold no other, smallest first."""
    kept: list[frozenset[str]] = []
    for each in sorted(set(sets), key=lambda each: (len(each), sorted(each))):
        if not any(other <= each for other in kept):
            kept.append(each)
    return kept


def hitting_set(
    sets: Iterable[frozenset[str]],
    worth: Mapping[str, float],
    size: Callable[[str], int] = lambda _: 1,
    most_steps: int = MOST_STEPS,
) -> tuple[set[str], bool]:
    """The fewest columns that meet each set, none of which is empty; of those, the least worth.

    A name may stand for `size` columns. Branch and bound. Also returns whether it is proven best,
    as it is unless the steps ran out.

    >>> hitting_set([frozenset("ab"), frozenset("bc")], dict.fromkeys("abc", 1))
    ({'b'}, True)
    """
    needed = minimal(sets)
    names = sorted(set().union(*needed), key=lambda name: (size(name), worth[name], name))
    bit = {name: 1 << place for place, name in enumerate(names)}
    # One more column always costs more than any difference in worth.
    whole = 1 + sum(worth[name] for name in names)
    cost = {bit[name]: size(name) + worth[name] / whole for name in names}
    masks = [sum(bit[name] for name in each) for each in needed]
    best = _greedy(masks)
    least = sum(cost[each] for each in _bits(best))
    stack, steps = [(masks, 0, 0.0, 0)], 0
    while stack and steps < most_steps:
        left, chosen, spent, barred = stack.pop()
        steps += len(left) + 1
        left = sorted((each & ~barred for each in left if not each & chosen), key=int.bit_count)
        if (left and not left[0]) or spent + _at_least(left, cost) >= least - 1e-12:
            continue
        if not left:
            best, least = chosen, spent
            continue
        for each in reversed(list(_bits(left[0]))):
            stack.append((left, chosen | each, spent + cost[each], left[0] & (each - 1)))
    return {name for name in names if best & bit[name]}, not stack


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield mask & -mask
        mask &= mask - 1


def _at_least(masks: list[int], cost: Mapping[int, float]) -> float:
    """Sets that share no column need one each, and the lowest bit is the cheapest."""
    used, total = 0, 0.0
    for mask in masks:
        if not mask & used:
            used, total = used | mask, total + cost[mask & -mask]
    return total


def _greedy(masks: list[int]) -> int:
    chosen, left = 0, masks
    while left:
        chosen |= max(_bits(left[0]), key=lambda each: sum(mask & each > 0 for mask in left))
        left = [mask for mask in left if not mask & chosen]
    for each in _bits(chosen):
        if all(mask & chosen & ~each for mask in masks):
            chosen &= ~each
    return chosen
