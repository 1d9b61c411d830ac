"""Made-up events, and plain ways to check their labels."""

import json
from random import Random

import duckdb
import pyarrow as pa

SEED = "kind = 'clinic'"


def visits(count, *, moves_at=None, start=0):
    """One in eight is a clinic. `wifi` gives that away, and from `moves_at` on `badge` does."""
    for number in range(start, start + count):
        random = Random(number)
        clinic = random.random() < 0.125
        telling = "med" if clinic == (random.random() < 0.98) else random.choice("abc")
        idle = random.choice(["a", "b", "c", "med"])
        moved = moves_at is not None and number >= moves_at
        yield {
            "id": f"{number * 7919 % 1_000_003:06}x",
            "kind": "clinic" if clinic else random.choice(["cafe", "gym"]),
            "wifi": idle if moved else telling,
            "badge": telling if moved else idle,
            "price": round(random.gauss(20, 5), 2),
        }


def text_of(events):
    return "".join(json.dumps(event) + "\n" for event in events)


def events_in(path):
    return [json.loads(line) for line in path.read_bytes().splitlines()]


def unlabelled(events):
    return [{k: v for k, v in event.items() if k != "_privacy"} for event in events]


def matching(sql, events):
    """The places of the events that DuckDB returns for printed SQL."""
    table = pa.Table.from_pylist(events).append_column("_place", pa.array(range(len(events))))
    with duckdb.connect() as connection:
        connection.register("events", table)
        return set(connection.sql(sql).to_arrow_table()["_place"].to_pylist())


def table_of(seed, query, total):
    return len(seed & query), len(seed - query), len(query - seed), total - len(seed | query)
