"""Follow-up that is recorded in whole years, so that nearly all events are tied."""

import numpy as np
import pandas as pd
import pytest

from ipcwvar import SmoothHazard, SurvivalBlend


@pytest.mark.parametrize("estimator", [SmoothHazard, SurvivalBlend])
def test_events_rounded_up_to_whole_years_do_not_overstate_survival(rng, estimator):
    """Nobody is censored before the horizon, so the share who are event-free can be counted.

    It is 35%. Counting the whole of each event's last year as time at risk would give 41%.
    """
    n_patients = 2000
    event_year = np.ceil(rng.exponential(1 / 0.35, n_patients))
    X = pd.DataFrame({"noise": rng.normal(size=n_patients)})
    y = pd.DataFrame({"time": np.minimum(event_year, 6), "event": 1 * (event_year <= 6)})
    new_patients = pd.DataFrame({"noise": rng.normal(size=200)})
    survival = estimator(tau=3, random_state=0).fit(X, y).predict(new_patients)
    assert survival.mean() == pytest.approx(np.mean(event_year > 3), abs=0.01)
