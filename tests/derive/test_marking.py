"""The kernels for large frames give the bits that Arrow's own tests give."""

import numpy as np
import pyarrow as pa
import pytest

import parborist
from parborist.data.frame import Frame
from parborist.derive import marking
from parborist.query.attribute import Attribute
from parborist.query.pairs import Values, Within
from tests.made import mixed_table

EXTREMES = {
    "number": pa.array([-np.inf, -2.5, -0.0, 0.0, 5e-324, 1.0, 1e308, np.inf, None]),
    "integer": pa.array([-(2**63), -1, 0, 1, 2**53 + 1, 2**63 - 1, None]),
    "date": pa.array([-400, 0, 1, 20_000, None], pa.date32()),
    "timestamp": pa.array([-(10**12), 0, 1, 10**15, None], pa.timestamp("us")),
}


@pytest.mark.parametrize("kind", EXTREMES)
@pytest.mark.parametrize("rows", [1, 64, 5000])
def test_every_range_and_set_of_extreme_values(monkeypatch, kind, rows):
    monkeypatch.setattr(marking, "LARGE", 0)
    values = EXTREMES[kind].take(np.random.default_rng(0).integers(len(EXTREMES[kind]), size=rows))
    frame = Frame(pa.table({"x": pa.chunked_array([values[: rows // 3], values[rows // 3 :]])}))
    x, bounds = Attribute("x", kind, ("t.x",)), EXTREMES[kind].to_pylist()
    pairs = [
        Within(x, low, high, *flags)
        for low in bounds
        for high in bounds
        for flags in [(False, False, False), (True, True, False), (False, False, True)]
        if (low, high) != (None, None)
    ]
    pairs += [Values(x, tuple(bounds[:n]), n % 2 == 1, n % 3 == 0) for n in range(len(bounds))]
    pairs += [Values(x, (each,)) for each in bounds[:-1]] + [Values(x, negated=True)]
    expected = np.array([frame.pair_bits(pair) for pair in pairs])
    assert np.array_equal(marking.Marker(frame).bitsets(pairs), expected)


def test_a_scan_gives_the_same_report_either_way(monkeypatch):
    table = mixed_table(np.random.default_rng(3), 700)
    small = parborist.scan(table, ["secret = true"], depth=3)
    monkeypatch.setattr(marking, "LARGE", 0)
    assert parborist.scan(table, ["secret = true"], depth=3) == small
