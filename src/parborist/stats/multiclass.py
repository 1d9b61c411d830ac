"""Cohen's kappa for any number of classes, which are numbered from 0."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def multiclass_kappa(first: ArrayLike, second: ArrayLike, counts: ArrayLike) -> Any:
    """Agreement beyond chance, (o - e) / (1 - e) (Cohen 1960); NaN if it is undefined.

    o is the share of units whose two classes agree, and e the sum over classes of the product of
    their two shares. `counts` says how many units have each pair; each row of it gives one value.

    >>> round(float(multiclass_kappa([0, 0, 1, 1, 2], [0, 1, 1, 0, 2], [20, 5, 15, 10, 50])), 3)
    0.76
    """
    a, b, weights = np.asarray(first), np.asarray(second), np.asarray(counts, float)
    total = weights.sum(axis=-1)
    rows, columns = _margins(a, b, weights)
    with np.errstate(invalid="ignore", divide="ignore"):
        return 1 - total * (weights @ (a != b)) / (total**2 - (rows * columns).sum(axis=-1))


def kappa_influence(first: NDArray[Any], second: NDArray[Any], counts: NDArray[Any]) -> Any:
    """How much one unit of each pair (i, j) moves kappa, times the number of units.

    It is ([i = j] - o - (1 - k)(p_.i + p_j. - 2e)) / (1 - e). Its mean square over N is the
    variance of Fleiss, Cohen and Everitt (1969).
    """
    shares = counts / counts.sum()
    a, b = np.unique(np.stack([first, second]), return_inverse=True)[1].reshape(2, -1)
    rows, columns = _margins(a, b, shares)
    observed, expected = shares @ (a == b), rows @ columns
    room = (1 - observed) / (1 - expected)
    return ((a == b) - observed - room * (columns[a] + rows[b] - 2 * expected)) / (1 - expected)


def _margins(first: NDArray[Any], second: NDArray[Any], counts: NDArray[Any]) -> list[Any]:
    classes, places = np.unique(np.stack([first, second]), return_inverse=True)
    tables = counts.reshape(-1, len(first))
    offsets = len(classes) * np.arange(len(tables))[:, None]
    return [
        np.bincount((offsets + side).ravel(), tables.ravel(), len(tables) * len(classes)).reshape(
            *counts.shape[:-1], len(classes)
        )
        for side in places.reshape(2, -1)
    ]
