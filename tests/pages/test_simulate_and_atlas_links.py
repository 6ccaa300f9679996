"""What links to the Simulate and Atlas pages, and their controls, lead to."""

import re

import numpy as np
import pytest

from ipcwvar.simulation.study.atlas import write_study
from ipcwvar.simulation.study.plan import StudyPlan
from ipcwvar.simulation.study.run import run_study
from tests.pages.reader import Page

SMALL_RUN = "simulate?n=200&trees=100&replicates=40&sharpen=false"


def test_presets_panels_populations_and_models():
    page = Page(f"{SMALL_RUN}&panel=20&population=setting-2")
    assert "Does it hold for other patients?" in page.text
    assert "interval of IJK-stable" in page.set({"Kind of trees": "recommended"}).text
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
        ("preset=best", "Kind of trees cannot be 'best'"),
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
    assert "Deeper trees, Cox weights" in str(page.figure("side by side")["data"])


def test_a_swept_slider_is_hidden_and_has_no_say():
    page = Page(f"{SMALL_RUN}&sweep=events=0.1&censoring=0.8&events=0.5")
    assert "With “Event proportion” at 0.1, the error bars are" in page.text
    assert "80% censored, k = 1.5, n = 200" in page.text
    assert any("error_y" in trace for trace in page.figure("sweep mrb")["data"])
    assert [slider.label for slider in page.app.slider][:2] == [
        "Censoring proportion",
        "Weibull shape (k)",
    ]


def test_the_atlas_opens_a_users_own_study(tmp_path):
    plan = StudyPlan((2.0,), (60,), (20,), (0.2,), (0.3, 0.5), replicates=7)
    study = write_study(run_study(plan, tmp_path))
    page = Page("atlas", may_refuse=True).upload("A study's output", "study.json", study.encode())
    assert "2 settings, each with 7 simulated studies" in page.text
    assert not page.address
    for tab in ("Error bars", "Heat maps", "Trends", "Against the thesis"):
        assert not page.open_tab(tab).app.error
    assert "not a study's output" in page.upload("A study's output", "other.json", b"{}").text


def test_the_atlas_has_the_blend_and_the_estimators_under_heavy_censoring():
    assert (
        "interval of Blend holds a patient's true"
        in Page("atlas?atlas_preset=blend&view=Heat maps").text
    )
    page = Page("atlas?atlas_preset=recommended").open_tab("Under heavy censoring")
    assert "is closest to the real spread" in page.text


def test_side_by_side_shows_no_control_that_it_ignores():
    page = Page("simulate?compare=true&n=50&trees=20&replicates=10&methods=jab&model=weibull")
    labels = set(controls_of(page))
    assert labels == {
        *("Population", "Censoring proportion", "Event proportion", "Weibull shape (k)"),
        *("Patients in a study (n)", "Trees (B)", "Vary one setting", "Models side by side"),
        *("Simulated studies", "Confidence level", "Seed", "Patients to predict"),
        "Type of censoring",
    }
    assert "methods" not in page.address


def test_the_limit_is_in_the_same_terms_as_the_cost(monkeypatch):
    monkeypatch.setattr("ipcwvar.models.cost.core_count", lambda: 2)
    page = Page("simulate?n=5000&trees=8000&replicates=200&methods=bootstrap", may_refuse=True)
    needs, limit = re.search(
        r"roughly (.*), which is past the .* limit of (.*?)\. ", page.text
    ).groups()
    assert limit == "60 min" and (needs.endswith("h") or int(needs.split()[0]) >= 60)


@pytest.mark.parametrize(
    ("link", "address"),
    [
        (
            "preset=Recommended&methods=JAB-U&draws=Shared&censoring_model=Cox model",
            "preset=recommended&draws=true&censoring_model=cox&methods=jab-u",
        ),
        ("methods=JAB-U&model=Weibull AFT", "model=weibull"),
        ("sweep=Training patients (n)&values=50,1,000", "sweep=n&values=50%2C1%2C000"),
    ],
)
def test_links_that_release_1_2_0_wrote_still_open(link, address):
    page = Page(f"simulate?n=50&trees=20&replicates=10&sharpen=false&{link}")
    assert page.has_figure and set(address.split("&")) <= set(page.address.split("&"))
    assert "values" not in link or "goes from 50 to 1000" in page.text


def controls_of(page):
    """Return each control's value, by its label."""
    kinds = ("slider", "number_input", "selectbox", "multiselect", "toggle", "button_group")
    return {node.label: node.value for kind in kinds for node in page.app.get(kind)}


CHANGES = {
    "Population": ["thesis", "setting-1"],
    "Censoring proportion": [0.3, 0.07, 0.57],
    "Patients in a study (n)": [50, 61],
    "Vary one setting": [None, None, "shape"],
    "Model": ["trees", "weibull", "logistic"],
    "Kind of trees": ["published", "recommended"],
    "Feature draws": [None, True, False],
    "Maximum depth": [None, 2],
    "Patients to predict": [0, 3],
    "Creatine kinase": [300.0],
    "Diabetes": [True, False],
    "Type of censoring": ["independent", "closing-date"],
    "Confidence level": [0.95, 0.57],
    "Weibull shape (k)": [1.0, 1.5],
}


def change_a_control(page, rng):
    """Set a random control to a random value that keeps the run small."""
    label = str(rng.choice(sorted(controls_of(page).keys() & CHANGES.keys())))
    options = CHANGES[label]
    return page.set({label: options[rng.integers(len(options))]})


@pytest.mark.parametrize("seed", range(3))
def test_after_any_sequence_of_controls_the_address_opens_the_same_page(seed):
    rng = np.random.default_rng(seed)
    page = Page("simulate?n=50&trees=20&replicates=10&sharpen=false&methods=jab-u,ijk-awb")
    for step in range(9):
        change_a_control(page, rng)
        if step == 1 and not controls_of(page)["Vary one setting"]:
            page.click("Pin this run")
        if step == 4:
            page.go_to("learn").go_to("simulate")
        if step % 3 == 2:
            second = Page(f"simulate?{page.address}")
            assert (controls_of(second), second.text) == (controls_of(page), page.text)


def test_the_atlas_keeps_its_cell_in_every_tab_and_in_its_link():
    page = Page("atlas").set({"Setting": (0.5, 0.1)}).open_tab("Trends").set({"Measure": "cv"})
    assert controls_of(page)["Setting"] == (0.5, 0.1)
    second = Page(f"atlas?{page.address}")
    assert (controls_of(second), second.text) == (controls_of(page), page.text)
    assert controls_of(page.go_to("home").go_to("atlas"))["Setting"] == (0.5, 0.1)


def test_a_lessons_controls_are_in_its_link():
    page = Page("learn?lesson=jackknife").set({"Random sample": 7})
    assert Page(f"learn?{page.address}").text == page.text != Page("learn?lesson=jackknife").text


@pytest.mark.parametrize(
    ("number", "name"), [(1, "censoring"), (2, "jackknife"), (3, "geometry"), (6, "trees")]
)
def test_a_released_link_to_a_lesson_by_number_keeps_its_lesson(number, name):
    assert Page(f"learn?lesson={number}").address == f"lesson={name}"
