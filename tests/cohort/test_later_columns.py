"""Columns that were recorded later are found by how they behave, and sound ones are left alone."""

import numpy as np
import pandas as pd
import pytest

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.findings import Severity
from ipcwvar.models.catalogue import build_model
from tests.samples import cohort_of, sentences

N = 600


def draw_table(rng):
    marker = rng.normal(size=N)
    event_time = rng.exponential(1000 * np.exp(-0.8 * marker))
    censoring_time = rng.uniform(200, 2500, N)
    return pd.DataFrame(
        {
            "id": [f"P{row}" for row in range(N)],
            "time": np.ceil(np.minimum(event_time, censoring_time)),
            "status": 1 * (event_time <= censoring_time),
            "marker": marker,
            "age": rng.integers(30, 80, N),
            "cost": rng.lognormal(6, 1, N),
        }
    )


def later_columns(table, rng):
    """Return columns of each kind, under names that tell nothing."""
    relapse_time = np.ceil(rng.exponential(900, N))
    has_relapse = relapse_time < table.time
    return {
        "a time within follow-up": {"a": table.time * rng.uniform(0, 1, N)},
        "a running total": {"a": table.time * rng.lognormal(3, 0.4, N)},
        "a time and its flag": {"a": np.minimum(relapse_time, table.time), "b": 1 * has_relapse},
    }


@pytest.mark.parametrize("blank_share", [0, 0.03, 0.6])
@pytest.mark.parametrize(
    "kind", ["a time within follow-up", "a running total", "a time and its flag"]
)
def test_a_later_column_is_set_aside_at_any_share_of_blanks(kind, blank_share):
    rng = np.random.default_rng(0)
    table = draw_table(rng)
    later = pd.DataFrame(later_columns(table, rng)[kind])
    later[rng.random(N) < blank_share] = np.nan
    cohort = cohort_of(table.join(later))
    assert set(cohort.set_aside) == set(later)
    # A time that is always there and always early could also be an entry.
    kinds = [finding.kind for finding in cohort.patients.findings]
    may_be_an_entry = kind == "a time within follow-up" and blank_share < 0.1
    assert kinds == ["entry time" if may_be_an_entry else "known later"]


def test_exit_less_entry_is_set_aside():
    table = draw_table(np.random.default_rng(0))
    entry = 365.0 * table.pop("age")
    table = table.assign(a=table.time / 30, entry=entry, time=entry + table.time)
    assert set(cohort_of(table, entry="entry").set_aside) == {"a"}


def warnings_of(table):
    analysis = Analysis.of(cohort_of(table), Settings(730, build_model("hazard", {})))
    return [finding for finding in analysis.findings if finding.severity > Severity.NOTE]


@pytest.mark.parametrize("seed", range(10))
def test_a_sound_table_keeps_its_covariates_and_gets_no_warning(seed):
    table = draw_table(np.random.default_rng(seed))
    assert not cohort_of(table).set_aside
    assert not warnings_of(table)


def test_one_placeholder_in_many_columns_is_one_warning():
    rng = np.random.default_rng(0)
    scores = {name: rng.choice([1, 2, 3, 4, 99], N) for name in "abcde"}
    (warning,) = warnings_of(draw_table(rng).assign(**scores))
    assert warning.columns == tuple(scores)


@pytest.mark.parametrize(
    ("common", "rare", "is_asked"),
    [
        ("adenocarcinoma", "adenocarcimona", True),
        ("Munich", "Munnich", True),
        ("Stage II", "Stage III", False),
        ("typical", "atypical", False),
        ("Munich", "Hamburg", False),
    ],
)
def test_spelling_is_asked_about_only_beside_a_close_common_value(common, rare, is_asked):
    values = [rare] + [common, "other"] * (N // 2)
    table = draw_table(np.random.default_rng(0)).assign(kind=values[:N])
    assert ("Check the spelling" in sentences(warnings_of(table))) == is_asked
