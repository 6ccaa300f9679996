"""One number for a patient, Cox beside it, and what Curves says of groups, on the pages."""

import re

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter

from ipcwvar import SmoothHazard
from tests.pages.reader import Page
from tests.report.reading import read_report
from tests.samples import as_csv


def cohort(n):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": [f"P{row}" for row in range(n)], "age": rng.integers(40, 80, n)})
    table["arm"] = np.resize(["new", "old"], n)
    time = rng.exponential(10 * np.exp(-0.04 * (table.age - 60) - 0.5 * (table.arm == "old")))
    end = rng.uniform(2, 15, n)
    return table.assign(time=np.minimum(time, end).round(3), event=1 * (time <= end))


def page_with(table, name="patients"):
    return Page(name).upload("Upload your own", "a.csv", as_csv(table)).set({"Horizon (τ)": 5})


def headline(page):
    return re.search(r"The probability of being event-free at .*", page.text)[0]


def test_a_patient_who_is_typed_in_gets_their_own_number_and_the_report_shows_them():
    table = cohort(2100)  # too many for a list, so their ID is typed
    page = page_with(table)
    assert "not for judging the model" in page.text
    assert "--in-sample" in page.text
    looked_up = headline(page.open_tab("One patient").set({"Patient": "P442"}))
    report = read_report(page.open_tab("Cohort").download("Download report"))
    assert report["One patient"].paragraphs[0].startswith("ID P442:")
    assert looked_up in report["One patient"].paragraphs
    patient = table.iloc[442]
    page.open_tab("One patient").set({"A new patient": True})
    assert headline(page.set({"age": float(patient.age), "arm": patient.arm})) == looked_up


def test_cox_shows_its_hazard_ratios_and_quality_sets_the_blend_beside_it():
    table = cohort(300)
    page = page_with(table)
    blend = page.download_table("Download CSV")
    beside_cox = page.open_tab("Quality").set({"Groups by": "arm"}).text
    assert "Cox model is as good here" in beside_cox
    assert page.table("Observed risk").Group.tolist() == ["new", "old"]

    cox = page.open_tab("Cohort").set({"Model": "cox"}).download_table("Download CSV")
    own_width, cox_width = (100 * (rows.upper - rows.lower).median() for rows in (blend, cox))
    assert f"is {own_width:.0f} points wide, and Cox's {cox_width:.0f}." in beside_cox
    fit = CoxPHFitter().fit(table, "time", "event", formula="age + arm")
    shown = page.open_tab("What drives risk").table("Hazard ratio")["Hazard ratio"].astype(float)
    assert shown.tolist() == pytest.approx(fit.hazard_ratios_.tolist(), abs=0.005)
    assert "probability of being event-free at 5" in page.open_tab("Three patients").text


def test_the_report_has_the_full_bootstrap_once_it_is_added():
    page = page_with(cohort(60)).set({"Model": "trees"}).set({"Trees (B)": 50})
    assert "cross-fitted" in page.open_tab("One patient").text
    page.open_tab("Three patients").set({"Add the full bootstrap": True})
    report = page.open_tab("Cohort").click("Prepare the report").download("Download report")
    panel = read_report(report)["Three training patients under each estimator"].figures[0]
    assert "Bootstrap (full)" in panel.layout.yaxis.ticktext


def test_a_saved_model_hides_its_stand_ins_and_knows_its_own_table(tmp_path):
    table = cohort(200)
    table.loc[:2, "arm"] = "pilot"
    model = SmoothHazard(5, random_state=0).fit(table[["age", "arm"]], table[["time", "event"]])
    model.save(tmp_path / "a.ipcwvar")
    page = Page("patients").upload_file("Upload your own", tmp_path / "a.ipcwvar")
    assert sorted(page.control("arm").options) == ["new", "old"]
    assert page.control("arm").proto.accept_new_options
    page.open_tab("New patients").upload("New patients", "a.csv", as_csv(table))
    assert "On the model's own patients, the Brier score" in page.text
    assert "Out of sample" not in page.text


def test_curves_compares_two_groups_and_leaves_out_tiny_and_short_ones():
    table = cohort(400)
    table.loc[:1, ["arm", "time", "event"]] = "pilot", 9, 0
    page = page_with(table, "curves").set({"Compare groups by": "arm"})
    assert "too small for a curve: 'pilot' (2 patients)" in page.text
    assert page.table("Group").Group.tolist() == ["new", "old"]
    arms = [table[table.arm == arm] for arm in ("new", "old")]
    new, old = (KaplanMeierFitter().fit(arm.time, arm.event) for arm in arms)
    difference, lower, upper = map(
        float,
        re.search(
            r"old minus new, is (\S+) points \(95% interval (\S+) to (\S+)\)", page.text
        ).groups(),
    )
    assert difference == pytest.approx(100 * (old.predict(5) - new.predict(5)), abs=0.051)
    widths = [np.ptp(fit.confidence_interval_.loc[:5].iloc[-1]) for fit in (new, old)]
    assert upper - lower == pytest.approx(100 * np.hypot(*widths), rel=0.07)  # perturbation's noise

    is_cut_short = (table.arm == "new") & (table.time > 4)
    table.loc[is_cut_short, ["time", "event"]] = 4, 0
    page = page_with(table, "curves").set({"Compare groups by": "arm"})
    assert f"{old.predict(5):.1%} of those with arm old are event-free" in page.text
