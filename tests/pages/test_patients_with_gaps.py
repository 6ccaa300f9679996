"""What the Patients page says of patients who lack a value."""

import re

import numpy as np
import pytest

from ipcwvar.wording import share_text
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


def test_like_my_table_reports_those_with_gaps_apart(page, monkeypatch):
    monkeypatch.setattr("ipcwvar.ui.simulate.like_my_table.REPLICATES", 10)
    monkeypatch.setattr("ipcwvar.analysis.like_my_table.RIVALS_ON_A_TABLE", ())
    page.go_to("simulate").set({"Population": "my table"})
    n_with_gaps, coverage = re.search(
        r"For the (\d+) of the 40 patients who lack a value, it holds the truth (.*?) of", page.text
    ).groups()
    scenario = page.app.session_state["tasks"]["like my table"].job.partial.series.scenarios[0]
    assert np.isnan(scenario.population.table.values[:, 0]).sum() == LACKS_AGE.sum()
    has_gap = np.isnan(scenario.patients.values).any(axis=1)
    assert int(n_with_gaps) == has_gap.sum() > 0
    assert coverage == share_text(page.traces("like risk False")["Blend"]["y"][has_gap].mean())
