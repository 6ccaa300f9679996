"""Importance, effects and contributions, on cohorts whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from ipcwvar import SurvivalBlend
from ipcwvar.analysis.drivers import ABOVE, BELOW, UNDECIDED, sides_of
from ipcwvar.analysis.one_patient import edit_patient, explain_patient
from ipcwvar.models.explaining import effect, importance
from ipcwvar.models.hazard.model import Blend
from tests.known_effects import TAU, known_cohort, true_contrast

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")


@pytest.mark.slow
def test_effect_intervals_cover_and_noise_ranks_last():
    covered = []
    ranked = []
    for seed in range(40):
        X, y = known_cohort(np.random.default_rng(seed), 800)
        fitted = SurvivalBlend(TAU, n_estimators=50, random_state=seed).fit(X, y)._fitted
        ranked.append(set(importance(fitted, TAU).index[-2:]) == {"noise", "colour"})
        contrasts = {name: effect(fitted, name, TAU, 0.95).contrasts.iloc[0] for name in X}
        covered.append(
            {
                name: contrast.lower < true_contrast(X, name, contrast) < contrast.upper
                for name, contrast in contrasts.items()
            }
        )
    assert pd.DataFrame(covered).sum().min() >= binom.ppf(0.001, 40, 0.95)
    assert sum(ranked) >= binom.ppf(0.001, 40, 0.95)


def test_contributions_have_the_right_sign_and_an_edit_needs_no_refit(rng, monkeypatch):
    model = SurvivalBlend(TAU, random_state=0).fit(*known_cohort(rng, 800))
    fitted = model._fitted
    patient = model._patients[[0]]
    before = explain_patient(fitted, patient, None, 0.95, TAU)
    assert before.survival_and_limits[0] == pytest.approx(model.predict()[0])
    monkeypatch.setattr(Blend, "fit_horizons", None)
    old_and_treated = edit_patient(patient, {"age": 85, "treated": "yes"}, fitted.encoder)
    contributions = explain_patient(fitted, old_and_treated, None, 0.95, TAU).contributions
    assert contributions.index[0] == "age"
    assert contributions["age"] < 0 < contributions["treated"]


def test_only_a_whole_interval_decides_the_side_of_a_threshold():
    table = pd.DataFrame(
        {"lower": [0.5, 0.7, 0.85, np.nan], "upper": [0.75, 0.9, 0.95, np.nan], "survival": 0.7}
    )
    assert list(sides_of(table, 0.2)) == [ABOVE, UNDECIDED, BELOW, UNDECIDED]
