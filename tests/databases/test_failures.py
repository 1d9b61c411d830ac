"""A database that can't be read whole gives one clear error, and never shows a password."""

import socket
import subprocess
import sys
import traceback
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

import parborist
from parborist.data.databases import without_password
from parborist.data.databases.address import parse_url
from parborist.data.sources import open_data
from parborist.errors import ParboristError
from tests import servers
from tests.servers import PASSWORD, USER


def failure(url, table="t"):
    """All that a traceback would show, short of the lines of code."""
    with pytest.raises(ParboristError) as caught, open_data(url) as dataset:
        dataset.table(table)
    shown = traceback.TracebackException.from_exception(caught.value, limit=0)
    return "".join(shown.format())


@pytest.mark.parametrize("password", ["p@ss", "a/b", "12/ab", "a?b=c", "a#b", "a:b@c/d", "é%zz"])
def test_a_password_needs_no_escaping(password):
    url = f"mysql+pymysql://ann:{password}@[::1]:33/shop?ssl_ca=a@b"
    address = parse_url(url)
    assert (address.user, address.password, address.hosts) == ("ann", password, "[::1]:33")
    assert (address.database, address.settings) == ("shop", {"ssl_ca": "a@b"})
    assert without_password(url) == "mysql://ann@[::1]:33/shop"
    assert password not in repr(address)


def test_a_wrong_password_ends_with_status_2(server, command):
    done = command("scan", server.url_with("wr0ng-guess"), "--seed", "x = 1")
    assert (done.returncode, done.stdout) == (2, "")
    assert "Check the user and the password" in " ".join(done.stderr.split())
    assert "wr0ng" not in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("scheme", ["postgresql", "mariadb"])
@pytest.mark.parametrize(
    "rest",
    [
        "ann:hunter2@127.0.0.1:{}/shop",
        "ann:hun@ter2/hunter2@127.0.0.1:{}/shop",
        "127.0.0.1:{}/shop?password=hunter2",
        "ann:hunter2@127.0.0.1:{}/shop?nonsense=1",
        "ann:hunter2@127.0.0.1:{}x/shop",
        "ann:hunter2",
    ],
)
def test_an_unreachable_server_or_a_bad_url_shows_no_password(scheme, rest):
    message = failure(f"{scheme}://{rest.format(servers.free_port())}")
    assert "hunter2" not in message
    assert "Can't connect to" in message or "URL" in message


@pytest.mark.parametrize("scheme", ["postgresql", "mysql"])
def test_a_server_that_never_answers_is_given_up_on(scheme):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"{scheme}://ann@127.0.0.1:{silent.getsockname()[1]}/shop?connect_timeout=1"
        assert "Can't connect" in failure(url)


def test_the_password_can_come_from_the_environment_or_a_file(server, monkeypatch, tmp_path):
    server.run("CREATE TABLE t AS SELECT 1 AS x")
    url, ours = server.url_with(None), server.dialect == "postgres"
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("PGPASSWORD", "PGPASSFILE", "MYSQL_PWD"):
        monkeypatch.delenv(name, raising=False)
    assert ("PGPASSWORD" if ours else "MYSQL_PWD") in failure(url)
    with monkeypatch.context() as patch:
        patch.setenv("PGPASSWORD" if ours else "MYSQL_PWD", PASSWORD)
        open_data(url).close()
    escaped = PASSWORD.replace(":", "\\:")
    (tmp_path / ".pgpass").write_text(f"127.0.0.1:*:*:{USER}:{escaped}\n")
    (tmp_path / ".pgpass").chmod(0o600)
    (tmp_path / ".my.cnf").write_text(f'[client]\nskip-ssl\npassword = "{PASSWORD}"\n')
    with open_data(url) as dataset:
        assert dataset.table("t").rows == 1


def test_a_report_holds_no_password(server, tmp_path):
    server.run("CREATE TABLE t (x INT, y INT)", "INSERT INTO t VALUES (1, 1), (2, 2), (3, 3)")
    report = parborist.scan(server.url, seeds=["x = 1"])
    for suffix in ("json", "html", "sql", "csv"):
        report.save(tmp_path / f"report.{suffix}")
        assert "s3cr" not in (tmp_path / f"report.{suffix}").read_text()


@contextmanager
def cut_off(server, limit):
    """The server behind a relay that hangs up once it has passed on `limit` bytes."""
    command = [sys.executable, Path(__file__).with_name("relay.py"), str(server.port), str(limit)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as relay:
        try:
            yield replace(server, port=int(relay.stdout.readline()))
        finally:
            relay.kill()


def test_a_connection_lost_midway_gives_no_report(server):
    numbers = (
        "generate_series(1, 20000) AS seq" if server.dialect == "postgres" else "seq_1_to_20000"
    )
    server.run(f"CREATE TABLE t AS SELECT seq AS x, repeat('a', 50) AS y FROM {numbers}")
    with cut_off(server, 2**30) as whole, open_data(whole.url) as dataset:
        assert dataset.table("t").rows == 20_000
    with cut_off(server, 600_000) as part, pytest.raises(ParboristError, match="t can't be read"):
        parborist.scan(part.url, seeds=["x < 100"])


@pytest.mark.parametrize(
    ("extra", "driver"), [("postgres", "adbc_driver_postgresql"), ("mysql", "pymysql")]
)
def test_a_missing_extra_gives_the_install_command(extra, driver, monkeypatch):
    monkeypatch.setitem(sys.modules, driver, None)
    monkeypatch.delitem(sys.modules, f"parborist.data.databases.{extra}", raising=False)
    message = failure(f"{extra}://127.0.0.1:{servers.free_port()}/shop")
    assert "pip install" in message
    assert f"[{extra}]" in message


def test_a_database_with_no_table_says_so(database):
    database.run("CREATE TABLE t (x INT)", "DROP TABLE t")
    assert "has no table" in failure(database.url)


@pytest.mark.parametrize("dialect", ["sqlite", "duckdb"])
def test_a_cut_off_file_is_refused(empty, dialect):
    database = empty(dialect)
    database.run(
        """CREATE TABLE t AS WITH RECURSIVE n(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM n
           WHERE x < 2000) SELECT x FROM n"""
    )
    path = Path(database.url)
    with closing(path.open("r+b")) as file:
        file.truncate(path.stat().st_size // 2)
    assert path.name in failure(database.url)
