"""A small clean table, and ways to save and read it."""

import io
import re
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from ipcwvar.cli.findings import worded
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.errors import InputError
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import read_table


def clean_table(n=80):
    """Return patients whose risk rises with age. One height and one centre are missing."""
    rng = np.random.default_rng(0)
    age = rng.integers(30, 80, n)
    table = pd.DataFrame(
        {
            "id": [f"{7 * row + 3:05d}" for row in range(n)],
            "time": np.ceil(rng.exponential(2000, n) * np.exp((55 - age) / 30)).astype(int),
            "status": (rng.random(n) < 0.7).astype(int),
            "age": age,
            "größe": rng.normal(1.7, 0.1, n).round(2),
            "cost": rng.normal(4000, 900, n).round(1),
            "centre": rng.choice(["Köln", "München", "Bad Tölz"], n),
            "smoker": rng.choice(["yes", "no"], n),
        }
    )
    table.loc[4, "größe"] = table.loc[9, "centre"] = np.nan
    return table


def as_csv(table, encoding="utf-8", **options):
    """Return the bytes of a CSV file, without the index unless ``options`` ask for it."""
    return table.to_csv(**{"index": False, "lineterminator": "\n"} | options).encode(encoding)


def as_xlsx(table, **options):
    """Return the bytes of a workbook, without the index unless ``options`` ask for it."""
    buffer = io.BytesIO()
    table.to_excel(buffer, **{"index": False, "engine": "openpyxl"} | options)
    return buffer.getvalue()


def cohort_of(content, options=None, **roles):
    """Return the cohort in a frame or in a file's bytes. The roles default to `clean_table`'s."""
    content = as_csv(content) if isinstance(content, pd.DataFrame) else content
    columns = Columns(**{"event": "status", "time": "time", "id": "id"} | roles)
    return read_cohort(read_table(content, options or ReadOptions()), columns)


def sentences(findings):
    """Return the findings' sentences, one a line."""
    return "\n".join(finding.sentence for finding in findings)


@contextmanager
def refused(pattern):
    """Expect an InputError that matches as the command line prints it, with its remedies."""
    with pytest.raises(InputError) as caught:
        yield
    assert re.search(pattern, worded(caught.value.finding)), worded(caught.value.finding)


def assert_same(cohort, expected):
    """Assert that two cohorts have the same IDs, outcomes and features."""
    assert list(cohort.patients.ids) == list(expected.patients.ids)
    np.testing.assert_array_equal(cohort.outcome.time, expected.outcome.time)
    np.testing.assert_array_equal(cohort.outcome.status, expected.outcome.status)
    np.testing.assert_array_equal(cohort.patients.features, expected.patients.features)


def closing_date_table(n=1000):
    """Return patients who enter from 2014 until a registry closes in 2023, all at equal risk."""
    rng = np.random.default_rng(0)
    entered = rng.uniform(2014, 2024, n)
    event_time = np.ceil(rng.exponential(5500, n))
    followed = np.ceil((2024 - entered) * 365.25)
    table = {"age": rng.integers(20, 75, n), "year": entered.astype(int)}
    return pd.DataFrame(
        table | {"days": np.minimum(event_time, followed), "event": 1 * (event_time <= followed)}
    )
