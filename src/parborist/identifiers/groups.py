"""Which rows a set of columns puts in a small group."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from parborist.data import arrays
from parborist.data.frame import Bits, Frame, pack


def in_small_groups(
    frame: Frame, sets: Sequence[tuple[str, ...]], per: Sequence[str], k: int
) -> list[Bits]:
    """For each set, the rows in its groups of fewer than `k` rows, or people by `per`."""

    @lru_cache(maxsize=16)
    def groups(names: tuple[str, ...]) -> NDArray[np.int32]:
        if not names:
            return np.zeros(frame.units, np.int32)
        keys = groups(names[:-1]).astype(np.int64) << 32 | frame.dictionary(names[-1])[0]
        return arrays.view(pc.dictionary_encode(arrays.from_numpy(keys)).indices, np.int32)

    def small(names: tuple[str, ...]) -> Bits:
        members = group = groups(names)
        if per:
            members = group[np.unique(groups((*names, *per)), return_index=True)[1]]
        return pack(np.bincount(members)[group] < k)

    found = {names: small(names) for names in sorted(set(sets))}
    return [found[names] for names in sets]
