"""`protect` for a whole column, one value of which is given away though the column is not."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

from parborist import ParboristError, protect, scan

ROWS = 3000


def people(values):
    """Only the first of `values` shows in `club`, and less well in `paper`."""
    random = np.random.default_rng(5)
    which = random.integers(0, len(values), ROWS)
    told = which == 0
    return pd.DataFrame(
        {
            "id": random.permutation(ROWS),
            "secret": np.asarray(values)[which],
            "club": np.where(told, "oak", random.choice(["elm", "ash"], ROWS)),
            "paper": np.where(told & (random.random(ROWS) < 0.8), "Post", "Times"),
            "pet": random.choice(["cat", "dog"], ROWS),
        }
    )


KINDS = {
    "categories": [f"o'{letter}" for letter in "abcdefghij"],
    "a scale": [5, 1, 2, 3, 4, 6, 7, 8, 9],
    "measurements": [50.5, *range(10, 100, 10)],
    "dates": pd.to_datetime([f"2020-0{month}-01" for month in (5, 1, 2, 3, 4, 6, 7, 8, 9)]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_value_that_is_given_away_is_protected(kind):
    data = people(KINDS[kind])
    assert cohen_kappa_score(data.secret == KINDS[kind][0], data.club == "oak") == 1
    assert not scan(data, "secret", alpha=0.45).seeds[0].findings
    result = protect(data, "secret")
    assert list(result.data) == ["id", "pet"]
    assert [seed.id for seed in result.seeds] == ["s1", "s2"]
    assert result.fewest and not result.warnings


def test_keeping_the_column_that_tells_a_value_is_refused(tmp_path):
    with pytest.raises(ParboristError, match=r"club is oak.*secret is .*o'a"):
        protect(people(KINDS["categories"]), "secret", keep="club", out=tmp_path / "copy.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("options", [{}, {"table": "visits"}, {"table": "visits", "per": "id"}])
def test_a_value_told_by_another_table_is_protected(options):
    data = people(KINDS["categories"])
    tables = {"people": data[["id", "secret"]], "visits": data[["id", "club", "pet"]]}
    result = protect(tables, "people.secret", link="visits.id = people.id", **options)
    assert result.dropped_columns == ["people.secret", "visits.club"]


def test_a_value_of_an_attribute_is_protected():
    data = people(KINDS["categories"])
    result = protect(data, "loud", attribute="loud=upper(secret)")
    assert list(result.data) == ["id", "pet"]
