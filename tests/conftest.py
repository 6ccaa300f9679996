import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from lifelines import datasets

from ipcwvar.models.training import Training
from ipcwvar.simulation.thesis_population import thesis_population

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
