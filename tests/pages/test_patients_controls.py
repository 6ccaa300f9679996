"""What the controls of the Patients and Curves pages lead to."""

import pytest
from numpy.testing import assert_allclose

from ipcwvar.curves.coxtime import CoxTime, neural_extra_installed
from ipcwvar.survival.outcome import CENSORED, EVENT
from tests.cohort.layouts import LAYOUTS, patients
from tests.pages.reader import Page
from tests.samples import as_csv, clean_table


def test_what_is_ambiguous_is_asked_and_a_control_settles_it():
    cohort = clean_table(150)
    table = cohort.drop(columns=["time", "status"]).assign(
        start="01/02/2015",
        end=[f"{1 + row % 12:02d}/{1 + row % 11:02d}/{2016 + row % 5}" for row in cohort.index],
        censored=1 - cohort.status,
    )
    page = Page("patients", may_refuse=True).upload("Upload your own", "dates.csv", as_csv(table))
    assert "What does each value of 'censored' mean?" in page.text
    page.set({"Status '0'": EVENT}).set({"Status '1'": CENSORED})
    assert "may have the day or the month first" in page.text
    assert (
        f"{cohort.status.sum()} of 150 had the event"
        in page.set({"Date order": "dmy"}).confirm().text
    )
    assert "Over 150 patients" in page.text


@pytest.mark.parametrize(
    ("layout", "remedy"),
    [
        ("endpoints", "Analyse 'OS'"),
        ("periods", "Merge each patient's rows"),
        ("visits", "Merge each patient's rows"),
        ("0 is dead", "Take '0' as the event"),
        ("1 is dead", "Take '1' as the event"),
        ("two times", None),
        ("sav", None),
    ],
)
def test_an_export_is_mended_by_clicks_alone(layout, remedy):
    table = patients()
    name = "export.sav" if layout == "sav" else "export.csv"
    page = Page("patients", may_refuse=True)
    page.upload("Upload your own", name, LAYOUTS[layout].content(table))
    if remedy:
        assert not page.has_figure
        page.click(remedy).confirm()
    assert f"{table.event.sum()} of 240" in page.text
    assert "Over 240 patients" in page.text
    assert "ipcwvar predict export" in page.text
    assert not page.app.error


def test_the_thesiss_analysis_and_the_views_of_trees():
    page = Page("patients").set({"The thesis's analysis": True})
    assert "interval (IJK-AWB-U)" in page.text
    assert "--preset published" in page.text
    page.set({"Kind of trees": "recommended", "Interval method": "ijk-stable"}).click(
        "Grow 3,000 trees"
    )
    assert page.control("Grow 6,000 trees")
    page.open_tab("Three patients").set({"Patient": 2})
    assert page.figure("three 3")["layout"]["title"]["text"] == "Your choice: ID 3"
    page.open_tab("One patient").unfold("Which training patients")
    assert len(page.table("Effect on survival"))
    assert "'age' is outside the training range" in page.set({"age": 130.0}).text


def test_boosting_shows_its_cost_and_offers_a_grouped_jackknife():
    page = Page("patients").set({"Model": "boosting"})
    assert "refits the model 2,228 times" in page.text
    assert "refits the model 150 times" in page.click("Use a grouped jackknife").text
    assert "grouped jackknife, 30 groups" in page.click("Run").text


def test_the_examples_curves_agree_with_the_patients_page():
    page = Page("curves")
    assert "64.3%" in page.text
    page.set({"Compare groups by": "horTh"})
    groups = page.download_table("Download the cohort's curves")
    assert set(groups.group) == {"no", "yes"}
    assert (groups.band_lower <= groups.lower).all()

    at_horizon = page.download_table("Download the patient's curve").iloc[-1]
    predictions = page.go_to("patients").download_table("Download CSV").set_index("id")
    for name in ("survival", "lower", "upper"):
        assert_allclose(at_horizon[name], predictions[name][str(at_horizon.patient)], rtol=1e-6)


def test_each_resampled_model_has_a_curve_with_bands_and_trees_follow_the_weights(monkeypatch):
    # The page trains hundreds of networks. How well they learn is tested in tests/curves/.
    monkeypatch.setattr("ipcwvar.curves.learners.CoxTime", lambda: CoxTime((4,), max_epochs=2))
    page = Page("curves").upload("Upload your own", "small.csv", as_csv(clean_table(70)))
    models = ["trees", "weibull"]
    if neural_extra_installed():
        models.append("coxtime")
    for model in models:
        curve = page.set({"Model": model}).download_table("Download the patient's curve")
        assert curve.survival.is_monotonic_decreasing
        assert {"ks_lower", "proportional_upper"} <= set(curve)

    under_kaplan_meier = page.set({"Model": "trees"}).traces("patient curve")["Estimate"]["y"]
    under_cox = page.set({"Censoring weights": "cox"}).traces("patient curve")["Estimate"]["y"]
    assert list(under_cox) != list(under_kaplan_meier)
