"""Designs in a table: what is asked about, and what a landmark takes from several rows."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from lifelines import datasets

from ipcwvar.cli.findings import worded
from ipcwvar.findings import Severity
from tests.designs.studies import cohort
from tests.samples import cohort_of, refused

TABLE = cohort(120)
RNG = np.random.default_rng(1)
SKEWED = RNG.lognormal(8, 0.8, 120).round(1)
WHOLE = RNG.integers(1, 30, 120)


def read(table, **roles):
    return cohort_of(table, **{"time": "days", "id": None} | roles)


def questions(table, **roles):
    findings = read(table, **roles).patients.findings
    return "\n".join(worded(finding) for finding in findings if finding.severity > Severity.NOTE)


@pytest.mark.parametrize(
    ("name", "values", "flag"),
    [
        ("WTMEC2YR", SKEWED, "--weight"),
        ("Sample weight", SKEWED / 3000, "--weight"),
        ("iptw", SKEWED / 3000, "--weight"),
        ("Gewichtung", SKEWED, "--weight"),
        ("wt", SKEWED / 3000, "--weight"),
        ("weight", np.where(WHOLE > 9, 1, 5), "--weight"),
        ("x7", np.where(TABLE.status == 1, 1, 6.67), "--weight"),
        ("Freq", WHOLE, "--count"),
        ("n_patients", WHOLE, "--count"),
        ("Anzahl", WHOLE, "--count"),
    ],
)
def test_a_weight_or_a_count_is_asked_about_and_is_no_covariate(name, values, flag):
    table = TABLE.assign(**{name: values})
    assert flag in questions(table)
    assert read(table).encoder.names == ["age", "sex"]
    assert not questions(table, **{flag.removeprefix("--"): name})
    assert name in read(table, covariates=("age", name)).encoder.names


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("weight", RNG.normal(75, 14, 120).round(1)),
        ("Gewicht", RNG.normal(3300, 500, 120).round()),
        ("wt.loss", WHOLE),
        ("tumour_weight", SKEWED),
        ("cd4_count", WHOLE),
        ("n_nodes", WHOLE),
        ("N", WHOLE % 4),
        ("n", WHOLE),
    ],
)
def test_a_bodys_weight_or_a_count_of_cells_is_a_covariate(name, values):
    table = TABLE.assign(**{name: values})
    assert not questions(table)
    assert name in read(table).encoder.names


def test_a_column_called_n_is_a_count_if_the_rows_are_groups():
    groups = TABLE.assign(days=TABLE.days // 2000 + 1).value_counts(["sex", "days", "status"])
    groups = pd.concat([groups.reset_index(name="n").assign(stage=stage) for stage in "ABC"])
    assert "--count n" in questions(groups)


@pytest.mark.parametrize(
    ("role", "value", "message"),
    [
        ("weight", -2, "weight 'x' is negative in 1 row, first '-2' on line 5"),
        ("weight", "heavy", "missing or not a number in 1 row, first 'heavy'"),
        ("weight", None, "missing or not a number.*--where 'x!='"),
        ("count", 2.5, "not a whole number.*--weight x; leave out --count"),
        ("count", 600_000, "the limit is 500,000"),
        ("cluster", None, "cluster 'x' is missing in 1 row, first on line 5"),
    ],
)
def test_a_bad_cell_of_the_design_is_refused(role, value, message):
    table = TABLE.assign(x=pd.Series(WHOLE, dtype=object).mask(TABLE.index == 3, value))
    with refused(message):
        read(table, **{role: "x"})


def test_two_eyes_are_offered_as_clusters_and_then_not_asked_about():
    eyes = TABLE.assign(id=TABLE.index // 2, eye=["left", "right"] * 60)
    assert "--cluster id" in questions(eyes, id="id")
    assert not questions(eyes, id="id", cluster="id")
    assert not questions(eyes, cluster="id")
    copies = pd.concat([TABLE.assign(id=TABLE.index)] * 2)
    assert "copies" in questions(copies, id="id")
    assert "--cluster" not in questions(copies, id="id")


def test_rows_with_events_of_their_own_are_not_offered_a_merge():
    said = questions(TABLE.assign(id=TABLE.index // 2), id="id")
    assert "--cluster id" in said and "--merge-rows" not in said


def test_periods_with_repeated_events_are_merged_up_to_the_first():
    first = TABLE.assign(id=TABLE.index, start=0)
    later = first[first.status == 1].assign(start=TABLE.days, days=TABLE.days + 50, status=0)
    periods = pd.concat([first, later])
    assert "follow an event" in questions(periods, id="id", entry="start", cluster="id")
    merged = read(periods, id="id", merge_rows=True).outcome
    assert (merged.time == TABLE.days).all() and (merged.status == TABLE.status).all()


def test_a_dominant_weight_is_warned_of():
    table = TABLE.assign(w=[1000, *[1] * 119])
    assert "One patient has 89% of all the sampling weight" in questions(table, weight="w")


def test_childrens_weights_beside_their_heights_are_a_covariate():
    assert not questions(TABLE.assign(weight=SKEWED / 100, height=WHOLE + 100))


def test_stacked_imputations_are_named_and_stay_in_one_fold():
    copies = [TABLE.assign(bmi=RNG.normal(25, 3, 120).round(1), imp=imp) for imp in (1, 2, 3)]
    stacked = pd.concat(copies)
    said = questions(stacked)
    assert "3 copies of each patient, which differ only in 'bmi', 'imp'" in said
    assert "--where imp=3" in said
    folds = read(stacked).training(1095).folds(5, seed=0).reshape(3, 120)
    assert (folds == folds[0]).all()
    with_ids = stacked.assign(id=stacked.index)
    assert "as 3 stacked imputations would" in questions(with_ids, id="id")


def test_coarse_times_and_covariates_are_no_copies():
    assert not questions(cohort(3000).assign(days=lambda t: t.days // 365 + 1).drop(columns="age"))


@pytest.mark.parametrize(("lower", "upper"), [("left", "right"), ("last_ok", "first_seen")])
def test_bounds_of_an_interval_are_named(lower, upper):
    visit = TABLE.days // 730 * 730
    bounds = TABLE[["age"]].assign(**{lower: visit, upper: (visit + 730).where(TABLE.status == 1)})
    said = questions(bounds, time=lower, event_time=upper, event=None)
    assert f"'{lower}' and '{upper}' look like the bounds of an interval" in said


def test_lifelines_interval_censored_diabetes_is_named_and_a_later_death_is_not():
    diabetes = datasets.load_diabetes().assign(status=1)
    assert "bounds of an interval" in questions(diabetes, time="right")
    deaths = TABLE.assign(death=(TABLE.days + WHOLE).where(TABLE.status == 1))
    assert "bounds" not in questions(deaths, event_time="death")


# Visits on days 0, 300, 400 and 700. The marker is the day plus the ID, and is not taken on day 300
# for odd IDs. A biopsy is taken on day 700 alone.
VISIT_DAYS = [0, 300, 400, 700]
VISITS = pd.DataFrame(
    {
        "id": id_,
        "sex": "FM"[id_ % 3 == 0],
        "day": day,
        "marker": np.nan if day == 300 and id_ % 2 else day + id_,
        "biopsy": id_ if day == 700 else np.nan,
        "days": 800 + 13 * id_ % 31,
        "status": int(id_ % 4 > 0),
    }
    for id_ in range(1, 31)
    for day in VISIT_DAYS
).sample(frac=1, random_state=0)


def as_periods(visits):
    ends = dict(pairwise(VISIT_DAYS))
    stop = visits.day.map(ends).fillna(visits.days)
    periods = visits.assign(
        tstart=visits.day, days=stop, status=visits.status * (visits.day == 700)
    )
    return periods.drop(columns="day")


def as_dates(visits):
    def date(days):
        return pd.Timestamp("2020-01-01") + pd.to_timedelta(days + 9 * visits.id, "D")

    dated = visits.assign(diagnosed=date(0), visit_date=date(visits.day), last=date(visits.days))
    return dated.drop(columns=["day", "days"])


@pytest.mark.parametrize(
    ("table", "roles"),
    [
        (VISITS, {}),
        (VISITS.assign(month=VISITS.day / 30.4375).drop(columns="day"), {}),
        (as_periods(VISITS), {}),
        (as_periods(VISITS), {"entry": "tstart"}),
        (as_dates(VISITS), {"time": None, "start": "diagnosed", "end": "last"}),
    ],
    ids=["visits", "months", "periods", "periods with entry", "dates"],
)
def test_a_landmark_takes_the_last_value_known_by_then_and_never_a_later_one(table, roles):
    merged = read(table, id="id", merge_rows=True, landmark=365, **roles)
    ids = merged.patients.ids.astype(int)
    assert merged.patients.covariates.marker.tolist() == (ids + 300 * (ids % 2 == 0)).tolist()
    assert merged.set_aside["biopsy"] == "empty"
    assert merged.outcome.time.tolist() == (800 + 13 * ids % 31).tolist()


def test_a_visit_on_the_day_of_the_landmark_is_known_by_then():
    merged = read(VISITS, id="id", merge_rows=True, landmark=400)
    assert (merged.patients.covariates.marker - merged.patients.ids.astype(int) == 400).all()


@pytest.mark.parametrize("name", ["visit", "visit_time"])
def test_visits_that_are_only_numbered_cannot_serve_a_landmark(name):
    numbered = VISITS.assign(**{name: VISITS.day.map(VISIT_DAYS.index)}).drop(columns="day")
    with refused("the rows need the time of their visit"):
        read(numbered, id="id", merge_rows=True, landmark=365)
