"""Attributes that a user defines, on a made-up table."""

import math

import numpy as np
import pyarrow as pa
import pytest

import parborist
from parborist import ParboristError
from tests.made import everything, names, rows_of

BMI = "bmi=weight / power(height, 2)"


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(5)
    height, weight = rng.normal(1.7, 0.1, 400), rng.normal(75, 15, 400)
    return pa.table(
        {
            "height": height,
            "weight": [None, *weight[1:]],
            "diet": [False, *(weight / height**2 > 30)[1:]],
            "mail": [f"private{n}@example.org" for n in range(400)],
        }
    )


def scanned(data, seed="diet = true", **options):
    return parborist.scan(data, seed, **{"depth": 2, "functions": "eq,within", **options})


def bmi(weight, height):
    return weight / height**2


@pytest.mark.parametrize(
    "attribute",
    [
        BMI,
        ["square=height * height", "bmi=WEIGHT / square"],
        bmi,
        {"bmi": lambda *, height, weight: weight / height**2},
        {"bmi": lambda row: row["Weight"] / row.height**2 * row.get("scale", 1)},
        [{"square": lambda height: height**2}, "bmi=weight / square"],
    ],
)
def test_an_attribute_is_searched_and_counts_as_its_columns(people, attribute):
    top = scanned(people, attribute=attribute).seeds[0].findings[0]
    assert top.text.startswith("bmi is at least") and top.value == 1
    assert names(top) == {"height", "weight"}


def test_printed_sql_needs_no_attribute(people):
    for seed in scanned(people, ["diet = true", "bmi > 25"], attribute=BMI).seeds:
        assert rows_of(seed.sql, data=people) == seed.matches
        for finding in seed.findings:
            assert (
                rows_of(finding.sql, data=people) == finding.counts.both + finding.counts.query_only
            )


@pytest.mark.parametrize("attribute", [BMI, bmi])
@pytest.mark.parametrize("seed", ["bmi > 30", "bmi"])
def test_an_attribute_is_a_seed_that_its_own_columns_only_restate(people, attribute, seed):
    (found,) = scanned(people, seed, attribute=attribute).seeds
    assert sorted(found.columns) == ["data.height", "data.weight"]
    assert any("diet" in names(each) for each in found.findings)
    assert not any(names(each) >= {"height", "weight"} for each in everything(found))


def test_an_attribute_is_left_out_with_its_columns(people):
    for options in ({"exclude": "height"}, {"exclude": "bmi"}, {"depth": 1}):
        report = scanned(people, attribute=BMI, **options)
        assert not any("bmi" in each.text for each in everything(report.seeds[0]))
    assert "bmi was not searched: it reads 2 columns" in report.warnings[0]


def test_a_function_sees_missing_values(people):
    report = scanned(people, "gap = true", attribute={"gap": lambda weight: weight is None})
    assert report.seeds[0].matches == 1


@pytest.mark.parametrize("attribute", [BMI, bmi])
def test_an_attribute_belongs_to_the_table_that_has_its_columns(people, attribute):
    data = {"other": pa.table({"x": [1, 2]}), "people": people}
    assert scanned(data, attribute=attribute).seeds[0].findings[0].text.startswith("bmi")


def test_an_attribute_with_no_value_gets_a_warning(people):
    report = scanned(people, attribute="n=try_cast(mail AS INT)")
    assert report.warnings == ["the attribute n has no value in any row"]


@pytest.mark.parametrize(
    ("attribute", "message"),
    [
        ("bmi", "'bmi' has no expression"),
        ({"bmi": 3}, "'bmi' has no expression"),
        ("weight >= 3", "takes NAME=EXPR"),
        ("b=wieght / 2", "'b': There is no column 'wieght'. Did you mean 'weight'"),
        ("b=weight /", "'b': .* not valid SQL at line 1"),
        ("b=avg(weight)", "'b': .* one row"),
        ("b=unnest([weight, height])", "'b': .* one value for each row"),
        ("b=weight + COLUMNS('height')", "'b': it must name each column"),
        ("b=1", "'b': it reads no column"),
        ("Height=weight", "'Height': .* has that name already"),
        ("b=mail + 1", r"'b': [^\n]* It reads mail \(text\)[^\n]*$"),
        (lambda weight: weight, "its name with a dict"),
        ({"b": lambda wieght: wieght * 2}, "'b': There is no column 'wieght'"),
        ({"b": lambda row: row["wieght"]}, "'b': There is no column 'wieght'"),
        ({"b": lambda height: height / 0}, "'b': it raised ZeroDivisionError.* on row 1"),
        ({"b": lambda diet: "yes" if diet else 0}, "'b': .* one type"),
        ({"b": math.log}, "'b': "),
    ],
)
def test_a_bad_attribute_names_itself_and_the_cause(people, attribute, message):
    with pytest.raises(ParboristError, match=message):
        scanned(people, attribute=attribute)


@pytest.mark.parametrize(
    ("seed", "attribute"),
    [
        ("diet = true", "b=CAST(mail AS INT)"),
        ("diet = true", {"b": lambda mail: int(mail)}),
        ("CAST(mail AS INT) > 3", BMI),
    ],
)
def test_a_redacted_error_quotes_no_value(people, seed, attribute):
    for redact in (False, True):
        with pytest.raises(ParboristError) as error:
            scanned(people, seed, attribute=attribute, redact=redact)
        assert ("private" in str(error.value)) != redact
