import pytest

from tests.browser.driver import visiting
from tests.processes import dashboard


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with dashboard(tmp_path_factory.mktemp("server")) as process:
        yield process
        assert "Unexpected" not in (process.folder / "log").read_text()


@pytest.fixture
def visit(browser, server):
    with visiting(browser, server.url) as visit:
        yield visit
