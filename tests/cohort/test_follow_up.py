"""Times, entries and merged rows, on tables small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest

from tests.samples import cohort_of, sentences

N = 12
IDS = [f"P{patient:02d}" for patient in range(N)]
AGES = list(range(50, 50 + 2 * N, 2))  # in steps of 1, they would be taken for row numbers


@pytest.mark.parametrize(
    ("start", "entry", "end"),
    [
        ("2021-01-01", ["2021-01-31", "2021-03-01", "2021-01-01", "2020-12-25"], "2022-01-01"),
        ("2021-01-01", [30, 59, 0, -7], "2022-01-01"),
        (1000, [1030, 1059, 1000, 993], 1365),
    ],
    ids=["dates", "days after a start date", "numbers"],
)
def test_entry_is_counted_from_the_start(start, entry, end):
    table = pd.DataFrame(
        {"id": IDS, "age": AGES, "start": start, "entry": entry * 3, "end": end, "status": 1}
    )
    outcome = cohort_of(table, time=None, start="start", end="end", entry="entry").outcome
    assert outcome.time.tolist() == [365] * N
    # Whoever entered before the start is observed from it.
    assert outcome.entry.tolist() == [30, 31 + 28, 0, 0] * 3


def test_a_patient_who_enters_as_follow_up_ends_is_left_out():
    table = pd.DataFrame({"id": IDS, "age": AGES, "time": 100, "status": 1})
    cohort = cohort_of(table.assign(entry=[100, 101, 99, *[5] * 9]), entry="entry")
    assert cohort.sample.left_out["follow-up that ends by its entry"].tolist() == [0, 1]
    assert cohort.outcome.landmark == 5  # and those who entered by then count from the start
    assert cohort.outcome.entry.tolist() == [99, *[0] * 9]


def two_visits(order_by):
    """Return two rows a patient, the later one first. The first three lack a baseline weight."""
    baseline = pd.DataFrame({"id": IDS, "age": AGES, "weight": np.arange(70.0, 70 + N)})
    baseline.loc[:2, "weight"] = np.nan
    later = pd.DataFrame({"id": IDS, "age": np.add(AGES, 1), "weight": 90.0})
    last_time = np.arange(400, 400 + N)
    last_status = [1, 0] * (N // 2)
    later = later.assign(time=last_time, status=last_status)
    if order_by == "follow-up":
        baseline = baseline.assign(time=100, status=0)
    else:
        baseline = baseline.assign(time=last_time, status=last_status, visit=1)
        later = later.assign(visit=2)
    return pd.concat([later, baseline], ignore_index=True)


@pytest.mark.parametrize("order_by", ["follow-up", "visit"])
def test_a_later_visit_does_not_fill_a_gap_at_baseline(order_by):
    cohort = cohort_of(two_visits(order_by), merge_rows=True, covariates=("age", "weight"))
    covariates = cohort.patients.covariates
    np.testing.assert_array_equal(covariates.weight, [np.nan] * 3 + list(range(73, 82)))
    assert covariates.age.tolist() == AGES
    assert cohort.outcome.time.tolist() == list(range(400, 412))
    assert cohort.outcome.status.tolist() == [1, 0] * 6
    assert "Merged 24 rows into 12 patients by 'id'" in sentences(cohort.patients.findings)


def test_a_covariate_that_is_never_asked_at_baseline_comes_from_the_next_visit():
    table = two_visits("follow-up")
    table["grade"] = [1, 2, 3] * 4 + [np.nan] * N
    assert cohort_of(table, merge_rows=True).patients.covariates.grade.tolist() == [1, 2, 3] * 4


def test_an_event_that_merging_loses_is_counted():
    table = two_visits("follow-up")
    table.loc[N : N + 3, "status"] = 1  # of these four, the second and the fourth end censored
    findings = cohort_of(table, merge_rows=True).patients.findings
    assert "For 2 patients, an earlier row has the event" in sentences(findings)
