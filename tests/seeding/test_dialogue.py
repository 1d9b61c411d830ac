"""The dialogue, driven through a real pseudo-terminal."""

import json
import os
import sys
from pathlib import Path

import pexpect
import pytest

from parborist.seeding.seeds_file import read_seeds_file

FROZEN = Path(__file__).with_name("seeds-format-1.toml")


class Person:
    def __init__(self, source):
        environment = {**os.environ, "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", "NO_COLOR": "1"}
        words = ["-m", "parborist", "seeds", source.name]
        self.terminal = pexpect.spawn(
            sys.executable, words, 60, cwd=source.parent, env=environment, dimensions=(50, 200)
        )

    def reads(self, text):
        self.terminal.expect_exact(text.encode())

    def answers(self, question, typed=""):
        self.reads(question)
        self.terminal.send(f"{typed}\r".encode())
        self.reads("\x1b[?2004l")  # the prompt gives the terminal back

    def leaves(self):
        self.terminal.expect(pexpect.EOF)
        return self.terminal.wait()


@pytest.fixture
def start():
    people = []
    yield lambda source: people.append(Person(source)) or people[-1]
    for person in people:
        person.terminal.close(force=True)


def test_from_no_seed_to_a_saved_file_to_a_scan(visits, start, command):
    person = start(visits)
    person.answers("What next?", "build")
    person.answers("Which column?", "kind")
    person.answers("What about it?")
    person.answers("kind is", "clin")
    person.reads("kind is Clinic  (63 of 400 rows)")
    person.answers("Is this the secret?", "narrow")
    person.answers("Which column?", "guest")
    person.answers("What about it?")
    person.answers("guest is", "bob")
    person.answers("Is this the secret?", "keep")
    person.reads("7 seeds look alike: kind is ANY and guest is Bob")
    person.answers("in place of ANY?", "y")
    person.answers("Which one?", "gym")
    person.answers("And another?", "n")
    person.answers("Also secret? kind is Clinic and guest is Cyd", "n")
    person.answers("Also secret? kind is Clinic and guest is Ann", "y")
    person.answers("What next?", "finish")
    person.reads("No seed covers religion")
    person.answers("Is that meant?", "suggested")
    person.answers("Which of these are secrets?", " ")
    person.answers("in place of ANY?", "n")
    person.reads("No seed covers finance")
    person.answers("Is that meant?", "yes")
    person.reads("Saved 4 seeds in seeds.toml")
    assert person.leaves() == 0

    saved = visits.with_name("seeds.toml")
    assert read_seeds_file(saved).left_out == ("finance",)
    done = command("scan", visits, "--seeds", saved, "--depth", 2, "--format", "json")
    seeds = json.loads(done.stdout)["seeds"]
    assert [(seed["text"], seed["category"]) for seed in seeds] == [
        ("kind is Clinic and guest is Bob", None),
        ("kind is Gym and guest is Bob", None),
        ("kind is Clinic and guest is Ann", None),
        ("kind is Mosque", "religion"),
    ]
    assert "visits.door" in seeds[0]["findings"][0]["columns"]


def test_leaving_midway_keeps_the_earlier_file(visits, start):
    saved = visits.with_name("seeds.toml")
    saved.write_text(FROZEN.read_text())
    person = start(visits)
    person.answers("What next?", "remove")
    person.answers("Remove which?", "late")
    person.reads("What next?")
    person.terminal.send(b"\x03")
    person.reads("seeds.toml is as it was")
    assert person.leaves() == 130
    assert saved.read_text() == FROZEN.read_text()


def test_a_reopened_file_keeps_its_comments_and_mistakes_are_asked_again(visits, start):
    saved = visits.with_name("seeds.toml")
    saved.write_text(FROZEN.read_text() + '\n[[seed]]\nsql = "gone = 1"\n')
    person = start(visits)
    person.reads("seeds.toml, line 21: There is no column 'gone'")
    person.answers("What next?", "remove")
    person.answers("Remove which?", "late")
    person.answers("What next?", "sql")
    person.answers("(Enter goes back):", "kind = 'Mosqe'")
    person.reads("did you mean 'Mosque'?")
    person.answers("(Enter goes back):", "kind IN ('Mosque', 'Bank')")
    person.answers("What next?", "build")
    person.answers("Which column?", "hour")
    person.answers("What about it?", "between")
    person.answers("hour is between", "dawn")
    person.reads("Write a whole number")
    person.answers("hour is between", "0")
    person.answers("and", "4")
    person.answers("Is this the secret?")
    person.answers("Also secret? hour is between 4 and 8")
    person.answers("What next?", "finish")
    person.answers("You left out finance. Is that still meant?")
    assert person.leaves() == 0
    again = read_seeds_file(saved)
    assert "# Ask the ward" in again.text
    assert [seed.sql.replace('"', "") for seed in again.seeds] == [
        "kind = 'Clinic'",
        "guest",
        "gone = 1",
        "kind IN ('Mosque', 'Bank')",
        "hour BETWEEN 0 AND 4",
    ]
