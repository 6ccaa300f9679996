import shutil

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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker("browser")


@pytest.fixture(autouse=True)
def private_store(tmp_path, monkeypatch):
    monkeypatch.setenv("IPCWVAR_CACHE_DIR", str(tmp_path / "store"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def gbsg2():
    return datasets.load_gbsg2()


@pytest.fixture
def training(rng):
    population = thesis_population(0.3, 0.21, 1.5)
    return Training(*population.cohort(rng, 300), population.tau)


@pytest.fixture(scope="session")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        skip_outside_ci("no chromium on PATH; on Debian, run: apt-get install chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    quiet.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    # With no GPU, drawing pages through emulated WebGL would take most of the tests' time.
    drawing = ["--enable-unsafe-swiftshader", "--disable-gpu-compositing"]
    with sync_playwright() as playwright:
        expect.set_options(timeout=60_000)
        yield playwright.chromium.launch(executable_path=path, args=[*quiet, *drawing])
