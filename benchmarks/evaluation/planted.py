"""Made-up rows with six secrets, each given away by one known query, and columns of noise."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from benchmarks.evaluation.rows import holds, load


@dataclass(frozen=True)
class Leak:
    """The secret follows the query, but for this share of its matches and as many other rows."""

    secret: str
    where: str
    columns: tuple[str, ...]
    noise: float


SHOPS = ", ".join(f"'s{number}'" for number in range(0, 300, 12))
LEAKS = (
    Leak("a_set", f"shop IN ({SHOPS})", ("shop",), 0.15),
    Leak("two_ranges", "age BETWEEN 31 AND 47 AND spent > 71.5", ("age", "spent"), 0.3),
    Leak(
        "word_and_day",
        "contains(basket, 'tea') AND isodow(visit) = 6 AND plan <> 'p0'",
        ("basket", "visit", "plan"),
        0.1,
    ),
    Leak(
        "a_union",
        "(region = 'r1' AND plan = 'p2') OR (age < 30 AND coupon IS NULL)",
        ("region", "plan", "age", "coupon"),
        0.2,
    ),
    Leak(
        "five_deep",
        "member AND online AND gift AND age > 40 AND spent < 60",
        ("member", "online", "gift", "age", "spent"),
        0.25,
    ),
    Leak(
        "six_deep",
        "member AND NOT online AND NOT gift AND coupon IS NOT NULL AND plan <> 'p1' AND age < 55",
        ("member", "online", "gift", "coupon", "plan", "age"),
        0.1,
    ),
)
GOODS = np.array(["tea", "rice", "soap", "milk", "figs", "salt"])


def generate(units: int, state: int) -> pa.Table:
    """`receipt` and `card` tell nothing, but a learner could memorise rows by them."""
    random = np.random.default_rng(state)

    def one_of(letter: str, values: int) -> list[str]:
        return [f"{letter}{each}" for each in random.integers(values, size=units)]

    table = pa.table(
        {
            "receipt": random.integers(10**9, size=units),
            "card": one_of("c", 3000),
            "shop": one_of("s", 300),
            "region": one_of("r", 6),
            "plan": one_of("p", 4),
            "age": random.integers(18, 80, units),
            "spent": random.uniform(0, 100, units).round(2),
            "visit": np.datetime64("2024-01-01") + random.integers(366, size=units),
            "basket": [", ".join(GOODS[row]) or "bag" for row in random.random((units, 6)) < 0.4],
            "coupon": pa.array(one_of("k", 3), mask=random.random(units) < 0.3),
            **{flag: random.random(units) < 0.5 for flag in ("member", "online", "gift")},
        }
    )
    with load(table) as rows:
        for leak in LEAKS:
            met = holds(rows, leak.where)
            flips = leak.noise * np.where(met, 1, met.sum() / (~met).sum())
            secret = met ^ (random.random(units) < flips)
            table = table.append_column(leak.secret, pa.array(secret))
    return table
