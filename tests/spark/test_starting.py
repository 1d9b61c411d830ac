"""What a user sees when there is no Spark to be had."""

import os
import socket
import subprocess
import sys

import pyarrow as pa
import pytest

import parborist
from parborist import ParboristError


@pytest.fixture
def arguments(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2\n3,4\n")
    return ["scan", tmp_path / "t.csv", "--seed", "a = 1", "--engine", "spark"]


def refused(done, *words):
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert all(word in done.stderr for word in words), done.stderr


def test_an_unreachable_master(command, arguments):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours, and never listening.
        master = f"spark://127.0.0.1:{closed.getsockname()[1]}"
        refused(command(*arguments, "--master", master), master, "cannot be reached")


def test_a_missing_java(command, arguments, tmp_path):
    others = {name: value for name, value in os.environ.items() if name != "JAVA_HOME"}
    refused(command(*arguments, env=others | {"PATH": str(tmp_path)}), "needs Java", "PATH")


def test_a_java_that_does_not_start(command, arguments, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/java").write_text("#!/bin/sh\necho UnsupportedClassVersionError >&2\nexit 1\n")
    (tmp_path / "bin/java").chmod(0o700)
    done = command(*arguments, env=os.environ | {"JAVA_HOME": str(tmp_path)})
    refused(done, "UnsupportedClassVersionError", "Java 17")


def test_a_missing_extra(arguments):
    code = "import sys; sys.modules['pyspark'] = None; from parborist.cli.app import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    refused(done, "'spark' extra")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "sprak"}, "Did you mean 'spark'"),
        ({"master": "local"}, "Add --engine spark"),
        ({"engine": "spark", "master": "localhost"}, "--master takes"),
        ({"engine": "spark", "master": "spark://127.0.0.1"}, "a host and a port"),
        ({"engine": "spark", "master": "sc://127.0.0.1"}, "Spark Connect"),
    ],
)
def test_bad_usage(options, message):
    with pytest.raises(ParboristError, match=message):
        parborist.scan(pa.table({"a": [1, 2]}), "a = 1", **options)
