"""What the steps do with sources, seeds and results, without a browser."""

import html
import io
import sqlite3
import zipfile
from contextlib import closing

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from parborist.web.forms import key
from parborist.web.jobs import Job, Runner
from parborist.web.storage import given
from tests.web.server import serving

ROWS = [("Clinic", "CareNet") if n % 4 == 0 else (f"other{n % 4}", "Open") for n in range(200)]
TABLE = "kind,wifi,noise\n" + "".join(f"{a},{b},{n % 7}\n" for n, (a, b) in enumerate(ROWS))
SEED = "kind = 'Clinic'"


def words(answer):
    assert answer.status_code == 200
    return html.unescape(answer.text)


def is_download(answer):
    return answer.headers.get("content-disposition", "").startswith("attachment")


@pytest.fixture
def scanned(server):
    server.upload("t.csv", TABLE)
    server.post("/secrets/sql", sql=SEED)
    assert "wifi is CareNet" in words(server.finished("/scan"))
    return server


@pytest.mark.parametrize("change", ["seeds", "data", "reading", "columns"])
def test_a_change_withdraws_the_results(scanned, change):
    scanned.finished("/share/protect", by="columns")
    assert is_download(scanned.get("/download/protected"))
    if change == "seeds":
        scanned.post("/secrets/sql", sql="noise = 3")
    elif change == "data":
        scanned.upload("t.csv", TABLE + "Clinic,Open,1\n")
    elif change == "reading":
        scanned.post("/reading", missing="Open")
    else:
        scanned.finished("/scan/again", column=key("t.noise"))
    assert not is_download(scanned.get("/download/protected"))
    assert is_download(scanned.get("/download/report.html")) == (change == "columns")


def test_no_copy_is_offered_if_none_is_safe(scanned):
    scanned.finished("/share/protect", by="columns")
    page = words(scanned.finished("/share/protect", by="columns", keep=key("t.wifi")))
    assert "No safe copy can be made" in page
    assert 'value="t.wifi" checked' in page
    assert not is_download(scanned.get("/download/protected"))


def test_a_copy_by_rows_as_a_workbook(scanned):
    page = words(scanned.finished("/share/protect", by="rows", format=".xlsx"))
    assert "150 of 200 rows" in page
    sheet = openpyxl.load_workbook(io.BytesIO(scanned.get("/download/protected").content)).active
    assert [row[:2] for row in sheet.values][1:] == [row for row in ROWS if row[0] != "Clinic"]


def test_the_redacted_report_holds_no_value(scanned):
    scanned.finished("/share/redact")
    text = scanned.get("/download/report-redacted.html").text
    assert "wifi is [hidden]" in text
    assert "Clinic" not in text
    assert "CareNet" not in text


def test_saved_secrets_come_back_and_a_faulty_one_names_its_line(scanned):
    saved = scanned.get("/download/seeds.toml").text
    scanned.remove_sources()
    scanned.upload("t.csv", TABLE)
    faulty = saved + "\n[[seed]]\nsql = 'nose = 1'\n"
    page = words(scanned.post("/secrets/file", files={"file": ("mine.toml", faulty)}))
    assert f"mine.toml, line {len(faulty.splitlines())}" in page
    assert "1 secret ticked" in page


def test_a_secret_that_no_longer_fits_is_not_dropped_in_silence(scanned):
    page = words(scanned.upload("t.csv", TABLE.replace("kind", "sort")))
    assert "The secret “kind is Clinic” is off the list" in page


def test_bad_reading_options_change_nothing_and_stay_in_their_fields(scanned):
    page = words(scanned.post("/reading", encoding="klingon"))
    assert "There is no encoding 'klingon'" in page
    assert 'value="klingon"' in page
    assert is_download(scanned.get("/download/report.json"))


def test_an_uploaded_database_of_two_tables_comes_back_as_a_zip(server, tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as database:
        database.executescript("CREATE TABLE t (kind, wifi); CREATE TABLE u AS SELECT 1 AS one")
        database.executemany("INSERT INTO t VALUES (?, ?)", ROWS)
        database.commit()
    server.upload("shop.db", (tmp_path / "shop.db").read_bytes())
    server.post("/secrets/sql", sql=SEED)
    server.finished("/scan")
    server.finished("/share/label")
    archive = zipfile.ZipFile(io.BytesIO(server.get("/download/labelled").content))
    assert archive.namelist() == ["t.parquet", "u.parquet"]


def test_a_date_beyond_python_s_calendar_is_shown(server):
    file = io.BytesIO()
    pq.write_table(pa.table({"day": pa.array([10**7, 1], pa.date32())}), file)
    assert "1970-01-02" in words(server.upload("far.parquet", file.getvalue()))


def test_groups_can_be_the_unit_and_a_bad_window_stays_in_its_field(server):
    rows = (f"p{n // 2},2025-01-01 10:00,{a},{b}\n" for n, (a, b) in enumerate(ROWS))
    server.upload("t.csv", "person,time,kind,wifi\n" + "".join(rows))
    server.post("/secrets/sql", sql=SEED)
    page = words(server.finished("/scan", per="person", window="soon"))
    assert 'class="problem"' in page
    assert 'value="soon"' in page
    assert 'value="person" selected' in page
    assert "50 of 100 groups" in words(server.finished("/scan", per="person"))


def test_piped_data_can_be_read_more_than_once(tmp_path):
    (tmp_path / "in").write_text(TABLE.replace(",", "!"))
    with (
        (tmp_path / "in").open() as piped,
        serving(tmp_path, "-", "--separator=!", stdin=piped) as s,
    ):
        assert 'value="!"' in words(s.get("/"))
        assert "200 rows, 3 columns" in words(s.post("/reading", separator="!", missing="Open"))


def test_a_password_is_not_shown(tmp_path):
    assert given(tmp_path, "postgresql://ann:hunter2@db/shop").label == "postgresql://ann@db/shop"


def test_a_bad_source_or_a_busy_port_is_one_message(command, running, tmp_path):
    for arguments, message in [
        ([tmp_path / "none.csv"], "There is no file"),
        (["--port", running.port], "Cannot listen on port"),
    ]:
        done = command("ui", "--no-browser", *arguments, timeout=120)
        assert (done.returncode, done.stdout) == (2, "")
        assert done.stderr.startswith(f"Error: {message}")


def test_a_worker_that_dies_gives_an_error_and_no_result(tmp_path):
    runner, job = Runner(tmp_path), Job("Scanning", "/", "/")
    runner.start(job, "scan", data="none.csv")
    runner._process.kill()
    runner._listener.join()
    runner.close()
    assert "without an answer" in job.error
    assert job.result is None
