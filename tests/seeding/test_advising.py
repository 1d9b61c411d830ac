import json
import re
import stat
from datetime import date

import numpy as np
import pyarrow as pa
import pytest

import parborist
from parborist import ParboristError
from parborist.data.sources import open_data
from parborist.scanning.advising import Adviser
from parborist.scanning.options import scan_options
from parborist.seeding.choices import Choice
from parborist.seeding.seeds_file import read_seeds_file
from tests.made import mixed_table, rows_of


def adviser_of(data):
    return Adviser(open_data(data), scan_options({}))


def alike(columns, seed, **options):
    result = parborist.suggest_seeds(pa.table(columns), seed, **options)
    return [each.sql.partition(" WHERE ")[2] for each in result.candidates]


def test_every_listed_value_builds_a_seed_with_the_listed_rows():
    table = mixed_table(np.random.default_rng(3), 150)
    adviser, built = adviser_of(table), 0
    for column in adviser.columns():
        for function in adviser.functions(column.column):
            if function.name not in ("eq", "in", "word", "hour", "weekday", "month"):
                continue
            for each in adviser.values(column.column, function.name, limit=2).values:
                seed = adviser.build([Choice(column.column, function.name, [each.value])])
                assert rows_of(f"FROM data WHERE {seed}", data=table) == each.rows, seed
                built += 1
    assert built > 40


def test_the_other_functions_match_what_they_say():
    table = pa.table({"n": [1, 2, 3, 4, 5, None, None], "m": [0, 1, 0, 1, 0, 1, 0]})
    adviser = adviser_of(table)

    def matches(*picked):
        return adviser.offers(adviser.build([Choice(*each) for each in picked]))[0].matches

    assert matches(("n", "within", ["2", "4"])) == 3
    assert matches(("n", "at_least", ["2"]), ("m", "eq", ["0"])) == 2
    assert [matches(("n", "at_most", ["1"])), matches(("n", "ne", ["1"]))] == [1, 4]
    assert [matches(("n", "null")), matches(("n", "given"))] == [2, 5]
    assert matches(("m", "whole")) is None
    narrowed = adviser.values("n", given=[Choice("m", "eq", ["1"])])
    assert [each.value for each in narrowed.values] == ["2", "4"]


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        (("hour", "eq", ["noon"]), "a whole number"),
        (("hour", "within", ["9", "3"]), "lower bound first"),
        (("hour", "within", ["9"]), "two bounds"),
        (("kind", "within", ["a", "b"]), "no function"),
        (("kind", "word", ["a|b"]), "one word"),
        (("kid", "eq", ["a"]), "Did you mean 'kind'"),
    ],
)
def test_a_wrong_choice_says_how_to_mend_it(visits, choice, words):
    with pytest.raises(ParboristError, match=words):
        adviser_of(visits).build([Choice(*choice)])


def test_a_search_reaches_a_rare_value_among_many():
    adviser = adviser_of(pa.table({"tag": [f"Ø{n}" for n in range(100, 2000)] * 2 + ["Ø1"]}))
    found = adviser.values("tag", search="ø1", limit=1)
    assert ([each.value for each in found.values], found.total) == (["Ø1"], 1101)


@pytest.mark.parametrize("number", range(6))
def test_look_alikes_are_just_the_replacements_that_match_rows(number):
    generator = np.random.default_rng(number)
    rows = [tuple(row) for row in generator.integers(4, size=(40, 3)).tolist()]
    table = pa.table(dict(zip("abc", zip(*rows, strict=True), strict=True)))
    template = "SELECT * FROM data WHERE a = {} AND b = {} AND c = {}"
    one_apart = [row for row in rows if np.not_equal(row, rows[0]).sum() == 1]
    found = parborist.suggest_seeds(table, template.format(*rows[0])).candidates
    assert {each.sql: each.matches for each in found} == {
        template.format(*row): rows.count(row) for row in one_apart
    }


def test_six_look_alikes_merge_and_five_do_not():
    def columns(others):
        return {"who": ["Bob", *"CDEFGHIJ"[:others], "Bob"], "at": ["H"] * (others + 1) + ["G"]}

    seed = "who = 'Bob' AND \"at\" = 'H'"
    assert len(alike(columns(5), seed)) == 5 + 1
    assert len(alike(columns(5), seed, wildcard_at=5)) == 1 + 1
    merged, single = parborist.suggest_seeds(pa.table(columns(6)), seed).candidates
    assert (merged.wildcard, merged.choices, single.wildcard) == ("data.who", 6, None)
    assert merged.text == "who is ANY and at is H"
    assert parborist.suggest_seeds(pa.table(columns(6)), merged.sql).seeds[0].matches == 7


@pytest.mark.parametrize(
    ("values", "seed", "expected"),
    [
        (range(30), "x BETWEEN 18 AND 21", ["x BETWEEN 15 AND 18", "x BETWEEN 21 AND 24"]),
        (range(22), "x >= 18 AND x <= 21", ["x BETWEEN 15 AND 18"]),
        (range(30), "x >= 10 AND x < 20", ["x >= 0 AND x < 10", "x >= 20 AND x < 30"]),
        ([1, 2, 50], "x BETWEEN 1 AND 2", ["x BETWEEN 2 AND 50"]),
        (range(30), "x >= 25", ["x BETWEEN 20 AND 25"]),
        ([1, 2, 3], "x BETWEEN 0.5 AND 2.5", ["x BETWEEN 2.5 AND 4.5"]),
        ([0.15, 0.25], "x BETWEEN 0.1 AND 0.2", ["x BETWEEN 0.2 AND 0.3"]),
        (
            [date(2024, 4, 10), date(2024, 4, 12)],
            "x BETWEEN '2024-04-09' AND '2024-04-11'",
            ["x BETWEEN CAST('2024-04-11' AS DATE) AND CAST('2024-04-13' AS DATE)"],
        ),
        (["A", "b", "B"], "'a' = lower(x)", ["LOWER(x) = 'b'"]),
        ([1, 2, 3], "x = 1 OR x = 2", []),
        ([1, 2, 3], "x", []),
    ],
)
def test_what_looks_like_a_seed(values, seed, expected):
    assert alike({"x": list(values)}, seed) == expected


LINKED = {
    "people": pa.table({"person_id": [1, 2, 3, 4], "town": ["Oslo", "Oslo", "Rome", "Bern"]}),
    "visits": pa.table(
        {"person_id": [1, 1, 2, 3, 4], "kind": ["Clinic", "Mosque", "Gym", "Clinic", "Park"]}
    ),
}


@pytest.mark.parametrize(
    "seed",
    [
        "visits.kind = 'Clinic' AND people.town = 'Oslo'",
        "SELECT * FROM people AS p JOIN visits AS v ON v.person_id = p.person_id "
        "WHERE v.kind = 'Clinic' AND town = 'Oslo'",
    ],
)
def test_look_alikes_reach_across_links(seed):
    result = parborist.suggest_seeds(LINKED, seed)
    assert [re.sub(r"\w+\.", "", each.text) for each in result.candidates] == [
        "kind is Gym and town is Oslo",
        "kind is Mosque and town is Oslo",
        "kind is Clinic and town is Rome",
    ]
    again = parborist.suggest_seeds(LINKED, [each.sql for each in result.candidates])
    assert [each.matches for each in again.seeds] == [1, 1, 1]
    assert {"health", "religion"} & set(result.omitted_categories) == {"religion"}
    merged = parborist.suggest_seeds(LINKED, seed, wildcard_at=1).candidates
    assert [each.wildcard for each in merged] == ["visits.kind", "people.town"]


def test_look_alikes_are_counted_in_the_unit():
    result = parborist.suggest_seeds(LINKED["visits"], "kind = 'Mosque'", per="person_id")
    assert [each.matches for each in result.candidates] == [2, 1, 1]
    assert (result.seeds[0].units, result.omitted_categories[0]) == (4, "health")


def test_a_seed_covers_only_the_categories_that_it_aims_at(visits):
    def omitted(*seeds):
        return set(parborist.suggest_seeds(visits, seeds).omitted_categories)

    asked = {"health", "religion", "finance"}
    assert asked <= omitted()
    assert asked & omitted("kind = 'Clinic'") == {"religion", "finance"}
    assert asked & omitted("kind <> 'Gym'", "salary > 80000") == {"health", "religion"}
    assert asked & omitted("kind") == {"finance"}


def test_suggestions_can_be_scanned_and_saved(visits, tmp_path):
    result = parborist.suggest_seeds(visits, out=tmp_path / "s.toml")
    report = parborist.scan(visits, seeds=result, depth=1)
    assert [(s.category, s.matches) for s in report.seeds] == [
        (each.category, each.matches) for each in result.suggested
    ]
    assert len(read_seeds_file(tmp_path / "s.toml").seeds) == len(report.seeds) > 2
    assert stat.S_IMODE((tmp_path / "s.toml").stat().st_mode) == 0o600
    parborist.suggest_seeds(visits, ["hour > 3", "HOUR>3"], out=tmp_path / "s.toml")
    assert len(read_seeds_file(tmp_path / "s.toml").seeds) == len(report.seeds) + 1


def test_another_file_is_never_overwritten(visits, tmp_path):
    (tmp_path / "project.toml").write_text("[project]\n")
    for out, words in (visits, "end it in .toml"), (tmp_path / "project.toml", "a seeds file"):
        with pytest.raises(ParboristError, match=words):
            parborist.suggest_seeds(visits, out=out)


def test_with_no_terminal_nothing_is_asked_or_written(visits, command, tmp_path):
    flags = "seeds", visits, "--seed", "kind = 'Clinic' AND guest = 'Bob'"
    printed = json.loads(command(*flags, "--format", "json", cwd=tmp_path).stdout)
    assert {"column": "visits.door", "type": "text", "categories": [], "evidence": ""} in printed[
        "columns"
    ]
    assert [each["wildcard"] for each in printed["candidates"]] == ["visits.kind", None, None]
    assert {"text", "sql", "category"} <= set(printed["suggested"][0])
    assert "religion" in printed["omitted_categories"]
    assert "No seed covers religion" in command(*flags, cwd=tmp_path, input="").stdout
    assert list(tmp_path.iterdir()) == [visits]
