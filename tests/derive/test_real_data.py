"""Known results on the public data in ../shared."""

import json

import pytest

import parborist
from tests.made import names


def test_a_set_of_venues_reveals_a_hospital_visit(shared):
    (seed,) = parborist.scan(shared / "data/checkins.csv", ["brand = 'Hospital'"]).seeds
    venues = next(each for each in seed.findings if names(each) == {"venue"})
    assert (venues.method, venues.verdict) == ("held-out", "confirmed")
    assert venues.value > 0.9


def test_height_reveals_sex_and_nothing_reveals_orientation(shared):
    seeds = ["sex = 'f'", "orientation = 'gay'"]
    sex, orientation = parborist.scan(shared / "data/okcupid.csv.gz", seeds).seeds
    height = next(each for each in sex.findings if names(each) == {"height"})
    assert height.value == pytest.approx(0.65, abs=0.01)
    assert sex.search.exhaustive_depth >= 3
    assert orientation.findings == []
    assert orientation.near_misses


def test_countries_reveal_one_race_and_nothing_another(shared):
    seeds = ["race = 'Asian-Pac-Islander'", "race = 'Black'"]
    asian, black = parborist.scan(shared / "data/adult.csv", seeds).seeds
    assert any(names(each) == {"native_country"} and each.value > 0.7 for each in asian.findings)
    assert not any(each.verdict == "confirmed" for each in black.findings)


def test_the_published_labels_are_covered(shared, tmp_path):
    cases = json.loads((shared / "cases/published-labels.json").read_text())
    lines = (shared / "data/checkins.csv").read_bytes().splitlines(keepends=True)
    (tmp_path / "checkins.csv").write_bytes(b"".join(lines[:1001]))
    seeds = [case["seed"] for case in cases]
    report = parborist.scan(tmp_path / "checkins.csv", seeds, depth=4, exhaustive=True)
    for case, seed in zip(cases, report.seeds, strict=True):
        assert seed.matches == case["matches"]
        for label in case["labels"]:
            columns = set(label["columns"])
            cover = [abs(each.value) for each in seed.findings if names(each) <= columns]
            covered = max(cover, default=0) >= abs(label["kappa"]) - 0.05
            assert covered or names(seed) <= columns, label
    assert sum(len(case["labels"]) for case in cases) == 337
    assert sum(len(seed.findings) for seed in report.seeds) < 80
