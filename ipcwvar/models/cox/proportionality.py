"""The check of proportional hazards: does an effect change with time (Grambsch and Therneau, 1994)?

It is the score test of adding each term times 1 − Kaplan-Meier, as R's cox.zph does it. With
weights or clusters, the score's variance comes from the clusters' own scores.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ipcwvar.arrays import FloatArray
from ipcwvar.models.cox.regression import CauseRegression, CoxRegression
from ipcwvar.survival.product_limit import kaplan_meier

OVERALL = "(overall)"


def proportional_hazards_check(cox: CoxRegression) -> pd.DataFrame:
    """Return the test for each covariate's effect on the event, and last for all together.

    The columns are covariate, chi_squared, df and p_value.
    """
    score, variance = _score_of_a_trend(cox.causes[0])
    features = cox.design.features_of_terms(cox.training.features.shape[1])
    covariates = np.array(
        [cox.training.covariates_of([feature])[0] for feature in features], object
    )
    groups = {name: covariates == name for name in covariates}
    groups[OVERALL] = np.ones(len(covariates), bool)
    rows = []
    for name, terms in groups.items():
        block = variance[np.ix_(terms, terms)]
        solution, _, df, _ = np.linalg.lstsq(block, score[terms], rcond=1e-10)
        chi_squared = float(score[terms] @ solution)
        rows.append((name, chi_squared, int(df), chdtrc(df, chi_squared) if df else np.nan))
    return pd.DataFrame(rows, columns=["covariate", "chi_squared", "df", "p_value"])


def _score_of_a_trend(cause: CauseRegression) -> tuple[FloatArray, FloatArray]:
    """Return the score of each term's trend in time, and its variance given the other effects."""
    risk_sets = cause.risk_sets
    trend = _share_gone_before_each_event(cause)
    trend -= trend.mean()
    with_constant = risk_sets.information(trend)
    explained = np.linalg.solve(cause.regression.maximum.information, with_constant)
    score = risk_sets.score(trend)
    if cause.outcome.is_simple_sample:
        return score, risk_sets.information(trend**2) - with_constant @ explained
    by_patient = risk_sets.patient_scores(trend) - risk_sets.patient_scores() @ explained
    by_cluster = cause.outcome.sum_by_cluster(by_patient)
    return score, by_cluster.T @ by_cluster


def _share_gone_before_each_event(cause: CauseRegression) -> FloatArray:
    """Return 1 − the unweighted Kaplan-Meier curve, just before each event."""
    event_times = cause.risk_sets.likelihood.event_times
    curve = kaplan_meier(replace(cause.outcome, weight=None), cause.has_event)
    return np.asarray(1 - curve.survival[np.searchsorted(curve.times, event_times)])
