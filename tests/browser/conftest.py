"""The server and the browser tab that the tests of one process share."""

import pytest

from tests.browser.driver import new_tab, visiting_in
from tests.processes import dashboard, free_port


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with dashboard(tmp_path_factory.mktemp("server")) as server:
        yield server
        assert "Unexpected" not in server.log
        assert "Traceback" not in server.log


@pytest.fixture(scope="session")
def tab(browser):
    """A tab that keeps the pages' scripts compiled, which halves the cost of opening a page."""
    with new_tab(browser) as tab:
        yield tab


@pytest.fixture(scope="session")
def spare_port():
    """A port for tests that need a fresh server. The tab keeps scripts by their address."""
    return free_port()


@pytest.fixture
def visit(tab, server):
    """A new visitor to the shared server."""
    with visiting_in(tab, server.url) as visit:
        yield visit
