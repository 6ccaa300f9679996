"""Every number of the validation report and of the patient's page, both from a saved model."""

import numpy as np
import pandas as pd
import pytest

from ipcwvar.analysis.one_patient import explain_patient
from ipcwvar.cohort.new_patients import new_patients
from ipcwvar.models.model_file import read_model_file
from ipcwvar.report.html_report import patient_page
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import read_table
from tests.figures.reading import assert_close, intervals_of, ribbons_of, trace_named
from tests.report import naive, sections
from tests.report.cohorts import COVARIATES, EXTERNAL, FITTED, HORIZONS, read_csv, run_in
from tests.report.reading import numbers_in, read_report

LEVEL = 0.7  # neither the default, nor that of the run that saved the model
ABOUT_MODEL = (
    f"Smooth hazard, fitted to 200 patients with {FITTED.status.sum()} events, for 1 year and"
    " 3 years."
)


@pytest.fixture(scope="module")
def folder(hazard):
    """It holds the saved model, and the other cohort with two more rows that have no status."""
    hazard.predict("--save model.ipcwvar --out patients.csv")
    without_status = EXTERNAL[:2].assign(id=["Xa", "Xb"], status=None)
    pd.concat([EXTERNAL, without_status]).to_csv(hazard.folder / "external.csv", index=False)
    return hazard.folder


def score(folder, patients):
    patients[["id", *COVARIATES]].to_csv(folder / "new.csv", index=False)
    run_in(folder, f"score model.ipcwvar new.csv --level {LEVEL} --out scored.csv")
    return read_csv(folder / "scored.csv")


@pytest.fixture(scope="module")
def scored(folder):
    return score(folder, EXTERNAL)


@pytest.fixture(scope="module")
def report(folder):
    flags = f"--level {LEVEL} --out measures.csv --report validation.html"
    run_in(folder, f"validate model.ipcwvar external.csv {flags}")
    return read_report((folder / "validation.html").read_text(encoding="utf-8"))


def test_the_validation_report_has_no_part_that_these_tests_do_not_read(report):
    counts = {
        heading: (len(section.with_numbers), len(section.tables), len(section.figures))
        for heading, section in report.items()
    }
    assert counts == {
        "Validation on another cohort": (2, 0, 0),
        "Quality": (0, 0, 0),
        "At 1 year": (1, 1, 2),
        "At 3 years": (2, 1, 2),  # the second says how to read the measures
        "How the cohorts differ": (0, 1, 0),
        "From the file to the check": (0, 2, 0),
        "Methods": (1, 0, 0),  # the years of its sources
        "Footer": (1, 0, 0),
    }


def test_the_validation_report_tells_the_two_cohorts_apart(report):
    opening, left_out = report["Validation on another cohort"].with_numbers
    assert opening == f"{ABOUT_MODEL} In this cohort, {sections.cohort_sentence(EXTERNAL)}"
    assert numbers_in(left_out) == [2]
    flow, reading = report["From the file to the check"].tables
    assert [count for _, count in flow] == ["172", "170", "170"]
    n_events = EXTERNAL.status.sum()
    assert f"censored ({170 - n_events}), '1' = event ({n_events})" in dict(reading)["Status"]


def test_how_the_cohorts_differ(report):
    (table,) = report["How the cohorts differ"].tables
    for heading, cohort in (("Development", FITTED), ("Validation", EXTERNAL)):
        expected = {"Patients": str(len(cohort)), "Events": str(cohort.status.sum())}
        for tau, phrase in HORIZONS.items():
            expected[f"Event-free at {phrase}"] = f"{naive.kaplan_meier(cohort, tau):.1%}"
        for label, moments in naive.covariate_summaries(cohort).items():
            expected[label] = naive.summary_text(label, *moments)
        assert sections.column_of(table, heading) == expected

    differences = sections.column_of(table, "Standardised difference")
    external = naive.covariate_summaries(EXTERNAL)
    for label, (mean, sd) in naive.covariate_summaries(FITTED).items():
        external_mean, external_sd = external[label]
        pooled_sd = np.sqrt((sd**2 + external_sd**2) / 2)
        assert float(differences.pop(label)) == round((external_mean - mean) / pooled_sd, 2)
    assert set(differences.values()) == {""}


@pytest.mark.parametrize("tau", HORIZONS)
def test_validation_is_that_of_the_scored_patients(report, scored, tau):
    section = report[f"At {HORIZONS[tau]}"]
    risk = 1 - scored.survival[scored.horizon == tau].to_numpy()
    estimates, errors = naive.quality_with_errors(EXTERNAL, risk, None, tau)
    cells = sections.column_of(section.tables[0], "Smooth hazard")
    sections.check_quality_column(cells, estimates, errors, LEVEL)
    observed_over_expected = estimates[4]
    assert section.with_numbers[0] == (
        f"{sections.quality_sentence(estimates)} There were {observed_over_expected - 1:.0%} more"
        " events than predicted, which is beyond chance."
    )
    calibration, decisions = section.figures
    sections.check_calibration_plot(calibration, EXTERNAL, risk, tau, LEVEL)
    sections.check_decision_curve(decisions, EXTERNAL, risk, tau)


@pytest.mark.parametrize("tau", HORIZONS)
def test_the_validation_report_has_every_number_of_its_csv(folder, report, tau):
    section = report[f"At {HORIZONS[tau]}"]
    csv = read_csv(folder / "measures.csv").query("horizon == @tau").set_index("measure")
    csv = csv[["estimate", "lower", "upper"]]
    names = ["brier", "skill", "auc", "concordance", "observed_over_expected", "calibration_slope"]
    expected = [["Measure", "Smooth hazard"]]
    for name, (label, number_format) in zip(names, sections.MEASURE_FORMATS.items(), strict=True):
        estimate, lower, upper = (format(number, number_format) for number in csv.loc[name])
        expected.append([label, f"{estimate} ({lower} to {upper})"])
    assert section.tables[0] == expected

    calibration, decisions = section.figures
    groups = trace_named(calibration, "Groups of patients")
    assert_close(groups.x, csv.filter(like="predicted_risk", axis=0).estimate)
    assert_close(intervals_of(groups), csv.filter(like="observed_risk", axis=0))
    net_benefit = csv.loc[[f"net_benefit_{threshold:g}" for threshold in sections.THRESHOLDS]]
    ((_, ribbon),) = ribbons_of(decisions)
    assert_close(trace_named(decisions, "Model").y, net_benefit.estimate)
    assert_close(ribbon.T, [sections.THRESHOLDS, net_benefit.lower, net_benefit.upper])


@pytest.mark.parametrize("tau", HORIZONS)
def test_the_patients_page_has_their_scored_numbers(folder, tau):
    # An old patient, with the mildest stage: one covariate lowers survival, and another raises it.
    patient = pd.Series({"id": "N7", "age": 76, "stage": "I", "dose": 16})
    table = patient.to_frame().T
    fitted = read_model_file(folder / "model.ipcwvar")
    patients = new_patients(read_table(table.to_csv(index=False).encode(), ReadOptions()), fitted)
    page = read_report(patient_page(fitted, explain_patient(fitted, patients, None, LEVEL, tau)))
    assert list(page) == ["One patient's outlook", "Footer"]
    section = page["One patient's outlook"]
    assert (len(section.with_numbers), len(section.tables), len(section.figures)) == (6, 0, 3)

    def survival_of(rows):
        numbered = rows.assign(id=range(len(rows)))
        return score(folder, numbered).query(f"horizon == {tau}").survival

    csv_rows = score(folder, table)
    sections.check_outlook(section, patient, csv_rows, tau, LEVEL)
    sections.check_curve(section.figures[1], csv_rows)
    sections.check_contributions(
        section, patient, naive.contributions(patient, FITTED, survival_of)
    )
    assert section.with_numbers[-1].startswith(ABOUT_MODEL)
