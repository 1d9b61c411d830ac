"""Learned sets and unions: they find scattered secrets, and memorising scores nothing."""

import numpy as np
import pyarrow as pa
import pytest

import parborist
from tests.made import everything, names, rows_of


def scan(columns, **options):
    return parborist.scan(pa.table(columns), ["secret = true"], **options).seeds[0]


def labels(prefix, codes):
    return np.char.add(prefix, codes.astype(str))


def pockets(rows, seed=0):
    """A secret in six pockets, none a third of it, and a noisy copy of the first column."""
    generator = np.random.default_rng(seed)
    a, b, c, d = generator.integers(6, size=(4, rows))
    twin = np.where(generator.random(rows) < 0.9, a, c)
    secret = (a == b) & (d > 0)
    named = zip(("a", "b", "c", "d", "twin"), (a, b, c, d, twin), strict=True)
    return {"secret": secret, **{name: labels("v", codes) for name, codes in named}}


def test_a_set_of_values_is_found_and_scored_on_held_out_rows():
    venue = np.random.default_rng(0).integers(600, size=6000)
    (finding,) = scan({"secret": venue % 20 == 0, "venue": labels("v", venue)}).findings
    assert (finding.method, finding.verdict) == ("held-out", "confirmed")
    assert finding.value > 0.95
    assert finding.text == "venue is one of 30 values"


@pytest.mark.parametrize("rows", [300, 20_000])
def test_unique_ids_reveal_nothing(rows):
    generator = np.random.default_rng(0)
    ids = generator.permutation(rows)
    secret = generator.random(rows) < 0.3
    seed = scan({"secret": secret, "id": ids, "mail": np.char.add(labels("u", ids), "@x.org")})
    assert seed.findings == []
    assert all(abs(each.value) < 0.25 for each in seed.near_misses)


def test_a_set_of_words_is_found():
    generator = np.random.default_rng(0)
    first, last = generator.integers(80, size=3000), generator.integers(3000, size=3000)
    name = np.char.add(labels("Given", first), labels(" Family", last))
    top = scan({"secret": first % 3 == 0, "name": name}).findings[0]
    assert top.text == "name contains one of 27 words"
    assert top.value > 0.95


@pytest.mark.parametrize("rows", [1500, 20_000])
def test_a_union_finds_what_no_and_does_and_holds_on_new_rows(rows):
    top = scan(pockets(rows)).findings[0]
    assert (top.method, top.verdict) == ("held-out", "confirmed")
    assert 2 < len(top.query.branches) <= 8
    assert names(top) <= {"a", "b", "d"}
    new = pa.table(pockets(5000, seed=1))
    both, matched = (rows_of(top.sql, data=part) for part in (new.filter(new["secret"]), new))
    assert 2 * both / (matched + sum(new["secret"].to_pylist())) > 0.9
    without = scan(pockets(rows), functions="eq,ne,in")
    assert not any(each.verdict == "confirmed" for each in without.findings)


def test_the_next_way_in_is_reported_too():
    findings = scan(pockets(20_000)).findings
    assert any("a" not in names(each) and "twin" in names(each) for each in findings)


def test_depth_and_functions_bound_learned_queries():
    assert max(len(each.columns) for each in everything(scan(pockets(3000), depth=2))) == 2
    generator = np.random.default_rng(0)
    x = generator.integers(40, size=3000)
    columns = {"secret": x % 7 < 2, "x": x, "y": labels("a b", x % 7)}
    for allowed in ({"eq"}, {"within", "ne"}, {"word", "union"}):
        found = everything(scan(columns, functions=list(allowed)))
        assert {pair.function for each in found for pair in each.query.pairs} <= allowed


def test_bounds_are_refined_past_the_grid():
    generator = np.random.default_rng(0)
    lati, long = generator.random((2, 30_000)).round(5)
    secret = (abs(lati - 0.5) < 0.11) & (abs(long - 0.3) < 0.13) | (generator.random(30_000) < 0.01)
    top = scan({"secret": secret, "lati": lati, "long": long}).findings[0]
    assert top.counts.query_only < 0.02 * top.counts.both
    assert top.value > 0.88
