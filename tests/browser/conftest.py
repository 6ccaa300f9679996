import pytest

from tests.browser.driver import visiting
from tests.processes import dashboard


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with dashboard(tmp_path_factory.mktemp("server")) as process:
        yield process
        log = (process.folder / "log").read_text()
        assert "Unexpected" not in log and "Traceback" not in log


@pytest.fixture
def visit(browser, server):
    with visiting(browser, server.url) as visit:
        yield visit
