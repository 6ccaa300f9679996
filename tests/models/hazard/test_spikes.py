"""Events that pile up at one time get the right curve in each group."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ipcwvar import SmoothHazard, SurvivalBlend, load_model
from ipcwvar.models.hazard.terms.spikes import Spike, find_spikes
from ipcwvar.models.hazard.terms.timeline import Timeline
from ipcwvar.survival.outcome import COMPETING, EVENT, Outcome

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")

RATE = 0.02
GROUPS = pd.DataFrame({"group": ["spared", "struck"], "noise": 0.0})


def cohort(rng, n, at, share, cause=EVENT):
    X = pd.DataFrame({"group": rng.choice(GROUPS.group, n), "noise": rng.normal(size=n)})
    time = rng.exponential(1 / RATE, n)
    is_struck = (X.group == "struck") & (time > at) & (rng.random(n) < share)
    time[is_struck] = at
    end = rng.uniform(15, 60, n)
    status = np.where(time <= end, np.where(is_struck, cause, EVENT), 0)
    return X, np.column_stack([np.minimum(time, end), status])


@pytest.mark.parametrize(("at", "share"), [(0, 0.2), (12, 0.3), (12, 0.9)])
def test_each_groups_curve_is_right_before_and_after_a_spike(rng, tmp_path, at, share):
    n = 4000
    X, y = cohort(rng, n, at, share)
    model = SurvivalBlend(24, n_estimators=20, random_state=0).fit(X, y)
    assert model.settings_["Events pile up at"] == str(at)
    times = np.array([0.5, 11.9, 12, 24])
    curves = model.predict_curves(GROUPS, times)
    truth = np.exp(-RATE * times) * np.array([np.ones(4), 1 - share * (times >= at)])
    se_of_kaplan_meier = np.sqrt(truth * (1 - truth) / (0.8 * n / 2)).ravel()
    assert (np.abs(curves.survival - truth.ravel()) < 3.5 * se_of_kaplan_meier).all()
    model.save(tmp_path / "a.ipcwvar")
    pd.testing.assert_frame_equal(
        load_model(tmp_path / "a.ipcwvar").predict_curves(GROUPS, times), curves
    )


def test_a_spike_of_competing_events_lowers_the_later_incidence(rng):
    X, y = cohort(rng, 4000, 12, 0.6, COMPETING)
    model = SmoothHazard(30, competing_events=[2], random_state=0).fit(X, y)
    early, late = 1 - np.exp(-RATE * 12), np.exp(-RATE * 12) - np.exp(-RATE * 30)
    assert_allclose(
        1 - model.predict(GROUPS),
        [early + late, early + 0.4 * late],
        atol=3.5 * 0.5 / np.sqrt(1500),
    )


def test_a_spike_after_the_horizon_does_not_touch_the_groups_before_it(rng):
    X, y = cohort(rng, 4000, 12, 0.6)
    survival = SmoothHazard(10, random_state=0).fit(X, y).predict(GROUPS)
    assert_allclose(survival, np.exp(-RATE * 10), atol=3.5 * 0.39 / np.sqrt(2000))


@pytest.mark.parametrize("step", [0.01, 1, 6, 12])
def test_rounded_times_are_no_spikes(rng, step):
    for n in rng.choice([100, 1000, 10_000], 100):
        time = np.ceil(rng.weibull(rng.uniform(0.9, 2), n) * 50 / step) * step
        assert not find_spikes(Outcome(time, rng.integers(0, 2, n)))


def test_the_slopes_of_the_cumulative_hazard_are_its_derivatives(rng):
    timeline = Timeline(
        np.array([0.0, 2, 5]), [Spike(0, EVENT), Spike(3, EVENT), Spike(3, COMPETING)]
    )
    rates = [rng.uniform(0.05, 0.3, (1, size)) for size in (3, 3, 1, 1, 1)]
    spans = timeline.spans(np.array([6.0]))
    hazard, slopes = timeline.accumulate(rates, spans)
    for of_part, slopes_of_part in zip(rates, slopes, strict=True):
        for piece in range(of_part.shape[1]):
            of_part[0, piece] *= np.exp(1e-6)
            moved = timeline.accumulate(rates, spans).hazard
            of_part[0, piece] /= np.exp(1e-6)
            assert np.log(moved / hazard)[0] / 1e-6 == pytest.approx(
                slopes_of_part[0, piece], abs=1e-5
            )
