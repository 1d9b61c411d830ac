import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import parborist
from parborist import ParboristError
from parborist.seeding.seeds_file import (
    SavedSeed,
    parse_seeds_file,
    read_seeds_file,
    seeds_file_text,
)

FROZEN = Path(__file__).with_name("seeds-format-1.toml")
GOOD = "format = 1\n\n[[seed]]\nsql = \"kind = 'Clinic'\"\n\n"


def test_the_first_format_is_scanned_with_its_words_and_categories(visits):
    assert read_seeds_file(FROZEN).left_out == ("finance",)
    report = parborist.scan(visits, seeds=str(FROZEN), depth=1)
    assert [(seed.text, seed.category) for seed in report.seeds] == [
        ("kind is Clinic", "health"),
        ("a late visit", None),
        ("guest", None),
    ]


def test_the_flag_reaches_label_and_adds_to_other_seeds(visits, command, tmp_path):
    (tmp_path / "s.toml").write_text(GOOD)
    flags = "--seeds", "s.toml", "--seed", "hour > 20", "--depth", 1, "--format", "json"
    done = command("label", visits, *flags, "--out", "out.csv", cwd=tmp_path)
    marks = {each["id"]: each["text"] for each in json.loads(done.stdout)["marks"]}
    assert (marks["s1"], marks["s2"]) == ("kind is Clinic", "hour is over 20")


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (GOOD + "[[seed]]\nsql = kind\n", 7, "Correct the TOML"),
        (GOOD + '[[seed]]\n# sql = "x"\nsqll = "hour > 3"\n', 8, "Did you mean 'sql'"),
        (GOOD + '[[seed]]\ntext = "late"\n', 6, "has no sql"),
        (GOOD + "[[seed]]\nsql = 3\n", 7, "text in quotes"),
        (GOOD + '[[seeds]]\nsql = "hour > 3"\n', 6, "Did you mean 'seed'"),
        ('format = 1\n[seed]\nsql = "hour > 3"\n', 2, r"\[\[seed\]\]"),
        ('format = 1\nseed = ["hour > 3"]\n', 2, r"\[\[seed\]\]"),
        ("# new\nformat = 2\n", 2, "Upgrade"),
        ('\nleft_out = "finance"\n', 2, "a list of categories"),
        (GOOD + '[[seed]]\nsql = "kind = = 3"\n', 7, "not valid SQL"),
        (GOOD + "[[seed]]\n\nsql = \"kin = 'Gym'\"\n", 8, "Did you mean 'kind'"),
        (GOOD + "[[seed]]\nsql = \"kind = 'Gim'\"\n", 7, "did you mean 'Gym'"),
        (FROZEN.read_text().replace('"guest"', '"gust"'), 18, "Did you mean 'guest'"),
    ],
)
def test_a_broken_file_names_its_line(visits, tmp_path, text, line, words):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(
        ParboristError, match=rf"^\S*s.toml, line {line}: (?!.*toml,)(?s:.*){words}"
    ):
        parborist.scan(visits, seeds=tmp_path / "s.toml", depth=1)


def test_a_file_with_no_seed_does_not_fall_back_on_the_catalogue(visits, tmp_path):
    (tmp_path / "s.toml").write_text("format = 1\n")
    with pytest.raises(ParboristError, match="holds no seed"):
        parborist.scan(visits, seeds=tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_is_read(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(FROZEN.read_text().replace("\n", "\r\n").encode(encoding))
    assert read_seeds_file(tmp_path / "s.toml") == read_seeds_file(FROZEN)


TEXTS = st.text(st.sampled_from("\x1b\x00\x7f\n\r\t\\\"'#e[]=é\u2028 a"))


@given(st.lists(st.builds(SavedSeed, TEXTS, st.none() | TEXTS, note=TEXTS), unique=True))
def test_any_text_comes_back_as_it_was_saved(seeds):
    again = parse_seeds_file(seeds_file_text(seeds, ["health"]), "s.toml")
    assert (list(again.seeds), again.left_out) == (seeds, ("health",))
    for seed in again.seeds:
        assert again.text.split("\n")[int(seed.origin.split()[-1]) - 1].startswith("sql = ")


@pytest.mark.parametrize("kept", [[0, 1, 2], [0, 2], [1], []])
def test_saving_again_keeps_the_owners_comments(kept):
    earlier = read_seeds_file(FROZEN)
    seeds = [*(earlier.seeds[each] for each in kept), SavedSeed("hour < 2", note="early")]
    text = seeds_file_text(seeds, [], earlier)
    again = parse_seeds_file(text, "s.toml")
    assert (list(again.seeds), again.left_out) == (seeds, ())
    assert text.startswith("# Made up.")
    assert ("# Ask the ward" in text) == (0 in kept)


@pytest.mark.parametrize("text", ['[[seed]]\nsql = "a"', 'seed = [{sql = "a"}]', ""])
def test_a_terse_file_can_be_added_to(text):
    earlier = parse_seeds_file(text, "s.toml")
    seeds = (*earlier.seeds, SavedSeed("b"))
    again = parse_seeds_file(seeds_file_text(seeds, ["health"], earlier), "s.toml")
    assert (again.seeds, again.left_out) == (seeds, ("health",))
    assert "format = 1" in again.text
