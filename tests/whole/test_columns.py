"""Whole-column seeds on made-up tables with a planted answer, and on public data."""

import json
import shlex
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score

import parborist
from parborist import ParboristError
from tests.made import everything, names, rows_of

ROWS = 1200
SIZES = np.array(["tiny", "small", "medium", "large", "huge"])
ORDER = "s=" + "<".join(SIZES)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def table(rng, **columns):
    rows = len(next(iter(columns.values())))
    noise = {"die": rng.integers(6, size=rows), "hum": rng.normal(size=rows)}
    return pa.table({**noise, "letter": rng.choice(list("abcdefg"), rows), **columns})


def scanned(data, seed="s", **options):
    return parborist.scan(data, seed, **options).seeds[0]


def blurred(rng, values, share):
    return np.where(rng.random(len(values)) < share, rng.permutation(values), values)


def words(rng, rows):
    return ["".join(letters) for letters in rng.choice(list("abcdefghijklmnop"), (rows, 7))]


def test_education_is_told_by_its_number(shared, command):
    seed = "SELECT education FROM adult"
    done = command("scan", shared / "data/adult.csv", "--seed", seed, "--format", "json")
    top = json.loads(done.stdout)["seeds"][0]["findings"][0]
    assert (top["columns"], top["measure"], top["value"]) == (["adult.education_num"], "kappa", 1)
    assert (top["verdict"], top["counts"]) == ("confirmed", None)
    assert top["sql"] == "SELECT education_num FROM adult"


def test_a_column_on_the_secrets_scale_is_compared_as_it_is(rng):
    level = rng.integers(5, size=ROWS)
    other = blurred(rng, level, 0.25)
    for secret, column, options, measure, expected in [
        (SIZES[level], SIZES[other], {}, "kappa", cohen_kappa_score(level, other)),
        (level, 9 - other, {}, "tau", -stats.kendalltau(level, other).statistic),
        (SIZES[level], other, {"order": ORDER}, "tau", stats.kendalltau(level, other).statistic),
    ]:
        (found,) = scanned(table(rng, s=secret, x=column), **options).findings
        assert (names(found), found.measure, found.method) == ({"x"}, measure, "population")
        assert found.value == pytest.approx(expected) and found.verdict == "confirmed"


def planted(rng, kind):
    x, y, *more = rng.normal(size=(6, ROWS))
    a, b, c = rng.integers(2, size=(3, ROWS))
    code, name = rng.integers(200, size=ROWS), words(rng, ROWS)
    born = [date(1950, 1, 1) + timedelta(int(day)) for day in rng.integers(20_000, size=ROWS)]
    return {
        "another unit": {"s": 2.54 * (67 + x), "inches": 67 + x},
        "a difference": {"s": x, "gross": 100 * y + x, "tare": 100 * y},
        "a product": {"s": x * y, "x": x, "y": y},
        "parity": {"s": a ^ b ^ c, "a": a, "b": b, "c": c},
        "many weak parts": {
            "s": x + y + sum(more) > 0,
            **dict(zip("xyijkl", [x, y, *more], strict=True)),
        },
        "a look-up": {"s": [f"town {n * 7919 % 60}" for n in code], "zip": code},
        "a date": {"s": born, "age": [2024 - day.year for day in born]},
        "a copy in capitals": {"s": name, "copy": [each.upper() for each in name]},
        "a name in an address": {
            "s": [f"{each[:3].title()} {each[3:]}" for each in name],
            "mail": [f"{each[:3]}.{each[3:]}9@example.org" for each in name],
        },
        "a number in a reference": {
            "s": (number := rng.integers(10**5, 10**8, size=ROWS)),
            "ref": [f"{word}-{n}" for word, n in zip(name, number, strict=True)],
        },
    }[kind]


@pytest.mark.parametrize(
    "kind",
    [
        *("another unit", "a difference", "a product", "parity", "many weak parts", "a look-up"),
        *("a date", "a copy in capitals", "a name in an address", "a number in a reference"),
    ],
)
def test_a_planted_leak_is_confirmed_with_just_its_columns(rng, kind):
    columns = planted(rng, kind)
    data = table(rng, **columns)
    top = scanned(data).findings[0]
    assert names(top) == set(columns) - {"s"}
    assert top.verdict == "confirmed" and top.value > 0.8
    assert rows_of(top.sql, data=data) == ROWS


@pytest.mark.parametrize("rows", [60, 3000])
@pytest.mark.parametrize("seed", ["kind", "level", "hum", "number", "key"])
def test_unique_ids_in_random_order_reveal_nothing_and_are_not_revealed(rng, rows, seed):
    secrets = {"kind": rng.choice(SIZES, rows), "level": rng.integers(5, size=rows)}
    data = table(rng, **secrets, number=rng.permutation(rows), key=words(rng, rows))
    found = scanned(data, seed, depth=3)
    assert all(each.chance and rows < 100 for each in found.findings)
    assert found.findings or found.near_misses


def test_a_text_that_holds_every_value_gives_none_away(rng):
    menu = [f"{word}: {', '.join(SIZES)}" for word in words(rng, ROWS)]
    assert not scanned(table(rng, s=rng.choice(SIZES, ROWS), menu=menu)).findings


def test_an_echo_of_a_leak_is_explained_but_a_second_leak_is_not(rng):
    secret = rng.choice(SIZES[:3], 20_000)
    first = blurred(rng, secret, 0.1)
    columns = {"first": first, "echo": blurred(rng, first, 0.15), "own": blurred(rng, secret, 0.3)}
    seed = scanned(pa.table({"s": secret, **columns}), depth=1)
    assert [each.text for each in seed.findings] == ["first", "own"]
    assert [(b.text, b.reason, b.by) for b in seed.bypassed] == [("echo", "explained", "s1.1")]


def test_depth_and_exclude_bound_the_findings(rng):
    data = table(rng, **planted(rng, "parity"))
    assert not scanned(data, depth=2).findings
    assert all("a" not in names(each) for each in everything(scanned(data, exclude="a")))


def test_what_the_score_could_hide_is_a_warning_with_a_seed_that_works(rng):
    rare = rng.random(ROWS) < 0.06
    secret = np.where(rare, 'it\'s "$rare"', rng.choice(SIZES, ROWS)).tolist()
    gaps = rng.random(ROWS) < 0.3
    secret = [None if gap else value for gap, value in zip(gaps, secret, strict=True)]
    data = table(rng, s=secret, tell=rare & ~gaps, gap=gaps)
    report = parborist.scan(data, "s")
    assert not report.seeds[0].findings and report.seeds[0].matches == ROWS - gaps.sum()
    seeds = [shlex.split(warning.partition("--seed ")[2])[0] for warning in report.warnings]
    again = parborist.scan(data, seeds, depth=1).seeds
    assert [names(each.findings[0]) for each in again] == [{"tell"}, {"gap"}]
    assert "rare" not in json.dumps(parborist.scan(data, "s", redact=True).to_dict())


def test_each_column_of_a_select_is_a_seed_and_every_view_shows_it(rng, tmp_path):
    report = parborist.scan(table(rng, **planted(rng, "another unit")), "SELECT s, die FROM data")
    assert [(seed.text, bool(seed.findings)) for seed in report.seeds] == [
        ("s", True),
        ("die", False),
    ]
    for suffix in ("json", "html", "sql", "csv"):
        report.save(path := tmp_path / f"report.{suffix}")
        assert "inches" in path.read_text(encoding="utf-8")
    assert parborist.Report.load(tmp_path / "report.json") == report


@pytest.mark.parametrize(
    "order", ["pay=<=50K<>50K", r"PAY = \<=50k < >50k", {"pay": ["<=50K", "unseen", ">50K"]}]
)
def test_ways_to_declare_an_order(order):
    data = pa.table({"pay": ["<=50K", ">50K"] * 30, "grade": [1, 5, 2, 4] * 15})
    top = scanned(data, "pay", order=order).findings[0]
    assert top.measure == "tau" and top.value > 0.8


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ("size=tiny<small", r"order of size leaves out 'huge'"),
        ("size=tiny<small<hgue", r"order of size leaves out 'huge' \(it has 'hgue'"),
        ("size=tiny<small<tiny<huge", "order of size has 'tiny' twice"),
        ("size=tiny,small,huge", "order of size needs .* two levels"),
        ("sise=tiny<small<huge", "no column 'sise'. Did you mean 'size'"),
        (["size=tiny<small<huge", "size=huge<small<tiny"], "size has two orders"),
    ],
)
def test_a_bad_order_names_the_column_and_the_cause(order, message):
    with pytest.raises(ParboristError, match=message):
        scanned(pa.table({"size": ["tiny", "small", "huge"], "x": [1, 2, 3]}), "x", order=order)


@pytest.mark.parametrize(
    ("values", "cause"), [([1, 1], "the same value"), ([None] * 2, "no value")]
)
def test_a_column_with_nothing_to_reveal_is_refused(values, cause):
    with pytest.raises(ParboristError, match=f"column s has {cause}"):
        scanned(pa.table({"s": pa.array(values, pa.int64()), "x": [1, 2]}))
