import pytest
from sklearn.metrics import roc_auc_score

from ipcwvar.analysis.strength import weighted_auc


@pytest.mark.parametrize("n_distinct", [1, 2, 7, 10_000])
def test_the_weighted_auc_is_scikit_learns_with_any_ties(rng, n_distinct):
    scores = rng.integers(n_distinct, size=300)
    has_event = rng.random(300) < 0.2 + 0.5 * scores / n_distinct
    weights = rng.exponential(size=300)
    expected = roc_auc_score(has_event, scores, sample_weight=weights)
    assert weighted_auc(scores, has_event, weights) == pytest.approx(expected)
