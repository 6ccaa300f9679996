"""The numbers on standard error are those of the CSV, of lifelines or of a plain calculation."""

import re

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from sklearn.metrics import roc_auc_score

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.models.catalogue import build_model
from tests.cohort.layouts import patients
from tests.commands import table_of
from tests.report.naive import auc_within_folds
from tests.samples import as_csv, cohort_of

TAU = 730
ROLES = "--time time --event event --id id"
PREDICT = f"predict data.csv {ROLES} --tau {TAU}"


def untied_patients(seed, n):
    """Return patients without tied times, on which all Kaplan-Meier conventions agree."""
    table = patients(seed, n)
    return table.assign(time=table.time + (table.index + 1) / 1024)


DEVELOPMENT = untied_patients(0, 300)
OTHER = untied_patients(1, 200)
OTHER["time"] = OTHER.time.mask(OTHER.event == 1, OTHER.time / 4)  # who die sooner than predicted


@pytest.fixture
def write(tmp_path):
    def write(table, name="data.csv"):
        (tmp_path / name).write_bytes(as_csv(table))

    write(DEVELOPMENT)
    return write


@pytest.fixture
def saved_model(run, write):
    """Save a model in days as `model`, for two horizons."""
    run(f"{PREDICT} --tau 365,{TAU} --model hazard --time-unit days --save model")


def assert_printed(text, template, *expected):
    """Assert that the text has the template, with an expected number, rounded, at each #."""
    number = r"(-?[0-9][0-9,]*(?:\.[0-9]+)?)"
    pattern = re.escape(template).replace(r"\#", number).replace(r"\ ", " +")
    match = re.search(pattern, text)
    assert match, f"{template!r} is not in:\n{text}"
    for printed, value in zip(match.groups(), expected, strict=True):
        half_a_digit = 0.5 * 10 ** -len(printed.partition(".")[2])
        assert abs(float(printed.replace(",", "")) - value) <= half_a_digit + 1e-9, match[0]


def kaplan_meier(table, tau=TAU):
    return KaplanMeierFitter().fit(table.time, table.event).predict(tau)


def censoring_curve(table):
    return KaplanMeierFitter().fit(table.time, table.event == 0)


def has_event(table, tau=TAU):
    return ((table.event == 1) & (table.time <= tau)).to_numpy()


def ipc_weights(table, tau=TAU):
    is_known = (table.event != 0) | (table.time >= tau)
    still_followed = censoring_curve(table).predict(np.minimum(table.time, tau)).to_numpy()
    return is_known.to_numpy() / still_followed


def brier_score(table, survival, tau=TAU):
    return np.average(
        (has_event(table, tau) - (1 - survival)) ** 2, weights=ipc_weights(table, tau)
    )


def auc(table, survival, tau=TAU):
    return roc_auc_score(has_event(table, tau), 1 - survival, sample_weight=ipc_weights(table, tau))


def assert_range_and_width(text, horizon, level, predictions):
    assert_printed(
        text,
        f"Over # patients, the probability of being event-free at {horizon} ranges from #% to #%."
        f" The median {level} interval (Posterior) is # points wide.",
        len(predictions),
        100 * predictions.survival.min(),
        100 * predictions.survival.max(),
        100 * (predictions.upper - predictions.lower).median(),
    )


def test_the_cohorts_summary(run, write):
    table = DEVELOPMENT
    said = run(f"{PREDICT} --model weibull --time-unit days").err
    n_events = table.event.sum()
    median_years = censoring_curve(table).median_survival_time_ / 365.25
    assert_printed(
        said, "Cohort: # of # had the event; median follow-up # years.", n_events, 300, median_years
    )
    assert_printed(said, "File: # rows", 300)
    assert_printed(said, "'0' = censored (#), '1' = event (#)", 300 - n_events, n_events)
    assert_printed(said, "Horizon: # days (# years)", TAU, 2)
    assert_printed(said, "Patients in the fit: #", 300)

    early = has_event(table)
    censored = (table.event == 0) & (table.time < TAU)
    assert_printed(said, "Events by the horizon: # (#%)", early.sum(), 100 * early.mean())
    assert_printed(
        said, "Censored before the horizon: # (#%)", censored.sum(), 100 * censored.mean()
    )
    assert_printed(said, "Event-free at the horizon: #%", 100 * kaplan_meier(table))

    weights = ipc_weights(table)[~censored]
    assert_printed(said, "Weights (Kaplan-Meier): # to #", weights.min(), weights.max())
    assert_printed(said, "Effective sample size: #", weights.sum() ** 2 / np.sum(weights**2))
    assert_printed(said, "Latest usable horizon: # days", table.time.max())


def test_the_summary_with_competing_events_and_two_horizons(run, write):
    competes = (DEVELOPMENT.event == 1) & (DEVELOPMENT.index % 3 == 0)
    table = DEVELOPMENT.assign(event=DEVELOPMENT.event.mask(competes, 2))
    write(table)
    said = run(f"{PREDICT} --tau 365,{TAU} --model logistic --competing 2").err
    n_events = np.sum(table.event == 1)
    assert_printed(
        said, "# of # had the event, and # a competing one", n_events, 300, competes.sum()
    )
    competed = competes & (table.time <= TAU)
    assert_printed(said, "Competing events: # (#%)", competed.sum(), 100 * competed.mean())
    for tau in (365, TAU):
        incidence = np.mean(ipc_weights(table, tau) * has_event(table, tau))
        assert_printed(said, f"Event-free at {tau}: #%", 100 * (1 - incidence))


def test_the_longest_follow_up_stands_in_for_a_median_that_is_not_reached(run, write):
    table = DEVELOPMENT.assign(event=1)
    write(table)
    assert_printed(run(f"{PREDICT} --model weibull").err, "follow-up is #.", table.time.max())


def test_predictions_and_their_quality_are_described_as_the_csv_has_them(run, write):
    table = DEVELOPMENT
    output = run(f"{PREDICT} --model hazard --level 0.8 --quality")
    predictions = table_of(output.out)
    assert_range_and_width(output.err, TAU, "80%", predictions)

    survival = predictions.survival.to_numpy()
    brier = brier_score(table, survival)
    cohort = cohort_of(table.rename(columns={"event": "status"}))
    folds = Analysis.of(cohort, Settings(TAU, build_model("hazard", {}))).fitted.folds
    area = auc_within_folds(has_event(table), 1 - survival, ipc_weights(table), folds)
    # Kaplan-Meier is cross-fitted too, which costs it a little against its score in sample.
    baseline = float(re.search(r"Kaplan-Meier's ([0-9.]+[0-9])", output.err)[1])
    assert 1 <= baseline / brier_score(table, kaplan_meier(table)) < 1.02
    skill = float(re.search(r"which is ([0-9.]+)% better", output.err)[1])
    assert skill == pytest.approx(100 * (1 - brier / baseline), abs=0.08)  # both are rounded
    assert_printed(output.err, "Out of sample, the Brier score is #,", brier)
    assert_printed(output.err, "The AUC at the horizon is #.", area)
    assert_printed(output.err, "Brier score # (", brier)
    assert_printed(output.err, "Brier skill #% (", skill)
    assert_printed(output.err, "AUC # (", area)
    ratio = (1 - kaplan_meier(table)) / np.mean(1 - survival)
    assert_printed(output.err, "Observed over expected # (", ratio)

    weights = ipc_weights(table)
    is_known = weights > 0
    lines = re.findall("Calibration: .*", output.err)
    assert len(lines) >= 3
    group = pd.qcut(1 - survival[is_known], len(lines), labels=False)
    for line, number in zip(lines, reversed(range(len(lines))), strict=True):
        rows = np.flatnonzero(is_known)[group == number]
        predicted = np.average(survival[rows], weights=weights[rows])
        observed = np.average(~has_event(table)[rows], weights=weights[rows])
        assert_printed(line, "predicted #%, observed #%", 100 * predicted, 100 * observed)


def test_the_counts_of_unusable_rows_and_values(run, write):
    table = DEVELOPMENT.astype({"age": object, "event": float})
    table.loc[0:1, "time"] = np.nan
    table.loc[2:4, "time"] = -1
    table.loc[5:8, "event"] = np.nan
    table.loc[8:13, "sex"] = np.nan  # one of the six is in a row that is left out
    table.loc[20:25, "age"] = ">85"
    table.loc[30:36, "age"] = "old"
    table.loc[40:47, "stage"] = 99
    write(table)
    said = run(f"{PREDICT} --model weibull").err
    assert_printed(said, "File: # rows", 300)
    assert_printed(said, "Patients in the fit: #", 300 - 2 - 3 - 4)
    assert_printed(said, "for a missing time: # rows (ID 'R000', 'R001')", 2)
    assert_printed(said, "for a negative time: # rows (ID 'R002', 'R003', 'R004')", 3)
    assert_printed(said, "for a missing status: # rows (ID 'R005', 'R006', 'R007', 'R008')", 4)
    assert_printed(said, "Missing values: 'age' (#), 'sex' (#).", 7, 5)
    # The header is line 1, so row 20 is line 22.
    assert_printed(said, "number in # rows, first '>85' on line #, which is read as #.", 6, 22, 85)
    assert_printed(said, "'age' is not a number in # rows, first 'old' on line #.", 7, 32)
    assert_printed(said, "'stage' is far from its other values in # rows, such as #.", 8, 99)
    assert_printed(said, "Event-free at the horizon: #%", 100 * kaplan_meier(table[9:]))


def test_the_counts_in_warnings_about_the_horizon(run, write):
    table = DEVELOPMENT.assign(event=DEVELOPMENT.event.where(DEVELOPMENT.index % 8 == 0, 0))
    write(table)
    longest_first = np.sort(table.time)[::-1]
    late = longest_first[6] - 1e-4
    said = run(f"{PREDICT} --model weibull --tau {late}").err
    assert_printed(said, "reaches the horizon for only # patients", 7)
    assert "Heavy censoring" not in said  # it has the same cause
    assert_printed(said, "Few events: only # by #.", has_event(table, late).sum(), late)

    earlier = longest_first[40] - 1e-4
    said = run(f"{PREDICT} --model weibull --tau {earlier}").err
    censored = (table.event == 0) & (table.time < earlier)
    assert_printed(said, "Heavy censoring: #% leave", 100 * censored.mean())

    late = longest_first[10] - 1e-4
    said = run(f"{PREDICT} --model weibull --tau {late}").err
    assert_printed(said, "One patient stands for # others", ipc_weights(table, late).max())


def test_the_count_at_risk_under_delayed_entry(run, write):
    first_event = DEVELOPMENT.time[DEVELOPMENT.event == 1].min()
    entry = np.where(DEVELOPMENT.time.rank() <= 4, 0, first_event + 1e-4)
    write(DEVELOPMENT.assign(entry=entry))
    assert_printed(run(f"{PREDICT} --entry entry").err, "only # patients are under observation", 4)


def test_the_counts_of_repeated_rows_and_of_categories(run, write):
    table = DEVELOPMENT.assign(centre=[f"centre {row % 37}" for row in DEVELOPMENT.index])
    write(pd.concat([table, table[:20], table[:5]]))
    said = run(f"{PREDICT} --model weibull").err
    assert_printed(said, "'R002' and # more. 'id' has # patients in # rows.", 20 - 3, 300, 325)
    assert_printed(said, "In 'centre', all but the # most common categories", 30)
    merged = run(f"{PREDICT} --model weibull --merge-rows").err
    assert_printed(merged, "File: # rows", 325)
    assert_printed(merged, "Merged # rows into # patients", 325, 300)


def test_the_counts_in_warnings_about_times_of_events(run, write):
    table = DEVELOPMENT
    events = table.index[table.event == 1]
    censored = table.index[table.event == 0]
    death_time = table.time.where(table.event == 1)

    write(table.assign(time=table.time.mask(table.index.isin([*events[:30], *censored[:2]]))))
    refusal = run(PREDICT, code=2).err
    assert_printed(refusal, "Of the # rows without a follow-up time, # have the event", 32, 30)

    write(table.assign(death_time=death_time.mask(table.index.isin(events[:4]), 1)))
    assert_printed(run(f"{PREDICT} --model weibull").err, "from 'time' for # patients who had", 4)

    write(table.assign(death_time=death_time.mask(table.index.isin(censored[:3]), 1)))
    said = run(f"{PREDICT} --model weibull --event-time death_time").err
    assert_printed(said, "In # rows, 'death_time' is filled though", 3)


def test_both_readings_of_a_doubtful_status_and_an_impossible_unit(run, write):
    write(DEVELOPMENT.assign(event=DEVELOPMENT.event + 1))
    said = run(f"{PREDICT} --model weibull --time-unit months").err
    swapped = DEVELOPMENT.assign(event=1 - DEVELOPMENT.event)
    assert_printed(
        said,
        "which leaves #% event-free at # months. If '1' is the event, it is #%.",
        100 * kaplan_meier(DEVELOPMENT),
        TAU,
        100 * kaplan_meier(swapped),
    )
    assert_printed(said, "the longest follow-up would be # years", DEVELOPMENT.time.max() / 12)


def test_score_describes_the_model_and_its_csv(run, write, saved_model):
    new = OTHER.assign(age=OTHER.age.mask(OTHER.index < 3, 110))
    new.loc[2:6, "sex"] = "X"
    write(new, "new.csv")
    output = run("score model new.csv --level 0.9")
    assert_printed(
        output.err,
        "fitted to # patients with # events, for # year and # years.",
        *(300, DEVELOPMENT.event.sum(), 1, 2),
    )
    assert_printed(output.err, "is noted for # patients, in 'age', 'sex'", 7)
    predictions = table_of(output.out)
    for tau, horizon in ((365, "1 year"), (TAU, "2 years")):
        assert_range_and_width(output.err, horizon, "90%", predictions[predictions.horizon == tau])


def test_validate_sets_the_cohorts_side_by_side(run, write, saved_model):
    write(OTHER, "other.csv")
    said = run("validate model other.csv").err
    n_events = OTHER.event.sum()
    median_years = censoring_curve(OTHER).median_survival_time_ / 365.25
    assert_printed(said, "'0' = censored (#), '1' = event (#)", 200 - n_events, n_events)
    assert_printed(
        said, "# of # had the event; median follow-up # years", n_events, 200, median_years
    )
    assert_printed(said, "Patients # #", 300, 200)
    assert_printed(said, "Events # #", DEVELOPMENT.event.sum(), n_events)
    for tau, horizon in ((365, "1 year"), (TAU, "2 years")):
        survival = [100 * kaplan_meier(table, tau) for table in (DEVELOPMENT, OTHER)]
        assert_printed(said, f"Event-free at {horizon} #% #%", *survival)

    def standardised_difference(before, after):
        return (after.mean() - before.mean()) / np.sqrt((np.var(before) + np.var(after)) / 2)

    for name in ("age", "stage"):
        before, after = DEVELOPMENT[name], OTHER[name]
        moments = before.mean(), np.std(before), after.mean(), np.std(after)
        difference = standardised_difference(before, after)
        assert_printed(said, f"{name}, mean (SD) # (#) # (#) #", *moments, difference)
    for sex in "FM":
        before, after = DEVELOPMENT.sex == sex, OTHER.sex == sex
        shares = 100 * before.mean(), 100 * after.mean()
        assert_printed(said, f"sex: {sex} #% #% #", *shares, standardised_difference(before, after))


def test_validate_words_the_measures_of_the_scores(run, write, saved_model):
    write(OTHER, "other.csv")
    predictions = table_of(run("score model other.csv").out)
    output = run("validate model other.csv")
    measures = table_of(output.out).set_index(["horizon", "measure"]).estimate
    for tau, horizon in ((365, "1 year"), (TAU, "2 years")):
        survival = predictions.survival[predictions.horizon == tau].to_numpy()
        brier = brier_score(OTHER, survival, tau)
        baseline = brier_score(OTHER, kaplan_meier(OTHER, tau), tau)
        skill = 1 - brier / baseline
        area = auc(OTHER, survival, tau)
        ratio = (1 - kaplan_meier(OTHER, tau)) / np.mean(1 - survival)
        written = measures[tau][["brier", "skill", "auc", "observed_over_expected"]]
        assert written.tolist() == pytest.approx([brier, skill, area, ratio])
        assert_printed(
            output.err,
            f"At {horizon}: Out of sample, the Brier score is #, which is #%"
            f" {'better' if skill > 0 else 'worse'} than Kaplan-Meier's #. The AUC at the horizon"
            " is #. There were #% more events than predicted",
            *(brier, 100 * abs(skill), baseline, area, 100 * (ratio - 1)),
        )


def test_validate_counts_in_the_models_unit(run, write, saved_model):
    # Deaths after 10, 20, ... 200 weeks. A year of 365 days takes in 5 of the 20, and two take 10.
    weeks = np.arange(10, 201, 10)
    write(OTHER[:20].assign(time=weeks, event=1), "weeks.csv")
    write(OTHER[:20].assign(time=7 * weeks, event=1), "days.csv")
    output = run("validate model weeks.csv --time-unit weeks")
    assert "follow-up is in weeks, and is converted to the model's days" in output.err
    assert_printed(
        output.err, "Event-free at 1 year #% #%", 100 * kaplan_meier(DEVELOPMENT, 365), 75
    )
    assert_printed(output.err, "Event-free at 2 years #% #%", 100 * kaplan_meier(DEVELOPMENT), 50)
    assert_printed(output.err, "Only # events by 1 year", 5)
    assert output.out == run("validate model days.csv").out


def test_validate_converts_the_entry_times_too(run, write, saved_model):
    days = OTHER.assign(time=7 * np.ceil(OTHER.time / 7))
    days["entry"] = 7 * (days.time // 21)
    write(days, "days.csv")
    write(days.assign(time=days.time / 7, entry=days.entry / 7), "weeks.csv")
    in_weeks = run("validate model weeks.csv --entry entry --time-unit weeks")
    assert in_weeks.out == run("validate model days.csv --entry entry").out
