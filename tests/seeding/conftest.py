import csv
import random

import pytest

KINDS = ["Cafe", "Gym", "Park", "Shop", "Bank", "Cinema", "Clinic", "Mosque"]


@pytest.fixture
def visits(tmp_path):
    """Made-up visits, in which the door gives the kind of place away."""
    draw = random.Random(1)
    path = tmp_path / "visits.csv"
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["guest", "kind", "door", "hour", "salary"])
        for _ in range(400):
            kind, guest = draw.choice(KINDS), draw.choice(["Ann", "Bob", "Cyd"])
            door = f"door {KINDS.index(kind)}"
            rows.writerow([guest, kind, door, draw.randrange(24), draw.randrange(20, 90) * 1000])
    return path
