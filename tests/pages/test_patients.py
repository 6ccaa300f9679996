"""The numbers on the Patients page for an uploaded table, under the blend."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from ipcwvar import load_model
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.models.catalogue import build_model
from tests.commands import run_in
from tests.pages.reader import error_bars
from tests.pages.trial import (
    COVARIATES,
    HORIZONS,
    LATER,
    LEVEL,
    LIMITS,
    PREDICT,
    SEED,
    TAU,
    TREES,
    assert_lists,
    at_horizon,
    brier_score,
    censoring_weights,
    kaplan_meier,
    other_cohort,
    page_with_trial,
    probability_sentence,
    range_sentence,
    trial,
    typical_patient,
)
from tests.report.naive import auc_within_folds
from tests.samples import cohort_of

TRIAL = trial()
TYPICAL = typical_patient(TRIAL)
CHOSEN_ROW = 7
CHOSEN = TRIAL.iloc[CHOSEN_ROW]
at_each_horizon = pytest.mark.parametrize("tau", HORIZONS)


@pytest.fixture(scope="module")
def shared_page(folder):
    return page_with_trial("patients", folder, {"Trees (B)": TREES})


@pytest.fixture
def open_tab(shared_page):
    """A function that returns the page at a tab, with a horizon in view."""

    def open_tab(label, tau=TAU):
        return shared_page.open_tab(label).set({"Horizon in view": float(tau)})

    return open_tab


def test_the_heading_counts_the_events_and_gives_the_median_follow_up(open_tab):
    page = open_tab("Cohort")
    text = page.text
    events = TRIAL.status.sum()
    follow_up = KaplanMeierFitter().fit(TRIAL.days, 1 - TRIAL.status).median_survival_time_
    assert f"{events} of 200 had the event; median follow-up {follow_up / 365.25:.3g} years" in text
    assert "trial.csv, 200 rows" in text
    reading = page.unfold("had the event").text
    assert f"'0' = censored ({200 - events}), '1' = event ({events})" in reading


def test_the_table_and_the_downloads_hold_the_command_lines_predictions(open_tab, predictions):
    page = open_tab("Cohort").set({"Risk threshold": None})
    assert_lists(page.table("ID"), predictions, TRIAL)
    assert_frame_equal(page.download_table("Download CSV"), predictions)
    workbook = pd.read_excel(io.BytesIO(page.download("Download xlsx")))
    assert_allclose(workbook[LIMITS], predictions[LIMITS])


def test_the_command_that_is_shown_repeats_the_analysis(open_tab, folder, predictions):
    (command,) = open_tab("Cohort").app.code
    _, *arguments = shlex.split(command.value)
    assert_frame_equal(run_in(folder, shlex.join(arguments)), predictions)


def test_the_model_that_is_downloaded_is_the_command_lines(open_tab, model_file, tmp_path):
    downloaded = tmp_path / "model.ipcwvar"
    downloaded.write_bytes(open_tab("Cohort").download("Download the model"))
    patients = other_cohort()[COVARIATES][:5]
    assert_frame_equal(
        load_model(downloaded).predict_interval(patients),
        load_model(model_file).predict_interval(patients),
    )


@at_each_horizon
def test_the_cohorts_figure_sentence_and_table_are_at_the_horizon_in_view(
    open_tab, predictions, tau
):
    page = open_tab("Cohort", tau).set({"Risk threshold": None})
    expected = at_horizon(predictions, tau)
    assert range_sentence(expected, HORIZONS[tau]) in page.text
    shown = page.table("ID")[[f"Event-free at {HORIZONS[tau]}", "Lower", "Upper"]]
    assert_allclose(shown, 100 * expected[LIMITS])
    assert_allclose(page.traces("caterpillar")["Estimate"]["y"], np.sort(expected.survival))
    (whole_cohort,) = page.figure("caterpillar")["layout"]["shapes"]
    assert whole_cohort["y0"] == pytest.approx(kaplan_meier(TRIAL).predict(tau))


@at_each_horizon
def test_a_threshold_sorts_the_patients_by_their_whole_interval_of_risk(open_tab, predictions, tau):
    page = open_tab("Cohort", tau).set({"Risk threshold": 22.0})
    expected = at_horizon(predictions, tau)
    above = expected.index[expected.upper < 0.78]
    below = expected.index[expected.lower > 0.78]
    undecided = 200 - len(above) - len(below)
    assert len({len(above), len(below), undecided, 0}) == 4  # or a swap would not show
    assert (
        f"For a risk of 22% by {HORIZONS[tau]}, the whole interval is above it for {len(above)}"
        f" patients and below it for {len(below)}. For the other {undecided}"
        f" ({undecided / 200:.0%})"
    ) in page.text
    table = page.table("ID")
    assert list(table.ID[table["Risk is"] == "Surely above"]) == list(above)
    assert list(table.ID[table["Risk is"] == "Surely below"]) == list(below)
    risks = page.traces("caterpillar")["Surely above"]["y"]
    assert_allclose(np.sort(risks), np.sort(1 - expected.survival[above]))


def test_a_search_keeps_each_patients_covariates_beside_their_numbers(open_tab, predictions):
    page = open_tab("Cohort")
    table = page.set({"Search the patients": "p1-01"}).table("ID")
    page.set({"Search the patients": ""})
    matches = TRIAL[TRIAL.id.str.startswith("P1-01")]
    assert_lists(table, predictions[predictions.id.isin(matches.id)], matches)


def test_the_report_is_given_the_pages_patient_threshold_and_horizon(open_tab, predictions):
    open_tab("One patient").set({"Patient": CHOSEN_ROW})
    page = open_tab("Cohort").set({"Risk threshold": 22.0})
    report = " ".join(page.download("Download report").split())
    assert re.search("For a risk of 22% by 2 years.*decide", page.text)[0] in report
    assert f"ID {CHOSEN.id}: age {CHOSEN.age:g}" in report
    assert probability_sentence(at_horizon(predictions, TAU).loc[CHOSEN.id], "2 years") in report


@at_each_horizon
@pytest.mark.parametrize("row", [None, CHOSEN_ROW], ids=["typical", "chosen"])
def test_one_patient_has_their_row_of_the_predictions(open_tab, predictions, row, tau):
    page = open_tab("One patient", tau).set({"Patient": row})
    patient = TYPICAL if row is None else CHOSEN
    assert (
        f"ID {patient.id}: age {patient.age:g}, marker {patient.marker:g}, stage {patient.stage}"
    ) in page.text
    rows = predictions[predictions.id == patient.id].set_index("horizon")
    for horizon, phrase in HORIZONS.items():
        assert probability_sentence(rows.loc[horizon], phrase) in page.text
    free, fewest, most = (round(100 * share) for share in rows.loc[tau, LIMITS])
    of_100 = f"about {free} are event-free at {HORIZONS[tau]}, plausibly {fewest} to {most}."
    assert of_100 in page.text
    assert f"{free} without the event" in page.traces("people")
    assert_allclose(page.traces("outlook")["Horizon"]["y"], rows.survival, rtol=1e-6)
    assert of_100 in page.download("Download a page to print")


@at_each_horizon
def test_an_effect_is_the_change_in_the_mean_prediction(open_tab, model_file, tau):
    page = open_tab("What drives risk", tau)
    model = load_model(model_file)

    def mean_survival(name, value):
        everyone = TRIAL[COVARIATES].assign(**{name: value})
        return model.predict(everyone)[:, list(HORIZONS).index(tau)].mean()

    table = page.table("Covariate").set_index("Covariate")
    comparisons = {"stage": ("late", "early")}
    for name in ("age", "marker"):
        comparisons[name] = TRIAL[name].quantile([0.75, 0.25], interpolation="nearest").tolist()
    for name, (value, reference) in comparisons.items():
        label, points, interval = table.loc[name]
        assert label == f"{value} against {reference}".replace(".0", "")
        difference = 100 * (mean_survival(name, value) - mean_survival(name, reference))
        assert float(points) == pytest.approx(difference, abs=0.051)
        lower, upper = map(float, interval.split(" to "))
        assert lower < difference < upper

    _, points, interval = table.loc["age"]
    most, least = interval.replace("-", "").split(" to ")
    assert "'age' moves the predictions most" in page.text
    assert f"{HORIZONS[tau]} is {points[1:]} points lower (interval {least} to {most})" in page.text
    importance = page.figure("importance")
    assert importance["layout"]["yaxis"]["ticktext"] == ["age", "stage", "marker"]


@at_each_horizon
def test_the_accuracy_is_that_of_the_held_out_predictions(open_tab, folder, tau):
    open_tab("Quality", tau)
    page = open_tab("Accuracy", tau)
    survival = at_horizon(run_in(folder, f"{PREDICT} --trees {TREES}"), tau).survival.to_numpy()
    brier = brier_score(TRIAL, survival, tau)
    cohort = cohort_of(TRIAL.rename(columns={"days": "time"}))
    folds = Analysis.of(cohort, Settings(tau, build_model("blend", {}), seed=SEED)).fitted.folds
    area = auc_within_folds(TRIAL.days > tau, survival, censoring_weights(TRIAL, tau), folds)
    observed_over_expected = (1 - kaplan_meier(TRIAL).predict(tau)) / (1 - survival).mean()
    table = page.table("Measure").set_index("Measure")
    assert table.Blend["Brier score"].startswith(f"{brier:.4f} (")
    assert table.Blend["AUC"].startswith(f"{area:.3f} (")
    assert table.Blend["Observed over expected"].startswith(f"{observed_over_expected:.2f} (")
    assert f"the Brier score is {brier:.4f}" in page.text
    assert f"The AUC at the horizon is {area:.3f}" in page.text
    assert "In brackets, 80% intervals" in page.text

    # Kaplan-Meier is cross-fitted too, which costs it a little.
    baseline = float(table["Kaplan-Meier"]["Brier score"].split()[0])
    in_sample = brier_score(TRIAL, kaplan_meier(TRIAL).predict(tau), tau)
    assert in_sample < baseline < 1.03 * in_sample
    skill = float(table.Blend["Brier skill"].split("%")[0])
    assert skill == pytest.approx(100 * (1 - brier / baseline), abs=0.1)
    assert f"{skill}% better than Kaplan-Meier's {baseline:.4f}" in page.text


def test_the_table_of_accuracy_is_the_command_lines(open_tab, folder, run):
    printed = run(f"{PREDICT} --trees {TREES} --quality".replace("trial", f"{folder}/trial")).err
    for tau in HORIZONS:
        open_tab("Quality", tau)
        for row in open_tab("Accuracy", tau).table("Measure").to_numpy():
            assert " ".join(row).strip() in " ".join(printed.split())


def test_the_models_are_compared_on_the_chosen_patient(open_tab, folder, predictions, run):
    open_tab("One patient").set({"Patient": CHOSEN_ROW})
    open_tab("Quality")
    page = open_tab("Compare models")
    traces = page.figure("models")["data"]
    intervals = {trace["name"]: error_bars(trace, "x")[0] for trace in traces if "error_x" in trace}
    briers = {trace["name"]: trace["x"][0] for trace in traces if "error_x" not in trace}

    by_label = {
        "Blend": predictions,
        "Logistic regression": run_in(folder, f"{PREDICT} --model logistic"),
        "Weibull AFT": run_in(folder, f"{PREDICT} --model weibull"),
    }
    for label, expected in by_label.items():
        assert_allclose(intervals[label], at_horizon(expected, TAU)[LIMITS].loc[CHOSEN.id], 1e-6)
    printed = run(f"{PREDICT} --model weibull --quality".replace("trial", f"{folder}/trial")).err
    assert re.search(r"Brier score is ([\d.]+\d)", printed)[1] == f"{briers['Weibull AFT']:.4f}"

    estimates = [survival for survival, _, _ in intervals.values()]
    assert f"at 2 years run from {min(estimates):.0%} to {max(estimates):.0%}" in page.text
    assert f"{min(briers, key=briers.get)} has the lowest Brier score" in page.text
    assert "Bars are 80% intervals" in page.text
    open_tab("Accuracy")  # or each later visit to Quality would compare the models again


@at_each_horizon
def test_the_three_patients_are_the_extremes_and_the_typical_one(open_tab, predictions, tau):
    page = open_tab("Three patients", tau).set({"Patient": CHOSEN_ROW})
    expected = at_horizon(predictions, tau)
    ids = {
        "Lowest risk": expected.survival.idxmax(),
        "Typical": TYPICAL.id,
        "Highest risk": expected.survival.idxmin(),
        "Your choice": CHOSEN.id,
    }
    for position, (title, patient) in enumerate(ids.items()):
        assert (
            page.figure(f"three {position}")["layout"]["title"]["text"] == f"{title}: ID {patient}"
        )
        (blend,) = error_bars(page.traces(f"three {position}")["Blend"], "x")
        assert_allclose(blend, expected.loc[patient, LIMITS].astype(float), rtol=1e-6, atol=1e-9)

    widths = {}
    for trace in page.figure("three 1")["data"]:
        _, lower, upper = error_bars(trace, "x")[0]
        if np.isfinite(lower):
            widths[trace["name"]] = 100 * (upper - lower)
    narrowest = min(widths, key=widths.get)
    widest = max(widths, key=widths.get)
    assert (
        f"is {widths[narrowest]:.0f} points wide under {narrowest},"
        f" and {widths[widest]:.0f} under {widest}."
    ) in page.text


def test_the_data_checks_describe_the_table(open_tab):
    page = open_tab("Data checks", LATER)
    events = np.sum((TRIAL.days <= LATER) & (TRIAL.status == 1))
    censored = np.sum((TRIAL.days < LATER) & (TRIAL.status == 0))
    weights = censoring_weights(TRIAL, LATER)
    for fact in (
        "Horizon: 1,825 days (5 years)",
        "Patients in the fit: 200",
        f"Events by the horizon: {events} ({events / 200:.1%})",
        f"Censored before the horizon: {censored} ({censored / 200:.1%})",
        f"Weights (Kaplan-Meier): {weights[weights > 0].min():.2f} to {weights.max():.2f}",
        f"Effective sample size: {weights.sum() ** 2 / np.sum(weights**2):.0f}",
        f"Latest usable horizon: {TRIAL.days.max():,} days",
        f"Event-free at 2 years: {kaplan_meier(TRIAL).predict(TAU):.1%}",
        f"Event-free at 5 years: {kaplan_meier(TRIAL).predict(LATER):.1%}",
    ):
        assert fact in page.text
    (histogram,) = page.figure("weights")["data"]
    assert histogram["y"].sum() == 200 - censored
    assert dict(page.table("Covariate").to_numpy()) == {
        "age, mean (SD)": f"{TRIAL.age.mean():.1f} ({TRIAL.age.std(ddof=0):.1f})",
        "marker, mean (SD)": f"{TRIAL.marker.mean():.2f} ({TRIAL.marker.std(ddof=0):.2f})",
        "stage: early": f"{np.mean(TRIAL.stage == 'early'):.1%}",
        "stage: late": f"{np.mean(TRIAL.stage == 'late'):.1%}",
    }


def test_the_data_checks_follow_the_horizon_in_view(open_tab):
    events = np.sum((TRIAL.days <= TAU) & (TRIAL.status == 1))
    assert f"Events by the horizon: {events} (" in open_tab("Data checks", TAU).text


def test_new_patients_get_the_command_lines_predictions(open_tab, folder):
    page = open_tab("New patients").upload_file("New patients", folder / "other.csv")
    expected = run_in(folder, f"{PREDICT} --trees {TREES} --new other.csv")
    assert_lists(page.table("ID"), expected, other_cohort())
    assert f"other.csv: {range_sentence(at_horizon(expected, TAU), '2 years')}" in page.text
    assert_frame_equal(page.download_table("Download CSV"), expected)


def test_another_cohort_gets_the_command_lines_validation(open_tab, folder, model_file):
    page = open_tab("New patients").upload_file("New patients", folder / "other.csv")
    expected = run_in(folder, f"validate {model_file.name} other.csv --level {LEVEL}")
    assert_frame_equal(page.download_table("Download the measures"), expected, rtol=1e-5)
    brier = expected.query(f"measure == 'brier' and horizon == {TAU}").estimate.item()
    assert f"the Brier score is {brier:.4f}" in page.text


def test_rows_that_are_left_out_are_listed_by_their_line_of_the_file(tmp_path):
    table = TRIAL.assign(days=TRIAL.days.mask(TRIAL.index == 3))
    table = table.assign(status=table.status.astype("Int64").mask(table.index == 11))
    text = "# An export\n" + table.to_csv(index=False)
    (tmp_path / "trial.csv").write_text(text)
    page = page_with_trial("patients", tmp_path, {"Trees (B)": TREES}).open_tab("Data checks")
    listed = page.table("Line of the file")
    assert sorted(listed.ID) == sorted(TRIAL.id[[3, 11]])
    for patient_id, line in zip(listed.ID, listed["Line of the file"], strict=True):
        assert patient_id in text.splitlines()[line - 1].split(",")
