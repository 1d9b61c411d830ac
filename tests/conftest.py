import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def absent():
    """Call with a reason when a server or file that a test needs isn't here."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def shared(absent):
    """The folder of public data and cases that lies beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        absent("../shared is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def command():
    """Run the real command in a process of its own."""

    def run(*arguments, **options):
        words = [sys.executable, "-m", "parborist", *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, **options)

    return run
