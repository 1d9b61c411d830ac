"""Made-up card purchases by the guests of the check-ins.

One leak is planted, and no single row holds it: on the day of a visit to a clinic, a guest often
pays for a prescription.
"""

import csv
import io
from datetime import datetime, timedelta
from random import Random

from parborist.demo.checkins import checkins_csv

COLUMNS = ("guest", "time", "item")

_TELLING = "prescription"
_EVERYDAY = ("bus ticket", "newspaper", "parking", "snack", "stamps", "taxi")
_AFTER_A_CLINIC, _OTHERWISE = 0.8, 0.015
_SHOPPING = 0.3
"""The share of check-ins on whose day the guest buys something everyday."""


def purchases_csv() -> str:
    """The table as CSV, in order of time, and the same on every run."""
    random, rows = Random(11), []
    for visit in csv.DictReader(io.StringIO(checkins_csv())):
        time = datetime.fromisoformat(visit["time"])
        chances = {
            _TELLING: _AFTER_A_CLINIC if visit["kind"] == "Clinic" else _OTHERWISE,
            random.choices(_EVERYDAY)[0]: _SHOPPING,
        }
        for item, chance in chances.items():
            if random.random() < chance:
                minutes = int(random.random() * (24 - time.hour - 1) * 60)
                rows.append((visit["guest"], str(time + timedelta(minutes=minutes)), item))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([COLUMNS, *sorted(rows, key=lambda r: r[1])])
    return text.getvalue()
