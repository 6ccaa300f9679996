"""The trial's files, and what the command line makes of them."""

import pytest

from tests.commands import run_in
from tests.pages.trial import PREDICT, TREES, other_cohort, trial


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Holds trial.csv, and other.csv with older patients."""
    folder = tmp_path_factory.mktemp("trial")
    trial().to_csv(folder / "trial.csv", index=False)
    other_cohort().to_csv(folder / "other.csv", index=False)
    return folder


@pytest.fixture(scope="session")
def predictions(folder):
    """The command line's predictions for the trial, under the blend's fit to everyone."""
    return run_in(folder, f"{PREDICT} --trees {TREES} --in-sample --save model.ipcwvar")


@pytest.fixture(scope="session")
def model_file(folder, predictions):
    """The model that made those predictions."""
    return folder / "model.ipcwvar"
