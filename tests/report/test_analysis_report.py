"""Every number of an analysis's report and workbook, against the CSV or a naive calculation."""

import shlex
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from pytest import approx
from scipy.stats import norm

from ipcwvar.analysis.extras import find_extras
from ipcwvar.analysis.one_patient import explain_patient
from ipcwvar.models.cross_fitting import row_order
from ipcwvar.models.explaining import effect
from ipcwvar.report import html_report
from ipcwvar.report.record import Record
from ipcwvar.seeds import generator
from tests.figures.reading import (
    assert_close,
    axis_titles,
    bars_by_label,
    floats,
    intervals_of,
    label_at,
    reference_lines,
    ribbons_of,
    segments_of,
    trace_named,
)
from tests.report import naive, sections
from tests.report.cohorts import (
    COVARIATES,
    FITTED,
    HORIZONS,
    IN_FILE,
    LEVEL,
    SEED,
    read_csv,
    run_in,
)
from tests.report.reading import numbers_in, read_report

TAU = 1095  # the command has the last horizon in view
TITLE = "Survival probabilities with confidence intervals"
METHOD_LABELS = {"hazard": "Posterior", "logistic": "Delta method"}
INTERVALS = {
    "hazard": "Wald intervals for the log",
    "logistic": "based on standard errors from the delta",
}
WEIGHTS = naive.weights(FITTED.time.to_numpy(), FITTED.status.to_numpy(), TAU)


def events_by(tau):
    return int(FITTED.status[FITTED.time <= tau].sum())


def fitted_rows(table):
    return table[table.id.isin(FITTED.id)]


def test_the_report_has_no_part_that_these_tests_do_not_read(hazard, logistic):
    # Paragraphs with a number, tables and figures. One patient's paragraphs are counted apart.
    expected = {
        TITLE: (0, 0, 0),
        "Results": (5, 0, 1),
        "Data summary": (0, 3, 1),
        "One patient": (None, 0, 3),
        "What drives risk": (1, 1, 4),
        "Above or below a threshold": (1, 0, 1),
        "Quality": (0, 0, 0),
        "At 1 year": (1, 1, 2),
        "At 3 years": (3, 1, 2),  # the others say how to read the measures, and give the widths
        "By 'age', at 3 years": (0, 1, 0),
        "Three training patients under each estimator": (0, 0, 3),
        "Methods": (1, 0, 0),
        "Settings": (0, 1, 0),
        "Repeat this run": (1, 0, 0),
        "Patients": (1, 1, 0),
        "Footer": (1, 0, 0),
    }
    with_weights_but_no_curve = {"Data summary": (0, 3, 2), "One patient": (None, 0, 2)}
    for run, counts in ((hazard, expected), (logistic, expected | with_weights_but_no_curve)):
        assert list(run.report) == list(counts)
        # Covariates, two horizons, 100 people and contributions, which may hold no number.
        outlook = run.report["One patient"].paragraphs
        assert len([text for text in outlook if text != "Note: scored in sample."]) == 5
        for heading, section in run.report.items():
            n_paragraphs = None if heading == "One patient" else len(section.with_numbers)
            assert (n_paragraphs, len(section.tables), len(section.figures)) == counts[heading]


def test_the_table_of_patients_is_the_csv(either_model):
    section = either_model.report["Patients"]
    headings, *rows = section.tables[0]
    assert section.with_numbers == ["All 406 rows"]
    assert headings == ["ID", "Horizon", "Survival", "SE", "Lower", "Upper", "Note"]
    assert rows == [
        [
            row.id,
            HORIZONS[row.horizon],
            *(f"{number:.3f}" for number in (row.survival, row.se, row.lower, row.upper)),
            row.note,
        ]
        for row in either_model.csv.itertuples()
    ]


def test_the_results_in_words(either_model):
    cohort, left_out, few_events, *by_horizon = either_model.report["Results"].with_numbers
    assert cohort == sections.cohort_sentence(FITTED)
    assert numbers_in(left_out) == [3]
    assert numbers_in(few_events) == [events_by(365), 1]
    for (tau, phrase), sentence in zip(HORIZONS.items(), by_horizon, strict=True):
        table = either_model.at(tau)
        highest = f"{max(table.survival):.0%}".replace("100%", "over 99%")
        assert sentence == (
            f"Over 203 patients, the probability of being event-free at {phrase} ranges from"
            f" {min(table.survival):.0%} to {highest}. The median 80% interval"
            f" ({METHOD_LABELS[either_model.model]}) is"
            f" {100 * np.median(table.upper - table.lower):.0f} points wide."
        )


def check_patients_drawn(lines, dots, expected):
    """``expected`` has the columns id, place, estimate, lower and upper, by row of the file."""
    assert list(dots.customdata) == list(expected.index)
    assert_close([dots.x, dots.y], [expected.place, expected.estimate])
    assert_close(segments_of(lines.x), expected[["place", "place"]])
    assert_close(segments_of(lines.y), expected[["lower", "upper"]])
    assert list(dots.hovertext) == [
        f"ID {row.id}: {row.estimate:.1%} ({row.lower:.1%} to {row.upper:.1%})"
        for row in expected.itertuples()
    ]


def from_highest_risk(table):
    return table.sort_values("survival", kind="stable").assign(place=range(1, len(table) + 1))


def check_caterpillar(report, table, tau):
    (figure,) = report["Results"].figures
    ranked = from_highest_risk(table).rename(columns={"survival": "estimate"})
    check_patients_drawn(trace_named(figure, "Interval"), trace_named(figure, "Estimate"), ranked)
    assert reference_lines(figure) == [
        ("Whole cohort", "y", approx(naive.kaplan_meier(FITTED, tau)))
    ]
    assert axis_titles(figure) == (
        "Patients, from the highest risk to the lowest",
        f"Event-free at {HORIZONS[tau]}",
    )


def test_the_first_figure_has_every_patient_of_the_csv(either_model):
    check_caterpillar(either_model.report, either_model.at(TAU), TAU)


def check_threshold(report, table, tau, threshold):
    section = report["Above or below a threshold"]
    ranked = from_highest_risk(table)
    risks = ranked.assign(
        estimate=1 - ranked.survival, lower=1 - ranked.upper, upper=1 - ranked.lower
    )
    above = risks[risks.lower > threshold]
    below = risks[risks.upper < threshold]
    undecided = risks[(risks.lower <= threshold) & (threshold <= risks.upper)]
    assert len({0, len(above), len(below), len(undecided)}) == 4, "a swap would not show"
    assert section.with_numbers == [
        f"For a risk of {threshold:.0%} by {HORIZONS[tau]}, the whole interval is above it for"
        f" {len(above)} patients and below it for {len(below)}. For the other {len(undecided)}"
        f" ({len(undecided) / len(table):.0%}), the data do not decide."
    ]

    (figure,) = section.figures
    sides = {"Surely above": above, "Undecided": undecided, "Surely below": below}
    for lines, dots in zip(figure.data[::2], figure.data[1::2], strict=True):
        check_patients_drawn(lines, dots, sides.pop(dots.name))
    assert not sides
    assert reference_lines(figure) == [("Threshold", "y", threshold)]
    assert axis_titles(figure)[1] == f"Risk by {HORIZONS[tau]}"


def test_who_is_above_and_below_the_cohorts_risk(either_model):
    to_five_points = round((1 - naive.kaplan_meier(FITTED, TAU)) / 0.05) / 20
    check_threshold(either_model.report, either_model.at(TAU), TAU, to_five_points)


def check_summary(facts):
    """Check the figures of the cohort, which the report and the workbook share."""
    n_events = IN_FILE.status.sum()  # the status is read for every row
    n_censored_early = np.sum(WEIGHTS == 0)
    known = WEIGHTS[WEIGHTS > 0]
    expected = {
        "File": "203 rows, comma-separated, utf-8",
        "Follow-up": "'time', in days",
        "Covariates": "'age', 'stage', 'dose'",
        "Horizon": "1,095 days (3 years)",
        "Patients in the fit": "200",
        "Events by the horizon": f"{events_by(TAU)} ({events_by(TAU) / 200:.1%})",
        "Censored before the horizon": f"{n_censored_early} ({n_censored_early / 200:.1%})",
        "Weights (Kaplan-Meier)": f"{known.min():.2f} to {known.max():.2f}",
        "Effective sample size": f"{known.sum() ** 2 / np.sum(known**2):.0f}",
        "Latest usable horizon": f"{FITTED.time.max():,} days",
        "Event-free at 1 year": f"{naive.kaplan_meier(FITTED, 365):.1%}",
        "Event-free at 3 years": f"{naive.kaplan_meier(FITTED, 1095):.1%}",
        "Status": f"'status': '0' = censored ({203 - n_events}), '1' = event ({n_events})",
    }
    assert facts == expected


def test_the_data_summary(hazard):
    flow, facts, covariates = hazard.report["Data summary"].tables
    assert [count for _, count in flow] == ["203", "200", "200"]
    check_summary(dict(facts))
    assert sections.column_of(covariates, "Cohort") == {
        label: naive.summary_text(label, *moments)
        for label, moments in naive.covariate_summaries(FITTED).items()
    }


def check_follow_up(report, tau):
    figure = report["Data summary"].figures[0]
    assert axis_titles(figure) == ("Years", "Share of patients")
    survival = trace_named(figure, "Event-free, by Kaplan-Meier")
    uncensored = trace_named(figure, "Not yet censored")
    days = 365.25 * floats(survival.x)
    assert days[-1] == approx(FITTED.time.max())
    assert_close(survival.y, naive.kaplan_meier(FITTED, days + 1e-6))
    assert_close(uncensored.x, survival.x)
    assert_close(uncensored.y, naive.censoring_curve(FITTED).predict((days - 1e-6).clip(0)))
    assert reference_lines(figure) == [("Horizon", "x", approx(tau / 365.25))]
    at_risk = trace_named(figure, "At risk")
    assert_close(at_risk.x, [0, 2, 4, 6, 8, 10])
    assert_close(at_risk.text, [np.sum(FITTED.time >= 365.25 * year) for year in at_risk.x])


def test_the_curves_of_follow_up_are_those_of_lifelines(hazard):
    check_follow_up(hazard.report, TAU)


def test_the_histogram_counts_each_weight_in_its_bar(logistic):
    figure = logistic.report["Data summary"].figures[1]
    (bars,) = figure.data
    known = WEIGHTS[WEIGHTS > 0]
    nearest_bar = np.abs(known[:, None] - floats(bars.x)).argmin(axis=1)
    assert_close(bars.y, np.bincount(nearest_bar, minlength=len(bars.x)))
    assert np.abs(known - floats(bars.x)[nearest_bar]).max() < bars.width
    assert axis_titles(figure)[0] == f"Weight ({200 - len(known)} censored patients have 0)"


def test_the_one_patient_is_the_typical_one_with_their_rows_of_the_csv(either_model):
    patient = naive.typical_patient(FITTED)
    csv_rows = either_model.csv[either_model.csv.id == patient.id]
    section = either_model.report["One patient"]
    sections.check_outlook(section, patient, csv_rows, TAU, LEVEL)
    if either_model.model == "hazard":
        sections.check_curve(section.figures[1], csv_rows)


def test_the_one_patients_contributions(logistic):
    patient = naive.typical_patient(FITTED)
    expected = naive.contributions(patient, FITTED, lambda rows: logistic.score(rows, TAU).survival)
    sections.check_contributions(logistic.report["One patient"], patient, expected)


def mean_survival_were_everyone(run, name, values, tau):
    cohorts = pd.concat([FITTED.assign(**{name: value}) for value in values])
    survival = run.score(cohorts, tau).survival.to_numpy()
    return survival.reshape(len(values), -1).mean(axis=1)


def check_drivers(report, run, tau):
    """Check importance, effects and contrasts by scoring changed copies of the cohort."""
    section = report["What drives risk"]
    importance_figure, *effect_figures = section.figures
    fitted = run.analysis.fitted
    in_order = FITTED.iloc[row_order(fitted.recipe, fitted.training).rows]
    shuffled = in_order.iloc[generator(SEED, "sample").permutation(200)]
    swapped = [shuffled.assign(**{name: np.roll(shuffled[name], 1)}) for name in COVARIATES]
    survival = run.score(pd.concat([shuffled, *swapped]), tau).survival.to_numpy().reshape(4, -1)
    importance = pd.Series(100 * np.abs(survival[1:] - survival[0]).mean(axis=1), COVARIATES)
    ranked = list(importance.sort_values(ascending=False).index)
    bars = bars_by_label(importance_figure)
    assert list(bars) == ranked
    assert bars == approx(dict(importance), abs=1e-4)

    contrasts = []
    for name, figure in zip(ranked, effect_figures, strict=True):
        assert axis_titles(figure) == (name, f"Event-free at {HORIZONS[tau]}")
        trace = figure.data[-1]
        if name == "stage":
            values = [label_at(figure.layout.xaxis, position) for position in trace.x]
            pairs = [("II", "I"), ("III", "I")]
        else:
            values = list(trace.x)
            pairs = [np.quantile(FITTED[name], [0.75, 0.25], method="nearest")]
        means = mean_survival_were_everyone(run, name, values, tau)
        assert_close(trace.y, means, atol=1e-6)
        for value, reference in pairs:
            points = 100 * (means[values.index(value)] - means[values.index(reference)])
            contrasts.append([name, f"{value} against {reference}", f"{points:+.1f}"])
    assert [row[:3] for row in section.tables[0][1:]] == contrasts

    name, comparison, points = contrasts[0]
    assert name == "age"
    assert section.with_numbers[0].startswith(
        f"'age' moves the predictions most. With {comparison.replace('against', 'rather than')},"
        f" the probability of being event-free at {HORIZONS[tau]} is {-float(points)} points lower"
    )


def test_what_drives_risk(either_model):
    check_drivers(either_model.report, either_model, TAU)


def test_the_intervals_of_effects_are_at_the_chosen_level(hazard):
    section = hazard.report["What drives risk"]
    narrowing = norm.ppf(0.9) / norm.ppf(0.975)

    def at_80_percent(estimate, at_95):
        half_width = narrowing * (estimate - at_95.lower)
        return np.column_stack([estimate - half_width, estimate + half_width])

    intervals = []
    for figure in section.figures[1:]:
        name = axis_titles(figure)[0]
        at_95 = effect(hazard.analysis.fitted, name, TAU, 0.95)
        drawn = intervals_of(figure.data[0]) if name == "stage" else ribbons_of(figure)[0][1]
        assert_close(drawn[:, 1:], at_80_percent(at_95.curve.survival, at_95.curve).clip(0, 1))
        intervals.extend(100 * at_80_percent(at_95.contrasts.difference, at_95.contrasts))
    texts = [f"{lower:+.1f} to {upper:+.1f}" for lower, upper in intervals]
    assert [row[3] for row in section.tables[0][1:]] == texts
    lower, upper = intervals[0]
    assert section.with_numbers[0].endswith(f"lower (interval {-upper:.1f} to {-lower:.1f}).")


@pytest.fixture(scope="module")
def rival_risks(hazard):
    """The risks by horizon from lifelines' Kaplan-Meier and Cox fits to the other folds."""
    folds = hazard.analysis.fitted.folds
    table = pd.get_dummies(FITTED.drop(columns="id"), drop_first=True, dtype=float)
    kaplan_meier = pd.DataFrame(np.nan, FITTED.index, list(HORIZONS))
    cox = {"Cox model": kaplan_meier.copy(), "Cox model with splines": kaplan_meier.copy()}
    for fold in np.unique(folds):
        held_out = folds == fold
        kaplan_meier.loc[held_out] = naive.kaplan_meier(table[~held_out], list(HORIZONS)).to_numpy()
        for survival, terms in zip(
            cox.values(), (table, with_splines(table, ~held_out)), strict=True
        ):
            fit = CoxPHFitter().fit(terms[~held_out], "time", "status")
            curves = fit.predict_survival_function(terms[held_out])
            survival.loc[held_out] = curves.asof(list(HORIZONS)).to_numpy().T
    return {"Kaplan-Meier": 1 - kaplan_meier} | {
        label: 1 - survival for label, survival in cox.items()
    }


def with_splines(table, rows):
    """Add the natural cubic spline basis of Hastie, Tibshirani and Friedman (2009), section 5.2."""
    terms = table.copy()
    for name in ("age", "dose"):
        knots = np.quantile(table[name][rows], [0.05, 0.35, 0.65, 0.95])
        cubes = (table[[name]].to_numpy() - knots).clip(min=0) ** 3
        slopes = (cubes[:, :3] - cubes[:, 3:]) / (knots[3] - knots[:3])
        terms[[f"{name} 1", f"{name} 2"]] = slopes[:, :2] - slopes[:, 2:]
    return terms


def held_out_risk(run, tau):
    return 1 - fitted_rows(run.held_out[run.held_out.horizon == tau]).survival.to_numpy()


@pytest.mark.parametrize("tau", HORIZONS)
def test_quality_is_that_of_the_held_out_predictions(hazard, rival_risks, tau):
    section = hazard.report[f"At {HORIZONS[tau]}"]
    (table,) = section.tables
    risk = held_out_risk(hazard, tau)
    baseline = rival_risks["Kaplan-Meier"][tau].to_numpy()
    folds = hazard.analysis.fitted.folds
    estimates, errors = naive.quality_with_errors(FITTED, risk, baseline, tau, folds)
    cells = sections.column_of(table, "Smooth hazard")
    sections.check_quality_column(cells, estimates, errors, LEVEL)
    assert section.with_numbers[0].startswith(sections.quality_sentence(estimates))

    calibration, decisions = section.figures
    sections.check_calibration_plot(calibration, FITTED, risk, tau, LEVEL)
    sections.check_decision_curve(decisions, FITTED, risk, tau)


@pytest.mark.parametrize("tau", HORIZONS)
def test_the_rivals_quality_is_that_of_lifelines(hazard, rival_risks, tau):
    (table,) = hazard.report[f"At {HORIZONS[tau]}"].tables
    baseline = rival_risks["Kaplan-Meier"][tau].to_numpy()
    estimates, errors = naive.quality_with_errors(FITTED, baseline, baseline, tau)
    cells = {
        label: text for label, text in sections.column_of(table, "Kaplan-Meier").items() if text
    }
    sections.check_quality_column(cells, estimates[:1], errors[:1], LEVEL)

    folds = hazard.analysis.fitted.folds
    by_rival = {
        label: naive.quality_with_errors(
            FITTED, rival_risks[label][tau].to_numpy(), baseline, tau, folds
        )
        for label in ("Cox model", "Cox model with splines")
    }
    better = min(by_rival, key=lambda label: by_rival[label][0][0])
    assert table[0] == ["Measure", "Smooth hazard", better, "Kaplan-Meier"]
    # lifelines stops its search a little early, so a last digit may differ.
    sections.check_quality_column(
        sections.column_of(table, better), *by_rival[better], LEVEL, slack=0.05
    )


def test_each_quarter_of_the_strongest_covariate_has_its_predicted_and_observed_risk(hazard):
    (table,) = hazard.report["By 'age', at 3 years"].tables
    quarter = np.digitize(FITTED.age, FITTED.age.quantile([0.25, 0.5, 0.75]), right=True)
    has_event = (FITTED.status == 1) & (FITTED.time <= TAU)
    assert len(table) == 5
    for position, (_, patients, predicted, observed) in enumerate(table[1:]):
        weights = WEIGHTS * (quarter == position)
        assert int(patients) == np.sum(quarter == position)
        assert predicted == f"{np.average(held_out_risk(hazard, TAU), weights=weights):.1%}"
        assert observed.startswith(f"{np.average(has_event, weights=weights):.1%} (")


def test_the_three_patients_have_their_intervals_under_each_method(logistic):
    panels = logistic.report["Three training patients under each estimator"].figures
    table = fitted_rows(logistic.at(TAU)).set_index("id")
    ids = {
        "Lowest risk": table.survival.idxmax(),
        "Typical": naive.typical_patient(FITTED).id,
        "Highest risk": table.survival.idxmin(),
    }
    titles = [f"{label}: ID {patient_id}" for label, patient_id in ids.items()]
    assert [panel.layout.title.text for panel in panels] == titles
    patients = FITTED.set_index("id").loc[list(ids.values())]
    methods = logistic.analysis.settings.model.methods
    drawn = {trace.name for trace in panels[0].data}
    assert len(drawn) > 1
    for name, method in methods.items():
        if method.label not in drawn:
            continue
        traces = [trace_named(panel, method.label) for panel in panels]
        expected = logistic.score(patients, TAU, f"--method {name}")[["survival", "lower", "upper"]]
        assert_close(np.vstack([intervals_of(trace) for trace in traces]), expected)
        drawn.remove(method.label)
    assert not drawn


def test_the_methods_paragraph(hazard, logistic):
    for run in (hazard, logistic):
        (paragraph,) = run.report["Methods"].paragraphs
        assert paragraph.startswith(
            "We estimated the probability of being event-free at 1 year and 3 years from 200"
            f" patients, of whom {FITTED.status.sum()} had the event, with 3 covariates, using"
            f" ipcwvar {version('ipcwvar')}."
        )
        assert f"The 80% confidence intervals were {INTERVALS[run.model]}" in paragraph
        assert ": " not in paragraph
        assert ("weights came from the Kaplan-Meier" in paragraph) == (run is logistic)
        assert "predicted by the model fitted to the whole cohort" in paragraph
        assert "Missing covariates" not in paragraph
    n_folds = len(set(hazard.analysis.fitted.folds))
    assert f"by {n_folds}-fold cross-validation" in hazard.report["Methods"].paragraphs[0]


LOGISTIC_SETTINGS = {
    "Horizon": "365 days, 1,095 days",
    "Model": "Logistic regression",
    "Splines": "no",
    "Coefficients": "5",  # an intercept, two numbers and two stages
    "Censoring weights": "Kaplan-Meier",
    "Method": "Delta method",
    "Level": "80%",
    "Seed": "3",
}


def test_the_settings_and_versions(logistic):
    assert dict(logistic.report["Settings"].tables[0]) == LOGISTIC_SETTINGS
    (footer,) = logistic.report["Footer"].paragraphs
    for name in ("ipcwvar", "numpy", "scipy", "numba", "pandas", "scikit-learn", "lifelines"):
        assert f"{name} {version(name)}" in footer


def test_the_reports_command_writes_the_csv_again(hazard):
    (command,) = hazard.report["Repeat this run"].with_numbers
    run_in(hazard.folder, shlex.join([*shlex.split(command)[1:], "--out", "again.csv"]))
    pd.testing.assert_frame_equal(read_csv(hazard.folder / "again.csv"), hazard.csv)


def test_a_report_with_the_first_horizon_in_view_and_a_chosen_threshold(logistic, monkeypatch):
    monkeypatch.setattr(html_report, "MOST_ROWS", 50)
    analysis = logistic.analysis.at(365)
    record = Record(analysis, analysis.predictions, "a command", "a source")
    patient = IN_FILE.iloc[17]
    outlook = explain_patient(analysis.fitted, analysis.cohort.patients[[17]], None, LEVEL, 365)
    report = read_report(html_report.html_report(record, find_extras(analysis), outlook, 0.07))

    check_caterpillar(report, logistic.at(365), 365)
    check_threshold(report, logistic.at(365), 365, 0.07)
    check_follow_up(report, 365)
    check_drivers(report, logistic, 365)
    csv_rows = logistic.csv[logistic.csv.id == patient.id]
    sections.check_outlook(report["One patient"], patient, csv_rows, 365, LEVEL)
    assert report["Patients"].with_numbers == ["The first 50 of 406 rows; the CSV has them all"]
    assert report["Patients"].tables[0] == logistic.report["Patients"].tables[0][:51]


def test_a_report_on_new_patients_has_their_numbers(logistic):
    new_patients = FITTED[:12].assign(age=np.arange(40, 76, 3))
    table = logistic.score(new_patients, TAU, "--report new.html")
    report = read_report((logistic.folder / "new.html").read_text(encoding="utf-8"))
    check_caterpillar(report, table, TAU)
    assert report["Results"].with_numbers[-1].startswith("Over 12 patients")
    assert [row[2] for row in report["Patients"].tables[0][2::2]] == [
        f"{survival:.3f}" for survival in table.survival
    ]
    assert "from 200 patients" in report["Methods"].paragraphs[0]


def test_the_workbook_holds_the_csv_and_the_reports_facts(logistic):
    logistic.predict("--out patients.xlsx")
    sheets = pd.read_excel(logistic.folder / "patients.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == ["Patients", "About"]
    patients = sheets["Patients"].fillna({"note": ""})
    pd.testing.assert_frame_equal(patients, logistic.csv, check_dtype=False, rtol=1e-14)

    report = logistic.report
    use, source, *rows = sheets["About"].to_numpy().tolist()
    assert [source[1], use[1]] == report[TITLE].paragraphs
    check_summary(dict(rows[:13]))
    assert [sentence for _, sentence in rows[13:15]] == report["Results"].with_numbers[1:3]
    assert dict(rows[15:-4]) == LOGISTIC_SETTINGS
    closing = dict(rows[-4:])
    assert [closing["Methods"]] == report["Methods"].paragraphs
    assert [closing["Command"]] == report["Repeat this run"].with_numbers
    assert closing["Versions"] in report["Footer"].paragraphs[0]
    assert closing["Format version"] == "1"
