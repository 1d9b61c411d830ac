"""Made-up guests, their visits, and places. The ill visit clinics, and pay much there."""

from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa

from tests.made import with_gaps


def linked_tables(guests=300, visits=1200):
    generator = np.random.default_rng(0)
    ill, who = generator.random(guests) < 0.25, generator.integers(guests, size=visits)
    treated = ill[who] & (generator.random(visits) < 0.6)
    place = np.where(treated, 0, generator.integers(1, 10, size=visits))
    place += 10 * generator.integers(12, size=visits)
    hours = generator.integers(24 * 40, size=visits).tolist()
    return {
        "guests": pa.table({"id": range(guests), "ill": ill, "age": who[:guests] % 50}),
        "visits": pa.table(
            {
                "guest": with_gaps(who.tolist(), generator, 0.02),
                "place": place,
                "at": [datetime(2024, 1, 1) + timedelta(hours=each) for each in hours],
                "paid": np.where(treated, 95.5, generator.integers(80, size=visits)),
            }
        ),
        "places": pa.table(
            {"id": range(120), "kind": (["clinic"] + ["bar", "gym", "shop"] * 3) * 12}
        ),
    }
