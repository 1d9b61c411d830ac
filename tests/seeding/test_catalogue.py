import doctest
from pathlib import Path

import pyarrow as pa
import pytest

from parborist import ParboristError
from parborist.data.sources import open_data
from parborist.seeding import words
from parborist.seeding.catalogue import load_catalogue
from parborist.seeding.defaults import default_seeds
from parborist.seeding.detect import detect

SAMPLE = Path(__file__).with_name("catalogue-format-1.toml")


def test_the_categories_and_their_articles():
    catalogue = load_catalogue()
    articles = {}
    for each in catalogue.categories.values():
        articles.setdefault((each.article, each.special), set()).add(each.name)
    assert articles == {
        ("Art. 4(1)", False): {"identifier", "contact", "location", "demographic", "finance"},
        ("Art. 9(1)", True): {"ethnicity", "politics", "religion", "trade_union"}
        | {"genetic", "biometric", "health", "sexuality"},
        ("Art. 10", True): {"criminal"},
    }
    detected = {name for each in catalogue.detectors.values() for name in each.category}
    assert detected == catalogue.categories.keys()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_format_1_extends_and_overrides(tmp_path, encoding):
    path = tmp_path / "own.toml"
    path.write_text(SAMPLE.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    columns = {
        "clearance": ["open", "secret", "open"],
        "x": ["B-1001", "B-1002", "B-1003"],
        "place": ["Mosque", "Kurbad", "Hospital"],
    }
    tables = [open_data(pa.table(columns)).table("data")]
    found = detect(tables, load_catalogue([path]))
    assert [(each.column, each.category, each.direct) for each in found] == [
        ("clearance", "security", False),
        ("x", "identifier", True),
        ("place", "health", False),
    ]
    seeds = {each.text for each in default_seeds(tables, found)[0]}
    assert {"clearance is secret", "place is Kurbad"} <= seeds
    assert "security" not in load_catalogue().categories


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("format = 1\n\n[detectors.a\n", 3, "Correct the TOML"),
        ('\n\nx = """open\n', 3, "Correct the TOML"),
        ("# new\nformat = 2\n", 2, "Upgrade parborist"),
        ("\n[detector.a]\n", 2, "Did you mean 'detectors'"),
        ('[[detectors]]\nnames = "a"\n', 1, "as a table"),
        ('[detectors.a]\ncategory = "health"\nnmes = "x"\n', 3, "Did you mean 'names'"),
        ('[detectors.a]\nnames = "x"\ncategory = "helth"\n', 3, "Did you mean 'health'"),
        ('\n[detectors.a]\nnames = "x"\n', 2, "has no category"),
        ('\n[detectors.a]\ncategory = "health"\n', 2, "can find nothing"),
        ('[detectors.email]\nholds = "x"\nproof.pattern = "("\n', 3, "not a regular expression"),
        ('[detectors.email]\n\n[detectors.email.proof]\ncheck = "ibn"\n', 4, "Did you mean 'iban'"),
        ("[detectors.email]\nproof = { share = 2 }\n", 2, "at most 1"),
        ('[detectors.email]\ndirect = "yes"\n', 2, "true or false"),
        ('[detectors.email]\nnames = "@peple"\n', 2, "Did you mean 'people'"),
        ('[detectors.email]\nnames = "*"\n', 2, "has no word"),
        ("\n[categories.a]\nspecial = true\n", 2, "has no description"),
        ("\n# caf\xe9\n", 2, "Save it as UTF-8"),
    ],
)
def test_a_broken_file_names_its_line(tmp_path, text, line, message):
    path = tmp_path / "own.toml"
    path.write_text(text, encoding="latin-1")
    with pytest.raises(ParboristError, match=rf"own\.toml, line {line}: .*{message}"):
        load_catalogue([path])


def test_a_missing_file(tmp_path):
    with pytest.raises(ParboristError, match="Cannot read the catalogue"):
        load_catalogue(tmp_path / "none.toml")


def test_the_examples_in_docstrings():
    result = doctest.testmod(words)
    assert result.attempted and not result.failed
