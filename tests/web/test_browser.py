"""The whole way through the page, in Chromium."""

import csv
import gzip
import json

import duckdb
import pytest
from playwright.sync_api import expect

import parborist
from parborist.web.guard import UPLOAD_BYTES

PATIENCE = 180_000
expect.set_options(timeout=60_000)


@pytest.fixture
def open_tab(browser, server):
    """The test fails on a console message, a dialog, or a request that leaves our server."""
    events, contexts = [], []

    def note_if_foreign(request):
        if not request.url.startswith(f"{server.origin}/"):
            events.append(request.url)

    def run(width=1100, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 800}, **options))
        tab = contexts[-1].new_page()
        tab.set_default_timeout(PATIENCE)
        for kind in ("console", "pageerror", "dialog"):
            tab.on(kind, lambda event: events.append(str(event)))
        tab.on("request", note_if_foreign)
        tab.goto(server.url)
        return tab

    yield run
    for context in contexts:
        assert not context.cookies()
        context.close()
    assert not events


def press(tab, name):
    """Press a button or a link, and wait for the page that it leads to."""
    with tab.expect_navigation():
        tab.get_by_role("button", name=name).or_(tab.get_by_role("link", name=name)).click()


def upload(tab, *paths):
    with tab.expect_navigation():
        tab.set_input_files("#files", paths)


def download(tab, name, folder):
    with tab.expect_download() as coming:
        tab.get_by_role("link", name=name, exact=True).click()
    path = folder / coming.value.suggested_filename
    coming.value.save_as(path)
    return path


def rows_of(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", newline="") as file:
        return list(csv.DictReader(file))


def small_table(path, names=("kind", "wifi", "noise"), secret="Clinic", giveaway="CareNet"):
    """Made-up rows, in which the second column gives the first away."""
    with path.open("w", newline="") as file:
        rows = [[secret, giveaway] if n % 4 == 0 else [f"other{n % 4}", "Open"] for n in range(200)]
        csv.writer(file).writerows([names, *([*row, n % 7] for n, row in enumerate(rows))])
    return path


def test_from_the_demo_file_to_a_safe_copy(open_tab, checkins, tmp_path):
    rows, tab = rows_of(checkins), open_tab()
    visits = sum(row["kind"] == "Clinic" for row in rows)
    upload(tab, checkins)
    expect(tab.get_by_role("row", name="guest")).to_contain_text("Identifier")

    press(tab, "Next: choose the secrets")
    tab.get_by_label("Column", exact=True).select_option(label="kind")
    tab.get_by_label("Search the values").fill("clin")
    expect(tab.get_by_role("radio")).to_have_count(1)
    tab.get_by_role("radio").check()
    expect(tab.locator("#count")).to_contain_text(f"{visits:,} of {len(rows):,} rows")
    press(tab, "Add this secret")
    expect(tab.get_by_role("checkbox", name="kind is Pharmacy")).not_to_be_checked()
    press(tab, "Done")
    press(tab, "Next: set up the scan")
    expect(tab.locator("main")).to_contain_text("Location")
    press(tab, "leave out the rest")
    press(tab, "Start the scan")
    tab.wait_for_selector(".report")
    expect(tab.locator("h1")).to_have_text("The secret is exposed")
    expect(tab.locator(".card").filter(has_text="wifi is CareNet")).to_contain_text("Confirmed")

    for name in ("guest", "wifi"):
        tab.get_by_role("checkbox", name=name).uncheck()
    press(tab, "See what still leaks")
    tab.wait_for_selector(".report")
    expect(tab.locator(".card").filter(has_text="wifi")).to_have_count(0)
    expect(tab.locator(".card").filter(has_text="speed is slow").first).to_be_visible()

    press(tab, "Next: a protected copy")
    press(tab, "Make the protected copy")
    copy = download(tab, "Download the protected copy", tmp_path)
    kept = rows_of(copy)
    assert copy.name == "checkins-protected.csv"
    assert {"guest", "kind", "wifi", "place", "speed", "receipt"}.isdisjoint(kept[0])
    assert [row["amount"] for row in kept] == [row["amount"] for row in rows]

    press(tab, "Label the data")
    labelled = rows_of(download(tab, "Download the labelled data", tmp_path))
    marked = ["s1" in row["_privacy"].split(";") for row in labelled]
    assert marked == [row["kind"] == "Clinic" for row in rows]

    assert "speed is slow" in download(tab, "Download the report", tmp_path).read_text()
    seeds = download(tab, "Download the secrets", tmp_path)
    assert "location" in seeds.read_text()
    assert [s.matches for s in parborist.suggest_seeds(checkins, seeds).seeds] == [visits]


def test_okcupid_from_a_suggested_secret(open_tab, shared, tmp_path):
    source, tab = shared / "data" / "okcupid.csv.gz", open_tab()
    upload(tab, source)
    expect(tab.get_by_role("row", name="orientation")).to_contain_text("Sexuality")
    press(tab, "Next: choose the secrets")
    tab.get_by_role("checkbox", name="asian").check()
    press(tab, "Next: set up the scan")
    press(tab, "leave out the rest")

    press(tab, "Start the scan")
    press(tab, "Cancel")
    expect(tab.get_by_role("alert")).to_contain_text("Cancelled")
    for name in ("job", "education", "sign", "location", "religion", "diet", "offspring", "pets"):
        for box in tab.get_by_role("checkbox", name=name).all():
            box.uncheck()
    press(tab, "Start the scan")
    tab.wait_for_selector(".report")
    expect(tab.locator(".card").first).to_contain_text("speaks")

    press(tab, "Next: a protected copy")
    finding = json.loads(download(tab, "JSON", tmp_path).read_text())["seeds"][0]["findings"][0]
    duckdb.read_csv(str(source), na_values=["", "NA"]).create_view("okcupid")
    matched = duckdb.sql(f"SELECT count(*) FROM ({finding['sql']})").fetchall()[0][0]
    assert matched == finding["counts"]["both"] + finding["counts"]["query_only"]
    press(tab, "Make the protected copy")
    kept = rows_of(download(tab, "Download the protected copy", tmp_path))
    assert len(kept) == 59_946
    assert "age" in kept[0]
    assert {"ethnicity", "speaks"}.isdisjoint(kept[0])


def test_markup_stays_text_and_every_page_fits_a_phone(open_tab, tmp_path):
    column, cell = '<b id=x>"kind"</b>\'', "<script>alert(1)</script>\r\n</textarea>"
    name = "<img src=x onerror=alert(1)>" + "long" * 20 + ".csv"
    tab = open_tab(360)

    def check(*texts):
        assert tab.locator("img, #x, body script, [style]").count() == 0
        assert tab.evaluate("document.documentElement.scrollWidth") == 360
        for text in texts:
            assert text in tab.text_content("main")

    upload(tab, small_table(tmp_path / name, (column, "<i id=x>", "noise"), cell, "<img src=y>"))
    check(name, column, "<script>alert(1)</script>")
    press(tab, "Next: choose the secrets")
    tab.get_by_label("Column", exact=True).select_option(label=column)
    tab.get_by_role("radio", name="<script>").check()
    expect(tab.locator("#count")).to_contain_text("50 of 200 rows")
    check(column, "</textarea>")
    press(tab, "Add this secret")
    check(column, "<script>")
    for button in ("Done", "Next: set up the scan"):
        press(tab, button)
        check(column)
    press(tab, "Start the scan")
    tab.wait_for_selector(".report")
    check("<i id=x> is <img src=y>", "<img src=x")
    press(tab, "Next: a protected copy")
    press(tab, "Make the protected copy")
    assert list(rows_of(download(tab, "Download the protected copy", tmp_path))[0]) == ["noise"]
    check("<i id=x>")
    press(tab, "Look for identifiers")
    tab.wait_for_selector(".report")
    check("<img src=x")


def test_the_keyboard_alone_will_do(open_tab, tmp_path):
    tab = open_tab()

    def reach(words):
        for _ in range(40):
            tab.keyboard.press("Tab")
            label = "(e => (e.labels?.[0] ?? e).textContent)(document.activeElement)"
            if tab.evaluate("document.activeElement != document.body") and (
                words in tab.evaluate(label)
            ):
                return
        pytest.fail(f"Tab does not reach {words}")

    def enter(words):
        reach(words)
        with tab.expect_navigation():
            tab.keyboard.press("Enter")

    with tab.expect_file_chooser() as chooser:
        reach("Drop files here")
        tab.keyboard.press("Space")
    with tab.expect_navigation():
        chooser.value.set_files(small_table(tmp_path / "small.csv"))
    enter("Next: choose the secrets")
    reach("Column")
    tab.keyboard.type("k")
    tab.wait_for_selector("#search")
    reach("Search the values")
    tab.keyboard.type("clinic")
    expect(tab.get_by_role("radio")).to_have_count(1)
    expect(tab.locator("#search")).to_be_focused()
    reach("Clinic")
    tab.keyboard.press("Space")
    enter("Add this secret")
    reach("kind is other1")
    tab.keyboard.press("Space")
    for words in ("Done", "Next: set up the scan", "Start the scan"):
        enter(words)
    tab.wait_for_selector(".report")
    expect(tab.locator("h1")).to_contain_text("of 2 secrets")
    enter("Next: a protected copy")
    reach("Download the report")
    with tab.expect_download() as coming:
        tab.keyboard.press("Enter")
    assert coming.value.suggested_filename == "report.html"


def test_it_works_with_no_script(open_tab, tmp_path):
    tab = open_tab(java_script_enabled=False)
    tab.set_input_files("#files", small_table(tmp_path / "small.csv"))
    for button in ("Upload", "Next: choose the secrets"):
        press(tab, button)
    tab.get_by_label("Column", exact=True).select_option(label="kind")
    press(tab, "Update the lists")
    tab.get_by_role("radio", name="Clinic").check()
    for button in ("Add this secret", "Done", "Next: set up the scan", "Start the scan"):
        press(tab, button)
    tab.wait_for_selector(".report")
    assert "wifi is CareNet" in tab.inner_text(".card")


def test_two_conditions_with_bounds(open_tab, tmp_path):
    tab = open_tab()
    upload(tab, small_table(tmp_path / "small.csv"))
    press(tab, "Next: choose the secrets")
    tab.get_by_label("Column", exact=True).select_option(label="kind")
    tab.get_by_role("radio", name="Clinic").check()
    press(tab, "And another condition")
    tab.get_by_label("Column", exact=True).select_option(label="noise")
    tab.get_by_label("Test").select_option(label="is between")
    tab.get_by_label("From").fill("2")
    tab.get_by_label("To", exact=True).fill("many")
    expect(tab.locator("#count")).to_contain_text("Write a whole number, not 'many'")
    press(tab, "Add this secret")
    expect(tab.get_by_label("To", exact=True)).to_have_value("many")
    tab.get_by_label("To", exact=True).fill("4")
    matches = sum(2 <= n % 7 <= 4 for n in range(0, 200, 4))
    expect(tab.locator("#count")).to_contain_text(f"{matches} of 200 rows: kind is Clinic and")


def test_a_refusal_shows_beside_its_field_and_keeps_what_was_entered(open_tab, tmp_path):
    tab, broken, huge = open_tab(), tmp_path / "broken.parquet", tmp_path / "huge.csv"
    broken.write_bytes(b"PAR1 and no more")
    upload(tab, broken, small_table(tmp_path / "small.csv"))
    expect(tab.locator("#upload-problem")).to_contain_text("broken.parquet was not added")
    expect(tab.locator("#files")).to_be_focused()
    expect(tab.locator(".sources li b")).to_have_text(["small.csv"])
    assert "parborist-ui" not in tab.inner_text("main")

    with huge.open("wb") as file:
        file.truncate(UPLOAD_BYTES + 1)
    tab.set_input_files("#files", huge)
    expect(tab.locator(".drop [role=status]")).to_contain_text("the limit on one upload")

    press(tab, "Next: choose the secrets")
    tab.get_by_text("Write a secret in SQL").click()
    typed = "kind = 'Clinik'\n  AND noise > 1 -- </textarea>"
    tab.locator("#sql").fill(typed)
    press(tab, "Add it")
    expect(tab.locator("#sql-problem")).to_contain_text("Clinic")
    expect(tab.locator("#sql")).to_have_value(typed)
    expect(tab.locator("#sql")).to_be_focused()


def test_a_file_can_be_dropped(open_tab):
    tab = open_tab()
    dropped = tab.evaluate_handle(
        """() => {
            const transfer = new DataTransfer();
            transfer.items.add(new File(["a,b\\n1,2\\n3,4\\n"], "dropped.csv"));
            return transfer;
        }"""
    )
    tab.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    expect(tab.locator("h2")).to_contain_text("dropped 2 rows, 2 columns")
