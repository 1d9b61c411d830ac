from hypothesis import given
from hypothesis import strategies as st

from parborist.query.query import Query
from parborist.report.choosing import columns_to_withhold, routes, telling
from tests.report.samples import finding, pair, seed


def ids(findings):
    return [each.id for each in findings]


def test_other_columns_come_before_variations_of_the_strongest():
    findings = [
        finding("ab", "ab", 0.99),
        finding("a", "a", 0.98),
        finding("cd", "cd", 0.9),
        finding("c", "c", 0.7),
        finding("ef", "ef", 0.6),
    ]
    assert ids(telling(findings, 3)) == ["a", "c", "ef"]
    assert routes(seed(findings)) == [["t.a"], ["t.c"], ["t.e", "t.f"]]


def test_the_strongest_is_shown_though_a_simpler_one_reveals_too():
    assert ids(telling([finding("a", "a", 0.6), finding("ab", "ab", 0.95)], 1)) == ["ab"]


def test_a_plain_query_goes_before_a_union_of_the_same_columns():
    union = finding("a|b", [], 0.9, Query(((pair("a"),), (pair("b"),))))
    findings = [finding("c", "c", 1), union, finding("ab", "ab", 0.7)]
    assert ids(telling(findings, 2)) == ["c", "ab"]


def test_chance_comes_last_and_simplest_first():
    lucky = {"verdict": "possible", "chance": True}
    findings = [finding("ab", "ab", 1, **lucky), finding("c", "c", 0.6, **lucky)]
    assert ids(telling([*findings, finding("d", "d", 0.55)], 3)) == ["d", "c", "ab"]


@given(st.lists(st.sets(st.sampled_from("abcdefg"), min_size=1, max_size=3), min_size=1))
def test_withheld_columns_break_every_finding_and_explained_query(sets):
    queries = [finding(str(number), sorted(names)) for number, names in enumerate(sets[1:])]
    explained = finding("e", sorted(sets[0]), reason="explained")
    withheld = columns_to_withhold([seed(queries, bypassed=[explained])], gone=["t.a"])
    assert "t.a" not in withheld
    assert all({"t.a", *withheld} & set(each.columns) for each in [*queries, explained])
    assert sorted(ids(telling(queries, len(queries)))) == sorted(ids(queries))
