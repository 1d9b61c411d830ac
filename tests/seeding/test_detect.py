import pyarrow as pa
import pytest

from benchmarks.detection import score
from parborist import ParboristError
from parborist.data.sources import open_data
from parborist.seeding.catalogue import load_catalogue
from parborist.seeding.detect import detect


def detections(columns, ignore=(), name="data"):
    table = open_data({name: pa.table(columns)}).table(name)
    return detect([table], load_catalogue(), ignore)


def found(columns, **options):
    return {(each.column, each.category) for each in detections(columns, **options)}


@pytest.mark.parametrize("alone", [False, True])
def test_the_tuning_columns_stay_found(alone):
    seen = score("tuning", alone)
    assert seen.recall >= 0.95 and seen.precision >= 0.85, seen.errors


@pytest.mark.parametrize(
    "name",
    [
        *("date_of_birth", "DateOfBirth", "DATEOFBIRTH", "cust.birth-date 2", "BRTH_DT", "D.O.B."),
        *("Geburtsdatum", "date de naissance", "FechaNacimiento", "Fødselsdato"),
    ],
)
def test_any_naming_style_and_language(name):
    assert (name, "demographic") in found({name: ["1980-03-04", "1975-11-30"], "x": [1, 2]})


@pytest.mark.parametrize(
    ("category", "right", "near_miss"),
    [
        ("contact", ["a@example.org", "b.c@example.com"], ["a@b", "lodash@4.17.21"]),
        ("contact", ["+47 22 12 34 56", "+442079460011"], ["+12.5", "+47 2"]),
        ("finance", ["DE89370400440532013000"], ["DE89370400440532013001"]),
        (
            "finance",
            ["4111111111111111", "5555555555554444"],
            ["4111111111111112", "5555555555554445"],
        ),
        ("identifier", ["12345678Z", "00000001R"], ["12345678A", "00000001A"]),
        ("identifier", ["203.0.113.9", "2001:db8::1"], ["1.2.0.4", "300.1.1.1"]),
        ("location", ["59.9139, 10.7522"], ["59, 10"]),
        ("location", ["LS1 4AP", "YO1 7HH"], ["LS1", "YO1-7"]),
        ("health", ["E11.9", "F32.1"], ["E11", "v1.2"]),
    ],
)
def test_values_alone(category, right, near_miss):
    assert ("x", category) in found({"x": right})
    assert found({"x": near_miss}) == set()


def test_a_fragment_is_found_inside_names_and_values(tmp_path):
    assert ("MOMRACE2", "ethnicity") in found({"MOMRACE2": [1, 2, 3], "x": [1, 2, 3]})
    assert found({"stacktrace": [1, 2, 3], "x": [1, 2, 3]}) == set()
    (tmp_path / "own.toml").write_text('[detectors.own]\ncategory = "health"\nmentions = "*itis"')
    table = open_data(pa.table({"note": ["itis it", "colitis", "itisa", "fine"]})).table("data")
    (only,) = detect([table], load_catalogue(tmp_path / "own.toml"))
    assert only.mentioned == ("itis it", "colitis")


def test_unlisted_names_count_only_among_people():
    names = ["Zorvan Quell", "Ithry Maddoc", "Vesna Okwu", "Tarl Brennick"]
    assert ("q7", "identifier") in found({"q7": names, "sex": ["f", "m", "f", "m"]})
    assert found({"q7": names, "price": [1, 2, 3, 4]}) == set()


def test_things_are_not_people():
    stars = {"name": ["Vega", "Rigel"], "age": [4, 8], "luminosity": [40.1, 120000.0]}
    assert found(stars) == set()
    assert found({"product_name": ["Oliver Sofa", "Nora Lamp"], "file_type": ["a", "b"]}) == set()
    assert found({"name": ["Oliver", "Nora"], "price": [1, 2]}, name="products") == set()
    assert ("age", "demographic") in found({"age": [4, 8], "sex": ["f", "m"]})


def test_one_mosque_among_many_venues():
    venues = [f"Shop {number}" for number in range(50_000)]
    venues[31_337] = "Grande MOSQUÉE"
    (only,) = detections({"venue": venues})
    assert (only.category, only.mentioned) == ("religion", ("Grande MOSQUÉE",))
    assert "MOSQUÉE" in only.evidence and "MOSQU" not in only.redacted_evidence.upper()


def test_words_that_only_seem_sensitive():
    assert found({"a": ["hospitality", "Church Street"], "b": ["cancer", "gemini"]}) == set()


def test_empty_columns_are_judged_by_name():
    assert found({"email": pa.array([None, None], pa.string())}) == {("email", "contact")}


@pytest.mark.parametrize(
    ("ignore", "left"),
    [
        ("religion", {"health", "contact"}),
        ("worship", {"health", "contact"}),
        ("data.Place", {"contact"}),
        ("place:health", {"religion", "contact"}),
    ],
)
def test_ignore(ignore, left):
    columns = {"place": ["Mosque", "Hospital"], "to": ["a@example.org", "b@example.org"]}
    assert {category for _, category in found(columns, ignore=[ignore])} == left


def test_a_misspelled_ignore_is_refused():
    with pytest.raises(ParboristError, match="Did you mean 'religion'"):
        found({"x": [1]}, ignore=["religon"])


@pytest.mark.parametrize("values", [[904, 1377], [0, 0], ["TBD", "[PRIVATE]"], ["9f2c", "07d1"]])
def test_a_certain_name_outweighs_coded_values(values):
    names = ["Surname", "phone number", "date_of_birth", "home address", "deviceId"]
    assert {column for column, _ in found(dict.fromkeys(names, values))} == set(names)


def test_a_flag_about_a_certain_name_is_not_personal():
    assert found({"has_phone_number": [0, 1], "email": [0, 1], "surname_length": [5, 7]}) == set()


def test_new_york_is_a_state_and_new_is_not():
    people = {"sex": ["f", "m"]}
    assert ("state", "location") in found({"state": ["New York", "Ohio"], **people})
    assert ("state", "location") not in found({"state": ["new", "closed"], **people})


@pytest.mark.parametrize(
    "names", [["王小明", "李美华"], ["김하늘", "이서준"], ["Иван Соколов", "Белова Ольга"]]
)
def test_names_in_other_scripts(names):
    places = ["北京市", "서울시", "Москва"]
    assert found({"x": names * 3, "y": places * 2}) == {("x", "identifier")}
