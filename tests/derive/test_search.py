"""What the search finds, and what it must not, on made-up tables."""

from itertools import product

import numpy as np
import pyarrow as pa
import pytest

import parborist
from parborist.derive import search
from parborist.derive.bitsets import count_ands, restrict
from parborist.derive.sides import sides_of
from parborist.stats.counts import Counts
from parborist.stats.kappa import kappa
from parborist.stats.verdict import score
from tests.made import everything, names


def scan(columns, seed="secret = true", **options):
    return parborist.scan(pa.table(columns), [seed], **options).seeds[0]


def flipped(values, generator, share):
    return values ^ (generator.random(len(values)) < share)


@pytest.mark.parametrize(("density", "words"), [(0.002, 2100), (0.5, 2100), (0.1, 9001)])
def test_the_kernel_counts_like_numpy(density, words):
    generator = np.random.default_rng(0)
    masks = generator.random((6, 64 * words)) < [[density], [density], *[[0.6]] * 4]
    bitsets = np.packbits(masks, axis=1, bitorder="little").view(np.uint64)
    nodes = np.array(sorted(generator.integers(6, size=(300, 3)).tolist()), np.int32)
    assert count_ands(bitsets, nodes).tolist() == [masks[n].all(axis=0).sum() for n in nodes]
    some = np.flatnonzero(generator.random(masks.shape[1]) < 0.01)
    expected = [masks[node][:, some].all(axis=0).sum() for node in nodes]
    assert count_ands(restrict(bitsets, some), nodes).tolist() == expected


@pytest.mark.parametrize(("units", "matches"), [(30, 12), (400, 1), (400, 7), (90, 40)])
def test_the_bound_loses_no_possible_query(units, matches):
    sides = {side.sign: side for side in sides_of(units, matches, 0.5)}
    ruled_out = 0
    for both in range(matches + 1):
        for wrong in range(min(units - matches, 45) + 1):
            counts = Counts.of(units, matches, both + wrong, both)
            excess = counts.both * counts.neither - counts.seed_only * counts.query_only
            side = sides.get(int(np.sign(excess)))
            if side and not side.may_reveal(*side.split(both, both + wrong)):
                ruled_out += 1
                assert score(counts, 0.5, 1, 1).verdict is None, counts
    assert ruled_out or units == 30


def test_absence_reveals():
    generator = np.random.default_rng(0)
    secret = generator.random(2000) < 0.5
    note = np.where(flipped(secret, generator, 0.05), generator.integers(2, 500, 2000), 1)
    seed = scan({"secret": secret, "note": note}, functions="eq")
    assert seed.findings[0].value == pytest.approx(-0.9, abs=0.03)
    assert seed.findings[0].verdict == "confirmed"


def test_few_random_secrets_get_a_confirmed_finding():
    generator = np.random.default_rng(0)
    columns = {f"x{i}": generator.normal(size=1500) for i in range(40)}
    order = {"order": generator.permutation(1500)}
    sizes = np.geomspace(1, 300, 20).round().astype(int)
    seeds = [f'"order" BETWEEN {40 * i} AND {40 * i + size - 1}' for i, size in enumerate(sizes)]
    report = parborist.scan(pa.table({**order, **columns}), seeds)
    verdicts = [{each.verdict for each in seed.findings} for seed in report.seeds]
    assert sum("confirmed" in each for each in verdicts) <= 1
    assert all(each.chance for each in report.seeds[0].findings)
    assert report.seeds[0].findings


def test_rain_explains_few_pedestrians():
    generator = np.random.default_rng(0)
    rain = generator.random(20_000) < 0.35
    weather = {
        "river": np.where(flipped(rain, generator, 0.06), "high", "low"),
        "pedestrians": np.where(flipped(rain, generator, 0.1), "few", "many"),
        "rain": np.where(rain, "yes", "no"),
    }
    seed = scan(weather, "river = 'high'")
    assert [names(each) for each in seed.findings] == [{"rain"}]
    assert {(*names(each), each.reason, each.by) for each in seed.bypassed} == {
        ("pedestrians", "explained", seed.findings[0].id)
    }
    scarce = scan({name: values[:300] for name, values in weather.items()}, "river = 'high'")
    assert scarce.bypassed == []


@pytest.mark.parametrize("noise", [0, 0.02])
def test_equivalent_leaks_both_stay(noise):
    generator = np.random.default_rng(0)
    secret = generator.random(20_000) < 0.1
    leak = flipped(secret, generator, noise)
    seed = scan({"secret": secret, "wifi": leak, "receipt": leak})
    assert [names(each) for each in seed.findings] == [{"wifi"}, {"receipt"}]


def test_leaks_of_one_column_that_give_other_rows_away_both_stay():
    drug = np.array(["a"] * 100 + ["b"] * 95 + ["c"] * 1805)
    seed = scan({"secret": drug != "c", "drug": drug}, functions="eq")
    assert [each.text for each in seed.findings] == ["drug is a", "drug is b"]


@pytest.mark.parametrize("values", [2, 3])
def test_striking_finds_a_stand_in_for_one_of_seven_pairs(values):
    generator = np.random.default_rng(values)
    codes = generator.integers(values, size=(29, 30_000))
    columns = {f"c{i}": np.char.add("v", row.astype(str)) for i, row in enumerate(codes)}
    columns["twin"] = np.char.add("w", codes[3].astype(str))
    seed = scan(columns, " AND ".join(f"c{i} = 'v0'" for i in range(7)))
    top = seed.findings[0]
    assert names(top) == {"c0", "c1", "c2", "twin", "c4", "c5", "c6"}
    assert (top.value, top.verdict) == (1, "confirmed")


def test_a_finding_may_reuse_some_columns_of_the_seed_but_not_all():
    generator = np.random.default_rng(0)
    name, venue = generator.integers(4, size=(2, 3000))
    seed = scan({"name": name, "venue": venue, "lati": venue * 1.5}, "name = 1 AND venue = 2")
    assert names(seed.findings[0]) == {"name", "lati"}
    assert not any({"name", "venue"} <= names(each) for each in everything(seed))


def test_a_parent_is_the_nearest_listed_ancestor():
    generator = np.random.default_rng(0)
    a, b, c = generator.random((3, 5000)) < [[0.2], [0.7], [0.7]]
    seed = scan({"secret": a & b & c, "a": a, "b": b, "c": c})
    by_columns = {"".join(sorted(names(each))): each for each in seed.findings}
    assert by_columns["a"].parent is None
    assert by_columns["ab"].parent == by_columns["a"].id
    assert by_columns["abc"].parent in (by_columns["ab"].id, by_columns["ac"].id)


def test_the_only_leak_in_the_last_of_800_columns_is_found():
    generator = np.random.default_rng(0)
    secret = generator.random(400) < 0.2
    columns = {f"x{i}": generator.integers(3, size=400) for i in range(798)}
    seed = scan({"secret": secret, **columns, "last": np.where(secret, "a", "b")})
    assert seed.findings[0].text == "last is a"


def test_a_search_that_was_cut_short_says_how_deep_it_was_exhaustive(monkeypatch):
    generator = np.random.default_rng(0)
    columns = {f"x{i}": generator.normal(size=2000) for i in range(12)}
    columns["secret"] = generator.random(2000) < 0.4
    monkeypatch.setattr(search, "GROWING_WORK", 1e6)
    seed = scan(columns)
    assert 1 <= seed.search.exhaustive_depth < 4
    assert seed.findings == []
    assert seed.near_misses
    assert {each.verdict for each in seed.near_misses} == {None}


def test_data_too_large_for_bitsets_is_said_and_still_searched(monkeypatch):
    monkeypatch.setattr(search, "MOST_BITSET_BYTES", 1)
    secret = np.arange(500) < 100
    report = parborist.scan(pa.table({"secret": secret, "x": secret * 2}), ["secret = true"])
    assert report.seeds[0].search.exhaustive_depth == 1
    assert report.seeds[0].findings[0].value == 1
    assert "too large" in report.warnings[0]


@pytest.mark.parametrize("case", range(5))
def test_the_nearest_miss_of_an_exhaustive_search_is_the_best_and(case):
    generator = np.random.default_rng(case)
    codes = generator.integers(4, size=(5, 3000))
    secret = generator.random(3000) < np.where((codes[0] == 1) & (codes[3] == 2), 0.7, 0.1)
    columns = {"secret": secret, **{f"c{i}": row for i, row in enumerate(codes)}}
    seed = scan(columns, functions="eq", depth=3, exhaustive=True)
    best = max(
        kappa(*Counts.of(3000, secret.sum(), hit.sum(), (hit & secret).sum()).cells)
        for values in product(range(-1, 4), repeat=5)
        if 2 <= values.count(-1) < 5
        for hit in [np.all([c == v for c, v in zip(codes, values, strict=True) if v >= 0], axis=0)]
    )
    assert seed.findings == []
    assert seed.near_misses[0].value == pytest.approx(best)
