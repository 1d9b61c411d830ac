"""The examples in the manual and in docstrings run, and the manual keeps up with the command."""

import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import parborist
from parborist.cli.app import app
from parborist.demo import write_demo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made") / "demo"
    write_demo(folder)
    return folder


@pytest.mark.parametrize("page", [each for each in PAGES if examples(each)], ids=lambda p: p.name)
def test_a_pages_examples_run(page, demo, tmp_path):
    """`sh` and `python` blocks run in order, after the demo; `console` and `text` blocks don't."""
    shutil.copytree(demo, tmp_path / "demo")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in examples(page):
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", code] if language == "sh" else ["python", "-c", code],
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


def test_the_readme_shows_what_the_demo_prints(command, tmp_path):
    shown = re.search(r"```text\n(.*?)```", PAGES[0].read_text(), re.DOTALL)[1]
    printed = command("demo", cwd=tmp_path).stdout
    assert [line for line in shown.splitlines() if line.strip(" .") not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text())
    for name, heading in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if heading:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_has_help_and_is_in_the_manual(name):
    manual = "".join(page.read_text() for page in PAGES)
    assert COMMANDS[name].help
    assert f"parborist {name}" in manual
    flags = [each for each in COMMANDS[name].params if each.opts[0].startswith("--")]
    assert [each.opts[0] for each in flags if not each.help] == []
    assert [each.opts[0] for each in flags if each.opts[0] not in manual] == []


def test_the_exports_are_the_documented_ones():
    assert all(f"`{name}" in PAGES[0].read_text() for name in parborist.__all__)
    assert all(getattr(parborist, name).__doc__ for name in parborist.__all__)


@pytest.mark.parametrize(
    "module",
    [
        ".".join(path.relative_to(ROOT / "src").with_suffix("").parts)
        for path in sorted((ROOT / "src").rglob("*.py"))
        if ">>> " in path.read_text()
    ],
)
def test_a_modules_examples_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted
    assert not failed
