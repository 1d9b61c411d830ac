import re
from dataclasses import replace

import pytest

from parborist.query.query import Query
from parborist.report.charts import secrets_map, span, tree
from parborist.report.html import notebook, page
from parborist.report.model import Detected, Overview, Settings
from tests.browser import chromium
from tests.report.samples import COLUMNS, MARKUP, crowded, finding, full_of, pair, report, seed


@pytest.fixture(scope="module")
def browser(absent):
    with chromium(absent) as started:
        yield started


@pytest.fixture
def opened(browser, tmp_path):
    """Open HTML from a file. The test fails on a console message or a request for more."""
    tab, events = browser.new_page(), []
    path = tmp_path / "report.html"
    tab.on("console", lambda message: events.append(message.text))
    tab.on("request", lambda request: events.append(request.url))

    def run(text, width=1100):
        path.write_text(text, encoding="utf-8")
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(path.as_uri())
        return tab

    yield run
    tab.close()
    assert events == [path.as_uri()]


def test_markup_shows_as_text_and_the_stylesheet_applies(opened):
    tab = opened(page(full_of(MARKUP)))
    assert tab.locator("script, b[x], [style], [src]").count() == 0
    assert "<script>alert(1)</script>" in tab.inner_text(".warnings")
    assert "<script>alert(1)</script>" in tab.title()
    assert tab.evaluate("getComputedStyle(document.querySelector('.card')).display") == "grid"


@pytest.mark.parametrize("value", [full_of("long" * 40), report(crowded(size=30))])
def test_a_phone_needs_no_sideways_scrolling(opened, value):
    assert opened(page(value), 360).evaluate("document.documentElement.scrollWidth") == 360


def test_in_a_notebook_it_keeps_to_its_frame(opened):
    tab = opened(f"<h1>Notebook</h1>{notebook(full_of(MARKUP))}")
    frame = tab.frame_locator("iframe")
    frame.locator("a[href='#s1']").click()
    assert frame.locator("h1").inner_text() == "1 of 2 secrets is exposed"
    assert tab.evaluate("getComputedStyle(document.body).margin") == "8px"


def test_a_finding_has_its_english_counts_and_sql(opened):
    found = finding("s1.1", ["col1", "col2"])
    tab = opened(page(report(seed([found]))))
    card = tab.inner_text(".card")
    counts = ["98 secret rows match", "1 secret row does not", "2 other rows match", "899 other"]
    for words in (found.text, found.sql, "Confirmed", *counts):
        assert words in card
    assert "col1 too" in tab.inner_text(".advice")


def test_thirty_crowded_seeds_stay_small_and_say_what_is_left_out():
    text = page(report(*(crowded(f"s{number}") for number in range(30))))
    assert len(text.encode()) < 2_000_000
    left_out = re.findall(r"Left out of this page: (\d+) findings", text)
    assert len(left_out) == 30
    assert sum(map(int, left_out)) + text.count('class="node ') == 30 * 200
    assert "This SQL is shortened" in text


def test_a_redacted_report_says_so_and_uses_redacted_evidence():
    overview = Overview([Detected("t.a", "health", "Art. 9", False, "holds Flu", "by value")], [])
    assert "Flu" in page(report(overview=overview))
    text = page(report(overview=overview, settings=Settings(redacted=True)))
    assert "is redacted" in text
    assert "Flu" not in text


def test_no_finding_is_no_all_clear():
    text = page(report(seed(near_misses=[finding("s1.1", ["col1"], 0.3, verdict=None)])))
    for words in ("no all-clear", "exhaustive to depth 3", "Near miss", "col1 is x"):
        assert words in text


def test_a_counted_set_is_spelled_out():
    wide = finding("s1.1", [], query=Query.of([pair("col1", *"abcdefghijkl")]))
    text = page(report(seed([wide])))
    assert "The 12 values for col1: a; b; c; d; e; f; g; h; i; j; and 2 more." in text


def test_among_many_secrets_those_with_no_finding_share_a_list_and_every_link_leads_somewhere():
    miss = finding("miss", ["col1"], 0.3, verdict=None)
    quiet = [seed(id=f"s{n}", near_misses=[miss] * (n % 2)) for n in range(2, 6)]
    text = page(report(seed([finding("s1.1", ["col2"])]), *quiet))
    assert "No way was found to tell 4 secrets" in text
    assert text.count("Nearest: col1 is x") == 2
    assert set(re.findall(r'href="#(\w+)"', text)) <= set(re.findall(r'id="(\w+)"', text))


def test_the_advice_passes_over_columns_that_are_withheld_already():
    found = seed([finding("s1.1", ["col2"])])
    assert "outright" in page(report(found))
    assert "outright" not in page(report(found, settings=Settings(exclude=["t.kind"])))


def test_the_tree_hangs_a_query_from_its_nearest_shown_ancestor():
    a, ab, abc = finding("a", "a"), finding("ab", "ab", parent="a"), finding("abc", "abc")
    abc, d = replace(abc, parent="ab"), finding("d", "d")
    nodes = tree(seed([a, ab, abc, d]), [abc, a, d])
    assert [(node.finding.id, node.rails) for node in nodes] == [
        ("a", ()),
        ("abc", (True,)),
        ("d", ()),
    ]


def test_a_deep_or_circular_tree_loses_no_query():
    chain = [finding(str(number), "a", parent=str(number - 1)) for number in range(9)]
    circle = [finding("x", "a", parent="y"), finding("y", "a", parent="x")]
    nodes = tree(seed(chain + circle), chain + circle)
    assert len(nodes) == 11
    assert max(len(node.rails) for node in nodes) == 5


def test_the_map_tells_alone_from_jointly_and_absence_counts():
    absence = finding("a", "a", -0.7)
    chart = secrets_map([seed([absence, finding("ab", "ab", 0.9)])])
    assert chart.columns == ["t.a", "t.b", "t.kind"]
    cells = [(cell.kind, cell.strength) for cell in chart.rows[0][1]]
    assert cells == [("alone", 0.7), ("joint", 0.9), ("own", 0)]
    assert span(absence) == pytest.approx((0.65, 0.75, 0.7))


def test_columns_that_only_chance_points_to_are_advised_apart():
    lucky = finding("s1.2", ["col2"], 0.6, verdict="possible", chance=True)
    text = page(report(seed([finding("s1.1", ["col1"]), lucky])))
    assert "Withhold or coarsen <b>col1</b>" in text
    assert "Findings that may be chance use col2" in text
    assert "Every leak" not in text


def test_chance_neither_looks_sure_on_the_map_nor_crowds_out_a_confirmed_column():
    lucky = [finding(name, [name], 1, verdict="possible", chance=True) for name in COLUMNS[1:]]
    chart = secrets_map([seed([finding("sure", ["col0"], 0.6)]), seed(lucky), seed(lucky)])
    assert chart.columns[0] == "t.col0"
    assert {cell.kind for cell in chart.rows[1][1] if cell} == {"chance"}
