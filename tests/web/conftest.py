import pytest

from parborist.demo import write_demo
from tests.browser import chromium
from tests.web.server import serving


@pytest.fixture(scope="session")
def checkins(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("ui")) as started:
        yield started


@pytest.fixture
def server(running):
    """The module's server, with no source."""
    running.remove_sources()
    return running


@pytest.fixture(scope="module")
def browser(absent):
    with chromium(absent) as started:
        yield started
