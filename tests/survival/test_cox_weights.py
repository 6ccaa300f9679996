"""Cox censoring weights with tied times."""

import threading
import warnings

import numpy as np

from ipcwvar.inputs.training import Training
from ipcwvar.survival.outcome import Outcome
from tests import references

TABLE = references.cohort()


def training_of(table):
    outcome = Outcome(table.time.to_numpy(float), table.status.to_numpy(np.int8))
    return Training(table[["x", "z"]].to_numpy(float), outcome, references.TAU, "cox")


def test_they_agree_with_rs_survival():
    expected = references.values("r_values")["cox_weights"]
    # Taking a tie's rows one after another is off by 3e-5.
    np.testing.assert_allclose(training_of(TABLE).weights.raw, expected, rtol=1e-7)


def test_the_order_of_the_rows_does_not_matter(rng):
    order = rng.permutation(len(TABLE))
    np.testing.assert_allclose(
        training_of(TABLE.iloc[order]).weights.raw, training_of(TABLE).weights.raw[order], rtol=1e-9
    )


def test_a_resample_weighs_as_its_rows_written_out(rng):
    training = training_of(TABLE)
    curve = training.censoring
    known = training.weights.known
    counts = np.bincount(rng.integers(len(TABLE), size=len(TABLE)), minlength=len(TABLE))
    rows = np.repeat(np.arange(len(TABLE)), counts)
    written_out = type(curve)(curve.outcome[rows], curve.risk[rows]).weights(training.tau).raw
    resampled = curve.resampled_weights(training.tau, counts[None], known)[0]
    np.testing.assert_allclose(
        resampled, np.bincount(rows, written_out, len(TABLE))[known], rtol=1e-9
    )


def test_a_fit_leaves_the_warning_filters_alone(monkeypatch):
    """Two threads that swap them at once leave all warnings off."""
    training_of(TABLE).weights  # noqa: B018  (imports may swap them, once)
    filters_set = []
    monkeypatch.setattr(
        warnings, "simplefilter", lambda *arguments, **_: filters_set.append(arguments)
    )
    thread = threading.Thread(target=lambda: training_of(TABLE).weights)
    thread.start()
    thread.join()
    assert ("ignore",) not in filters_set
