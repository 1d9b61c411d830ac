"""Shareable trees, on made-up tables."""

import json
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv

import parborist
from parborist import ParboristError
from parborist.scanning.trees.model import MOST_BYTES
from tests.made import everything, mixed_table, names

BMI = "bmi=weight / power(people.height, 2)"
SEED = "diet = true"


def people(seed=0, rows=300):
    rng = np.random.default_rng(seed)
    height, weight = rng.normal(1.7, 0.1, rows), rng.normal(75, 15, rows).round()
    diet = weight / height**2 > 30
    shirt = np.where(diet, "XL", "M")
    return pa.table({"height": height, "weight": weight, "diet": diet, "shirt": shirt})


def grown(data=None, **options):
    data = {"people": people()} if data is None else data
    return parborist.grow(data, **{"depth": 2, "functions": "eq,within", **options})


def written(folder, stored):
    (path := folder / "tree.json").write_text(json.dumps(stored))
    return path


def test_a_tree_is_the_same_whatever_the_values_and_their_number():
    tables = [mixed_table(np.random.default_rng(rows), rows) for rows in (40, 700)]
    first, second = (parborist.grow(each).to_json() for each in tables)
    assert first == second
    assert first != parborist.grow(tables[0].drop(["flag"])).to_json()


def test_an_organiser_grows_a_tree_and_an_owner_scans_with_it(command, tmp_path):
    csv.write_csv(people(), sample := tmp_path / "people.csv")
    csv.write_csv(people(1), mine := tmp_path / "mine.csv")
    flags = ["--depth", 2, "--functions", "eq,within", "--attribute", BMI]
    done = command("grow", sample, "--out", tree := tmp_path / "tree.json", *flags)
    assert "a tree of depth 2 on 4 columns" in done.stdout
    assert not any(value in tree.read_text() for value in ("XL", "300", str(tmp_path)))
    done = command("scan", mine, "--tree", tree, "--seed", SEED, "--format", "json")
    own = BMI.replace("people.", "")
    plain = parborist.scan(mine, SEED, depth=2, functions="eq,within", attribute=own).to_dict()
    assert json.loads(done.stdout)["seeds"] == plain["seeds"]
    assert any(each["text"].startswith("bmi") for each in plain["seeds"][0]["findings"])


def test_an_owners_options_add_to_the_trees_or_replace_them():
    attribute = [BMI, {"big": lambda shirt: shirt == "XL"}]
    report = parborist.scan(
        {"people": people()}, SEED, tree=grown(attribute=BMI), depth=3, attribute=attribute
    )
    settings = report.settings
    assert (settings.depth, settings.functions) == (3, ["eq", "within"])
    assert settings.attributes == [BMI, "big"]


def test_a_column_outside_the_tree_is_named_and_searched_once_it_is_added():
    small, data = grown(exclude=["shirt", "diet"], depth=1), {"people": people(1)}
    assert "shirt" not in small.to_json()
    report = parborist.scan(data, SEED, tree=small)
    assert "not searched: diet and shirt" in report.warnings[0]
    assert not any("shirt" in names(each) for each in everything(report.seeds[0]))
    assert not parborist.scan(data, SEED, tree=small, exclude=["DIET", "people.shirt"]).warnings
    wider = parborist.grow(data, extend=small)
    assert names(parborist.scan(data, SEED, tree=wider).seeds[0].findings[0]) == {"shirt"}


def test_a_safe_copy_never_keeps_a_column_that_the_tree_left_unsearched():
    data = people().append_column("spare", pa.array([1] * 300))
    data = data.append_column("known", data["spare"])
    tree = grown(data, exclude="spare")
    kept = parborist.protect(data, SEED, tree=tree).data.column_names
    assert "known" in kept and "spare" not in kept


def test_extending_in_steps_equals_growing_at_once(tmp_path):
    path = tmp_path / "tree.json"
    grown({"people": people().drop(["shirt"])}, depth=1, functions="eq", attribute=BMI, out=path)
    data = {"people": people(), "pets": pa.table({"name": ["Rex"]})}
    tree = parborist.grow(data, extend=path, out=path, depth=2, functions="within", attribute=BMI)
    assert tree == grown(data, attribute=BMI) == parborist.grow(data, extend=path)


def test_a_header_is_enough_and_extending_fills_in_the_types(tmp_path):
    (header := tmp_path / "people.csv").write_text("height,weight,diet,shirt\n")
    tree = grown(header, type="shirt=text")
    assert [each.type for each in tree.tables[0].columns] == [None, None, None, "text"]
    assert parborist.scan(people(), SEED, tree=tree).seeds[0].findings
    assert parborist.grow({"people": people()}, extend=tree) == grown()


def test_like_data_fits():
    data = people().set_column(1, "WEIGHT", pa.array(np.arange(300) / 7))
    data = data.set_column(0, "height", pa.nulls(300)).select([3, 2, 1, 0])
    report = parborist.scan({"notes": pa.table({"n": [1]}), "mine": data}, SEED, tree=grown())
    assert report.seeds[0].findings[0].columns == ["mine.shirt"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (people().drop(["weight"]), "data has no column 'weight'"),
        (
            people().rename_columns(["height", "weight", "diet", "tshirt"]),
            "'shirt'. If 'tshirt' is",
        ),
        (people().set_column(0, "height", people()["shirt"]), "data.height is text, .* as number"),
        (people().set_column(3, "shirt", people()["weight"]), '--type "shirt=text"'),
        ({"a": people(), "b": people()}, "needs a table 'people'"),
    ],
)
def test_a_misfit_names_the_column(data, message):
    with pytest.raises(ParboristError, match=message):
        parborist.scan(data, SEED, tree=grown())
    with pytest.raises(ParboristError, match=message):
        parborist.grow(data, extend=grown())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"attribute": {"b": lambda height: height}}, "'b' is a Python function"),
        ({"attribute": "b=hieght"}, "no column 'hieght'"),
        ({"attribute": BMI, "exclude": "height"}, "'bmi' needs people.height, which is excluded"),
        ({"exclude": ["height", "weight", "diet", "shirt"]}, "it has no column"),
        ({"extend": grown(), "depth": 1}, "depth 2 already"),
        ({"extend": grown(), "exclude": "shirt"}, "people.shirt is in the tree already"),
        ({"extend": 3}, "no tree"),
        ({"alpha": 0.4}, "no option 'alpha'"),
    ],
)
def test_what_no_tree_can_hold_is_refused(options, message):
    with pytest.raises(ParboristError, match=message):
        grown(**options)


def test_the_sample_is_never_overwritten(tmp_path):
    (path := tmp_path / "rows.json").write_text('[{"a": 1}]')
    with pytest.raises(ParboristError, match="never overwritten"):
        parborist.grow(path, out=path)
    assert path.read_text() == '[{"a": 1}]'


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade parborist"),
        ({"format": None}, "no format number"),
        ({"depth": 10**6}, "depth must be from 1"),
        ({"depth": "3"}, "tree.depth has a value of the wrong kind"),
        ({"functions": ["exec"]}, "no function 'exec'"),
        ({"tables": []}, "no column"),
        ({"tables": [{"name": "t"}]}, "lacks 'columns'"),
        (
            {"tables": [{"name": "t", "columns": [{"name": "a", "type": "text"}] * 2}]},
            "'t.a' twice",
        ),
        ({"attributes": [{"name": "", "expression": "height"}]}, "NAME=EXPR"),
        ({"padding": " " * MOST_BYTES}, "too large"),
    ],
)
def test_a_damaged_tree_is_refused(tmp_path, change, message):
    with pytest.raises(ParboristError, match=message):
        parborist.scan(people(), SEED, tree=written(tmp_path, {**grown().to_dict(), **change}))


@pytest.mark.parametrize(
    "expression",
    [
        "shirt || (SELECT content FROM read_text('{path}'))",
        "shirt || (SELECT max(note) FROM '{path}')",
        "shirt || read_text('{path}')",
        "shirt || getenv('PATH')",
        "shirt; COPY people TO '{path}'",
    ],
)
def test_a_strangers_tree_reads_only_the_opened_tables(tmp_path, expression):
    (path := tmp_path / "other.csv").write_text("note\nprivate\n")
    attributes = [{"name": "x", "expression": expression.format(path=path)}]
    tree = written(tmp_path, {**grown().to_dict(), "attributes": attributes})
    with pytest.raises(ParboristError, match="ttribute 'x'") as error:
        parborist.scan({"people": people()}, SEED, tree=tree)
    assert "private" not in str(error.value) and path.read_text() == "note\nprivate\n"


def test_a_tree_cannot_open_a_table_or_set_an_option(tmp_path):
    csv.write_csv(people(), other := tmp_path / "other.csv")
    tree = grown()
    tree = replace(tree, tables=[*tree.tables, replace(tree.tables[0], name=str(other))])
    with pytest.raises(ParboristError, match="needs a table"):
        parborist.scan({"people": people()}, SEED, tree=tree)
    extra = {"out": str(tmp_path / "leak.json"), "simulated": str(other), "alpha": 0.99}
    report = parborist.scan(people(), SEED, tree=written(tmp_path, {**grown().to_dict(), **extra}))
    assert report == parborist.scan(people(), SEED, tree=grown())
    assert not (tmp_path / "leak.json").exists()
