import numpy as np
import pyarrow as pa
import pytest

from parborist import scan


def made_up_visits(rows=400, seed=0):
    """`ward` tells the secret, `fit` tells it by its absence, and the rest is noise."""
    random = np.random.default_rng(seed)
    ill = random.random(rows) < 0.35
    return pa.table(
        {
            "ill": np.where(ill, "yes", "no"),
            "ward": np.where(ill, "7", random.choice(["1", "2", "A"], rows)),
            "age": np.where(ill, random.integers(66, 90, rows), random.integers(20, 70, rows)),
            "fit": pa.array(np.where(ill, "", "fit"), mask=ill | (random.random(rows) < 0.05)),
            "town": random.choice(["Oslo", "Bergen, west", 'The "Bay"'], rows),
        }
    )


@pytest.fixture(scope="session")
def visits():
    return made_up_visits()


@pytest.fixture(scope="session")
def report(visits):
    return scan(visits, "ill = 'yes'", depth=2)
