"""Fixtures for all tests, and the order in which they run."""

import gc
import os
import shutil
import threading

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from lifelines import datasets
from playwright.sync_api import expect, sync_playwright

from ipcwvar.inputs.training import Training
from ipcwvar.simulation.populations.thesis import thesis_population
from tests.commands import run  # noqa: F401  (a fixture)
from tests.processes import skip_outside_ci

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

CHROMIUM_FLAGS = [
    # It reaches no host but this one.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    # With no GPU, drawing pages through emulated WebGL would take most of the tests' time.
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",
    # Pages live for seconds, too briefly for optimised code or collected garbage to pay.
    "--js-flags=--no-turbofan --no-maglev --min-semi-space-size=64 --initial-old-space-size=1024",
]
_LOW_PRIORITY = 10


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Put the tests into groups that share a process, and the longest groups first.

    Those that need a browser are one group, and share it and a server. The others share their
    file's fits.
    """
    slow_files = {test.path for test in items if test.get_closest_marker("slow")}
    for test in items:
        needs_browser = "browser" in test.fixturenames
        if needs_browser:
            test.add_marker("browser")
        test.add_marker(pytest.mark.xdist_group("browser" if needs_browser else test.path.stem))
    items.sort(key=lambda test: ("browser" not in test.fixturenames, test.path not in slow_files))


def pytest_collection_finish():
    """Spare every later garbage collection the walk through all the imported libraries."""
    gc.freeze()


def pytest_runtest_setup(item):
    """Let the browser go first: a page that waits for its server redraws, which wastes a core."""
    is_one_of_several = "PYTEST_XDIST_WORKER" in os.environ
    if is_one_of_several and "browser" not in item.fixturenames and hasattr(os, "nice"):
        os.nice(max(_LOW_PRIORITY - os.nice(0), 0))


@pytest.fixture(autouse=True)
def private_store(tmp_path, monkeypatch):
    """Keep each test's cached simulations from other tests, and from the checkout's store."""
    monkeypatch.setenv("IPCWVAR_CACHE_DIR", str(tmp_path / "store"))


@pytest.fixture(autouse=True)
def no_warm_up_left_running():
    """Wait for a page's warm-up thread. While numba compiles, it hides the next test's warnings."""
    yield
    for thread in threading.enumerate():
        if thread.name == "warm-up":
            thread.join()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def gbsg2():
    """The German Breast Cancer Study Group's 686 patients."""
    return datasets.load_gbsg2()


@pytest.fixture
def training(rng):
    """300 patients from the thesis's population, with 30% censored and 21% events."""
    population = thesis_population(0.3, 0.21, 1.5)
    return Training(*population.cohort(rng, 300), population.tau)


@pytest.fixture(scope="session")
def browser():
    """The system's chromium, without a window."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        skip_outside_ci("no chromium on PATH; on Debian, run: apt-get install chromium")
    with sync_playwright() as playwright:
        expect.set_options(timeout=60_000)
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture
def parsers_in_process(monkeypatch):
    """Parses files without a child process, which is quicker and sees a test's changed limits."""
    monkeypatch.setattr(
        "ipcwvar.tables.reading.parse_in_a_child", lambda parser, *arguments: parser(*arguments)
    )
