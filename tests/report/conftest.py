import pytest

from tests.report.cohorts import PredictRun

pytest.register_assert_rewrite("tests.report.sections")


@pytest.fixture(scope="session")
def hazard(tmp_path_factory):
    """A model that is cross-fitted, can be saved, and has curves and intervals for its effects."""
    return PredictRun(tmp_path_factory.mktemp("hazard"), "hazard")


@pytest.fixture(scope="session")
def logistic(tmp_path_factory):
    """A model that is scored in sample, and has censoring weights and several methods."""
    return PredictRun(tmp_path_factory.mktemp("logistic"), "logistic")


@pytest.fixture(params=["hazard", "logistic"])
def either_model(request):
    return request.getfixturevalue(request.param)
