"""`parborist scan` as scripts see it: its output, its files and its exit status."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

import parborist
from parborist.cli.app import main

SEED = ("--seed", "kind = 'Clinic'")


@pytest.fixture
def run(monkeypatch, capsys):
    """Like `command`, but in this process, which is quicker."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["parborist", *map(str, arguments)])
        monkeypatch.setattr("parborist.cli.app.prepare", lambda: None)
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(arguments, ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    """Made-up visits: `wifi` gives a clinic away, and `salary` nearly does."""
    generator = np.random.default_rng(0)
    clinic = generator.random(600) < 0.2
    columns = {
        "kind": np.where(clinic, "Clinic", "Hotel"),
        "wifi": np.where(clinic, "CareNet", "GuestNet"),
        "salary": np.where(clinic ^ (generator.random(600) < 0.03), 73_517, 41_263),
        "mail": [f"guest{each}@example.org" for each in generator.permutation(600)],
    }
    path = tmp_path_factory.mktemp("data") / "visits.csv"
    pyarrow.csv.write_csv(pa.table(columns), path)
    return path


def test_json_on_stdout_is_the_saved_report_and_the_librarys(command, visits, tmp_path):
    done = command("scan", visits, *SEED, "--format", "json", "--out", tmp_path / "r.json")
    assert (done.returncode, done.stderr) == (0, "")
    printed = json.loads(done.stdout)
    assert printed == json.loads((tmp_path / "r.json").read_text())
    assert printed == parborist.scan(visits, seeds=[SEED[1]]).to_dict()
    assert printed["seeds"][0]["findings"][0]["columns"] == ["visits.wifi"]


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ([*SEED], 0),
        ([*SEED, "--fail-on", "confirmed"], 1),
        ([*SEED, "--fail-on", "possible"], 1),
        ([*SEED, "--fail-on", "confirmed", "--exclude", "wifi"], 1),
        ([*SEED, "--fail-on", "possible", "--exclude", "WIFI", "--exclude", "visits.salary"], 0),
        ([*SEED, "--fail-on", "confirmed", "--exclude", "wifi", "--alpha", "0.9"], 0),
        ([*SEED, "--fail-on", "possible", "--exclude", "wifi", "--alpha", "0.9"], 1),
    ],
)
def test_fail_on(run, visits, flags, status):
    assert run("scan", visits, *flags).returncode == status


@pytest.mark.parametrize("ending", ["json", "html", "sql", "csv"])
def test_redact_leaves_out_every_value(run, visits, tmp_path, ending):
    seeds = [*SEED, "--seed", "mail = 'guest7@example.org' OR salary > 73516"]
    out = tmp_path / f"report.{ending}"
    for redact, shown in ((["--redact"], False), ([], True)):
        done = run("scan", visits, *seeds, "--all", "--out", out, *redact)
        for text in (done.stdout + done.stderr, out.read_text()):
            assert "wifi" in text
            values = ("Clinic", "CareNet", "guest7", "73516", "73517")
            assert {value in text for value in values} == {shown}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--seed", "knd = 'Clinic'"], "kind"),
        (["--seed", "kind = = 1"], "^"),
        (["--seed", "kind = 'Clinik'"], "'Clinic'"),
        ([*SEED, "--exclude", "wify"], "wifi"),
        ([*SEED, "--alpha", "1.5"], "--alpha"),
        ([*SEED, "--depth", "0"], "--depth"),
        ([*SEED, "--budget", "soon"], "30s"),
        ([*SEED, "--budget", "1s", "--exhaustive"], "one of"),
        ([*SEED, "--functions", "eq,withn"], "within"),
        ([*SEED, "--dialect", "postgress"], "postgres"),
        ([*SEED, "--out", "report.pdf"], ".html"),
        ([*SEED, "--out", "no/such/folder/report.json"], "folder"),
    ],
)
def test_bad_usage_gives_one_message_and_no_report(run, visits, flags, message):
    done = run("scan", visits, *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("Error:") == 1
    assert message in done.stderr


@pytest.mark.parametrize("content", [None, "", "kind,wifi\n", "kind,wifi\nClinic,CareNet\n"])
def test_a_missing_or_empty_file_is_no_all_clear(run, tmp_path, content):
    if content is not None:
        (tmp_path / "visits.csv").write_text(content)
    done = run("scan", tmp_path / "visits.csv", *SEED)
    assert (done.returncode, done.stdout) == (2, "")


def test_a_report_never_replaces_its_source(run, visits):
    before = visits.read_bytes()
    assert run("scan", visits, *SEED, "--out", visits).returncode == 2
    assert visits.read_bytes() == before


def test_a_misspelled_keyword_is_refused(visits):
    with pytest.raises(parborist.ParboristError, match="depth"):
        parborist.scan(visits, seeds=[SEED[1]], dept=2)


@pytest.fixture(scope="module")
def endless(tmp_path_factory):
    """The arguments of a scan whose exhaustive search would take days."""
    generator = np.random.default_rng(0)
    path = tmp_path_factory.mktemp("data") / "noise.csv"
    pyarrow.csv.write_csv(pa.table({f"x{i}": generator.random(2000) for i in range(30)}), path)
    return ["scan", str(path), "--seed", "x0 < 0.4", "--seed", "x1 < 0.4"]


def test_a_time_budget_ends_the_search_and_says_how_far_it_got(run, endless):
    report = json.loads(run(*endless, "--budget", "0.2s", "--format", "json").stdout)
    assert all(1 <= seed["search"]["exhaustive_depth"] < 4 for seed in report["seeds"])


def test_ctrl_c_stops_a_search_and_leaves_nothing(endless, tmp_path):
    words = [sys.executable, "-m", "parborist", *endless, "--exhaustive", "--out", "report.json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    own = {"cwd": tmp_path, "env": {**os.environ, "TMPDIR": str(tmp_path)}}
    # A shell's background job ignores SIGINT, and so would its children.
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(words, **pipes, **own, preexec_fn=heed) as process:
        try:
            time.sleep(4)
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, output) == (130, "")
    assert "Traceback" not in errors
    assert list(tmp_path.iterdir()) == []


def test_help_loads_no_heavy_library():
    code = "import sys, parborist.cli.app; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "pyarrow", "duckdb", "sqlglot", "numba", "jinja2"} & set(loaded.split())
