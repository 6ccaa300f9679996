"""What the Patients page says of patients who lack a value."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ipcwvar.models.cross_fitting import CrossFit
from tests.pages.trial import TREES, page_with_trial, trial

TRIAL = trial()
LACKS_AGE = TRIAL.index % 2 == 1
ROW = 7


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gaps")
    TRIAL.assign(age=TRIAL.age.mask(LACKS_AGE)).to_csv(folder / "trial.csv", index=False)
    return page_with_trial("patients", folder, {"Trees (B)": TREES})


def test_the_ends_of_a_gaps_range_are_what_typing_those_values_gives(page):
    page.open_tab("One patient").set({"Patient": ROW})
    assert "missing 'age' averaged over, so this is the probability given what is" in page.text
    sentence = re.search(
        r"Once 'age' is known, .* as low as (\d+%) \(at (\d+)\)"
        r" or as high as (\d+%) \(at (\d+)\)\.",
        page.text,
    )
    lowest, oldest, highest, youngest = sentence.groups()
    assert int(youngest) < TRIAL.age.mean() < int(oldest)
    bar = page.figure("once known")["data"][0]
    assert [f"{end:.0%}" for end in bar["x"]] == [lowest, highest]
    assert lowest in page.download("Download a page to print")

    for age, survival in ((oldest, lowest), (youngest, highest)):
        page.set({"age": float(age)})
        assert f"event-free at 2 years is {survival} (" in page.text
        assert "worth measuring" not in page.text


def test_the_check_of_coverage_reports_those_with_gaps_apart(page, monkeypatch):
    checks = []
    monkeypatch.setattr(
        "ipcwvar.analysis.coverage_check.CrossFit.estimates",
        recording(CrossFit.estimates, checks),
    )
    page.open_tab("Quality").open_tab("Coverage on my data").set({"Simulated cohorts": 10})
    page.click("Check coverage on my data")
    n_with_gaps, coverage = re.search(
        r"For the (\d+) of the 40 patients who lack a value, it does so \**(\d+)%", page.text
    ).groups()

    cross_fit, panel_values = checks[-1]
    assert_allclose(np.isnan(cross_fit.training.values[:, 0]), LACKS_AGE)
    has_gap = np.isnan(panel_values).any(axis=1)
    assert int(n_with_gaps) == has_gap.sum()
    by_patient = np.sort(page.traces("check by risk")["Blend"]["y"])
    lowest = by_patient[: has_gap.sum()].mean()
    highest = by_patient[-has_gap.sum() :].mean()
    assert lowest - 0.005 <= int(coverage) / 100 <= highest + 0.005


def recording(estimates, calls):
    """Return `CrossFit.estimates`, noting each simulated cohort's fit and panel in ``calls``."""

    def record_and_estimate(cross_fit, values, *arguments):
        calls.append((cross_fit, values))
        return estimates(cross_fit, values, *arguments)

    return record_and_estimate
