"""The page holds secrets. Every request here goes to the server that the test started."""

import http.client
import re
import signal
import stat
import sys
import time
from pathlib import Path

import pytest

from parborist.web.app import STEPS, make_app
from parborist.web.desk import Desk
from parborist.web.guard import UPLOAD_BYTES
from tests.web.server import serving

TABLE = b"kind,wifi\n" + b"Clinic,CareNet\nCafe,Open\nGym,Open\n" * 30


@pytest.fixture(scope="module")
def routes(tmp_path_factory):
    own = make_app(Desk(tmp_path_factory.mktemp("desk"), {})).routes
    every = [*own, *(route for step in STEPS for route in step.router.routes)]
    found = {
        (method, re.sub(r"\{\w+\}", "report", route.path))
        for route in every
        for method in getattr(route, "methods", None) or ()
    }
    assert {("GET", "/ui.js"), ("POST", "/upload"), ("GET", "/download/seeds.toml")} <= found
    return sorted(found)


def test_every_route_needs_the_token(server, routes):
    token = server.url.partition("token=")[2]
    assert len(token) >= 32
    for method, path in [*routes, ("GET", "/nowhere"), ("OPTIONS", "/"), ("GET", "/docs")]:
        for query in ("", "?token=", f"?token={token[:-1]}", "?token=æ", "?ticket="):
            answer = server.request(method, f"{server.origin}{path}{query}")
            assert answer.status_code == 403, (method, path, query)
            assert token not in answer.text


@pytest.mark.parametrize("with_data", [False, True])
def test_every_route_copes_with_an_empty_form_out_of_turn(server, routes, with_data):
    if with_data:
        server.upload("t.csv", TABLE)
    for method, path in routes:
        answer = server.request(method, server.at(path), follow_redirects=True)
        assert answer.status_code == 200, (method, path)


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "localhost:{port}", 200),
        ("Host", "other.invalid:{port}", 403),
        ("Host", "127.0.0.1", 403),
        ("Host", "127.0.0.1.other.invalid:{port}", 403),
        ("Origin", "http://127.0.0.1:{port}", 200),
        ("Origin", "http://other.invalid", 403),
        ("Origin", "http://127.0.0.1:{port}0", 403),
        ("Origin", "null", 403),
    ],
)
def test_host_and_origin_are_checked(server, header, value, status):
    headers = {header: value.format(port=server.port)}
    for method, path in [("GET", "/"), ("POST", "/secrets/ticks")]:
        assert server.request(method, server.at(path), headers=headers).status_code == status


def test_every_answer_has_a_strict_policy_and_is_not_cached(server):
    for url in (server.url, server.origin, server.at("/nowhere"), server.at("/ui.js")):
        headers = server.request("GET", url).headers
        policy = dict(each.split(" ", 1) for each in headers["content-security-policy"].split("; "))
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert set(policy.values()) == {"'none'", "'self'"}
        assert headers["cache-control"] == "no-store"
        assert "set-cookie" not in headers


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_it_listens_on_loopback_only(server):
    process = Path(f"/proc/{server.process.pid}")
    own = {path.readlink().name for path in (process / "fd").iterdir() if path.exists()}
    tables = [path.read_text() for path in (process / "net").glob("tcp*")]
    sockets = [line.split() for table in tables for line in table.splitlines()[1:]]
    listening = [each[1] for each in sockets if each[3] == "0A" and f"socket:[{each[9]}]" in own]
    assert listening == [f"0100007F:{server.port:04X}"]


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [("Content-Length", str(2 * UPLOAD_BYTES), 413), ("Transfer-Encoding", "chunked", 411)],
)
def test_an_upload_past_the_limit_is_refused_before_it_is_read(server, header, value, status):
    assert "up to 500 MB" in server.get("/").text
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.putrequest("POST", server.at("/upload").removeprefix(server.origin))
    connection.putheader(header, value)
    connection.endheaders()
    assert connection.getresponse().status == status
    connection.close()


@pytest.mark.parametrize("name", ["../../t.csv", "..\\..\\t.csv", "{folder}/t.csv"])
def test_an_upload_stays_in_a_private_folder_whatever_its_name(server, tmp_path, name):
    server.upload(name.format(folder=tmp_path), TABLE)
    (stored,) = server.temporary.rglob("t.csv")
    assert len(stored.relative_to(server.temporary).parts) == 3
    modes = [stat.S_IMODE(each.stat().st_mode) for each in (stored, *stored.parents[:2])]
    assert modes == [0o600, 0o700, 0o700]
    assert not list(tmp_path.iterdir())
    server.remove_sources()
    assert not stored.exists()


def test_no_field_reads_a_file_that_was_not_given(server, tmp_path):
    other, seeds = tmp_path / "other.csv", tmp_path / "other.toml"
    other.write_text("kind\nUnseen\n")
    seeds.write_text("[[seed]]\nsql = \"kind = 'Clinic'\"\ntext = 'Unseen'\n")
    server.upload("t.csv", TABLE)
    answers = [
        server.post("/upload", files=[("files", ("", b""))], source=str(other)),
        server.post("/secrets/sql", sql=f"kind IN (SELECT kind FROM read_csv('{other}'))"),
        server.post("/secrets/sql", sql=f"SELECT * FROM '{other}' WHERE kind > 'A'"),
        server.post("/secrets/sql", sql=str(seeds)),
        server.post("/secrets/file", files={"file": ("s.toml", f"[[seed]]\nsql = '{seeds}'")}),
    ]
    for answer in answers:
        assert 'class="problem"' in answer.text
        assert "Unseen" not in answer.text
    assert "0 secrets ticked" in server.get("/secrets").text


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_stopping_in_a_scan_removes_the_uploads_and_keeps_the_sources(tmp_path, checkins, ending):
    with serving(tmp_path, checkins) as server:
        server.upload("t.csv", TABLE)
        server.post("/secrets/sql", sql="SELECT * FROM checkins WHERE kind = 'Clinic'")
        assert "Cancel" in server.post("/scan").text
        assert "t.csv" in server.files()
        server.process.send_signal(getattr(signal, ending))
        server.process.wait(60)
        assert server.files() == []
    assert checkins.exists()


def test_the_browser_gets_an_address_that_works_once(tmp_path):
    program, opened = tmp_path / "browser", tmp_path / "opened"
    program.write_text(f'#!/bin/sh\necho "$1" > "{opened}.part" && mv "{opened}.part" "{opened}"\n')
    program.chmod(0o700)
    with serving(tmp_path, browser=program) as server:
        while not opened.exists():
            time.sleep(0.05)
        address = opened.read_text().strip()
        assert server.url.partition("token=")[2] not in address
        assert server.request("GET", address).headers["location"] == server.url
        assert server.request("GET", address).status_code == 403
