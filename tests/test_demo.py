import re
import shlex

import duckdb
import pytest

from parborist.demo import write_demo
from parborist.errors import ParboristError
from parborist.stats.counts import Counts
from parborist.stats.independence import shown_independent
from parborist.stats.kappa import kappa


@pytest.fixture(scope="module")
def checkins(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))


def counts(path, seed, query, among="true"):
    rows = duckdb.read_csv(str(path)).filter(among)
    sums = f"count(*), count_if({seed}), count_if({query}), count_if({seed} AND {query})"
    return Counts.of(*rows.aggregate(sums).fetchall()[0])


@pytest.mark.parametrize(
    ("kind", "leak"),
    [
        ("Clinic", "wifi = 'CareNet'"),
        ("Clinic", "receipt = 'consultation'"),
        ("Clinic", "latitude BETWEEN 58.436 AND 58.449 AND longitude BETWEEN 9.611 AND 9.624"),
        ("Clinic", "speed = 'slow'"),
        ("Hotel", "wifi = 'StayConnect'"),
        ("Hotel", "receipt LIKE '%room%'"),
    ],
)
def test_planted_leaks_reveal_but_imperfectly(checkins, kind, leak):
    assert 0.55 < kappa(*counts(checkins, f"kind = '{kind}'", leak).cells) < 0.9


def test_speed_says_nothing_once_the_network_is_known(checkins):
    strata = ["wifi = 'CareNet'", "wifi IS DISTINCT FROM 'CareNet'"]
    speed = [counts(checkins, "kind = 'Clinic'", "speed = 'slow'", among) for among in strata]
    receipt = [counts(checkins, "kind = 'Clinic'", "receipt = 'consultation'", s) for s in strata]
    assert shown_independent(speed)
    assert not shown_independent(receipt)


def test_same_data_every_time_and_writing_again_is_fine(checkins, tmp_path):
    write_demo(tmp_path / "a" / "b")
    assert write_demo(tmp_path / "a" / "b").read_bytes() == checkins.read_bytes()


def test_a_users_file_is_not_overwritten(tmp_path):
    (tmp_path / "checkins.csv").write_text("mine\n")
    with pytest.raises(ParboristError, match="already exists"):
        write_demo(tmp_path)
    assert (tmp_path / "checkins.csv").read_text() == "mine\n"


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "taken").write_text("")
    with pytest.raises(ParboristError, match="Name another folder"):
        write_demo(tmp_path / "taken")


def test_the_command_shows_the_leaks_the_confounder_and_how_to_repeat_it(command, tmp_path):
    done = command("demo", "my demo", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    lines = [line.strip() for line in done.stdout.splitlines()]
    assert len(lines) <= 44
    assert lines[2].endswith("ways to tell that kind is Clinic")
    for leak in ("wifi is CareNet", "receipt is consultation", "latitude is between"):
        assert any(line[6:].startswith(leak) for line in lines)
    assert re.search(r'speed is slow\s+Explained by "wifi is CareNet"', done.stdout)
    (place,) = [n for n, line in enumerate(lines) if "purchases has a row" in line]
    assert re.fullmatch(r"0\.[78]\d  purchases has a row where item is prescription", lines[place])
    assert lines[place] in command(*shlex.split(lines[place + 1])[1:], cwd=tmp_path).stdout
    again = command(*shlex.split(lines[-1])[1:], cwd=tmp_path)
    assert again.returncode == 0
    assert lines[2] in again.stdout
    assert done.stdout.startswith(again.stdout)
