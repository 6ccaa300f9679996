"""What links to the Simulate and Atlas pages, and their controls, lead to."""

import pytest

from ipcwvar.simulation.study.atlas import write_study
from ipcwvar.simulation.study.plan import StudyPlan
from ipcwvar.simulation.study.run import run_study
from tests.pages.reader import Page

SMALL_RUN = "simulate?n=200&trees=100&replicates=40&sharpen=false"


def test_presets_panels_populations_and_models():
    page = Page(f"{SMALL_RUN}&panel=20&population=setting-2")
    assert "Coverage against true risk" in page.text
    assert "interval of IJK-stable" in page.set({"Preset": "recommended"}).text
    assert "Logistic regression against Weibull AFT" in Page(f"{SMALL_RUN}&model=logistic").text


def test_the_full_bootstrap_shows_its_cost_first():
    page = Page("simulate?n=100&trees=20&replicates=10&methods=bootstrap&sharpen=false")
    assert "This run needs 40,200 trees" in page.text
    assert not page.has_figure
    assert "Bootstrap (full)" in page.click("Run").traces("lead")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("censoring=0.8&events=0.5", "together they are at most 95%"),
        ("n=9999999", "must be from 50 to 5,000"),
        ("replicates=1e9", "must be from 10 to 5,000"),
        ("preset=best", "Preset cannot be 'best'"),
        ("n=5000&trees=8000&replicates=5000&methods=bootstrap", "past the dashboard's limit"),
        ("sweep=n=100,6000&replicates=10&trees=20", "goes up to 5,000"),
    ],
)
def test_impossible_requests_are_refused(query, message):
    page = Page(f"simulate?{query}", may_refuse=True)
    assert message in page.text
    assert not page.has_figure


def test_models_stand_side_by_side_under_a_closing_date():
    page = Page("simulate?compare=true&censoring_type=closing-date&n=200&trees=50&replicates=10")
    assert "the best interval score" in page.text
    assert "Recommended trees, Cox weights" in str(page.figure("side by side")["data"])


def test_a_swept_slider_is_switched_off_and_has_no_say():
    page = Page(f"{SMALL_RUN}&sweep=events=0.1&censoring=0.8&events=0.5")
    assert "With “Event proportion” at 0.1, the MRB is" in page.text
    assert "80% censored, k = 1.5, n = 200" in page.text
    assert any("error_y" in trace for trace in page.figure("sweep mrb")["data"])
    assert page.control("Event proportion").disabled
    assert not page.control("Censoring proportion").disabled


def test_the_atlas_opens_a_users_own_study(tmp_path):
    plan = StudyPlan((2.0,), (60,), (20,), (0.2,), (0.3, 0.5), replicates=7)
    study = write_study(run_study(plan, tmp_path))
    page = Page("atlas", may_refuse=True).upload("A study's output", "study.json", study.encode())
    assert "2 cells with 7 replicates" in page.text
    for tab in ("Heat maps", "Trends", "Against the thesis"):
        assert not page.open_tab(tab).app.error
    assert "not a study's output" in page.upload("A study's output", "other.json", b"{}").text


def test_the_atlas_has_the_blend_and_the_estimators_under_heavy_censoring():
    assert "interval of Blend holds a panel patient's true" in Page("atlas?atlas_preset=blend").text
    page = Page("atlas?atlas_preset=recommended").open_tab("Under heavy censoring")
    assert "is closest to 0" in page.text
