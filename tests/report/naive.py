"""The reports' statistics from their definitions, for times without ties. None uses ipcwvar."""

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score


def kaplan_meier(cohort, times):
    return KaplanMeierFitter().fit(cohort.time, cohort.status).predict(times)


def censoring_curve(cohort):
    return KaplanMeierFitter().fit(cohort.time, 1 - cohort.status)


def weights(time, status, tau):
    """Return each patient's inverse probability of censoring weight."""
    n_at_risk = len(time) - time.argsort().argsort()
    factors = np.where((status == 0) & (time < tau), 1 - 1 / n_at_risk, 1)
    order = time.argsort()
    uncensored = np.empty(len(time))
    uncensored[order] = np.cumprod(factors[order])
    return np.where((status == 1) | (time >= tau), 1 / uncensored, 0)


def auc_within_folds(labels, scores, weight, folds):
    """Return scikit-learn's AUC in each fold, averaged by the weight of the fold's pairs."""
    labels, scores, weight = map(np.asarray, (labels, scores, weight))
    aucs, pairs = [], []
    for fold in np.unique(folds):
        rows = folds == fold
        if size := weight[rows & labels].sum() * weight[rows & ~labels].sum():
            aucs.append(roc_auc_score(labels[rows], scores[rows], sample_weight=weight[rows]))
            pairs.append(size)
    return np.average(aucs, weights=pairs)


def quality(time, status, risk, baseline_risk, tau, folds):
    """Return the Brier score, skill, AUC, concordance, observed over expected, and the slope.

    Without a ``baseline_risk``, skill is against these patients' own Kaplan-Meier estimate.
    """
    weight = weights(time, status, tau)
    event = (status == 1) & (time <= tau)
    observed = np.average(event, weights=weight)
    if baseline_risk is None:
        baseline_risk = observed
    brier = np.average((event - risk) ** 2, weights=weight)
    skill = 1 - brier / np.average((event - baseline_risk) ** 2, weights=weight)
    concordant = (1 + np.sign(np.subtract.outer(risk[event], risk))) / 2
    in_one_fold = np.equal.outer(folds[event], folds)
    auc = np.average(
        concordant[:, ~event], weights=(np.outer(weight[event], weight) * in_one_fold)[:, ~event]
    )
    is_outlasted = np.less.outer(time[event], time) & in_one_fold
    concordance = np.average(concordant, weights=weight[event, None] ** 2 * is_outlasted)

    design = np.column_stack([np.ones(len(risk)), logit(risk.clip(1e-4, 1 - 1e-4))])
    coefficients = np.zeros(2)
    for _ in range(8):  # Newton's method
        fitted = expit(design @ coefficients)
        information = design.T * (weight * fitted * (1 - fitted)) @ design
        coefficients += np.linalg.solve(information, design.T @ (weight * (event - fitted)))
    return np.array([brier, skill, auc, concordance, observed / risk.mean(), coefficients[1]])


def quality_with_errors(cohort, risk, baseline_risk, tau, folds=None):
    """Return the measures of `quality`, and their jackknife standard errors."""
    time = cohort.time.to_numpy()
    status = cohort.status.to_numpy()
    folds = np.zeros(len(time)) if folds is None else folds

    def among(rows):
        baseline = None if baseline_risk is None else baseline_risk[rows]
        return quality(time[rows], status[rows], risk[rows], baseline, tau, folds[rows])

    everyone = np.arange(len(time))
    left_out = [among(everyone != patient) for patient in everyone]
    return among(everyone), np.std(left_out, axis=0) * np.sqrt(len(time) - 1)


def net_benefit(cohort, treated, threshold, tau):
    if not treated.any():
        return 0
    among_treated = cohort[treated].sort_values("time")
    n_at_risk = np.arange(len(among_treated), 0, -1)
    has_event = (among_treated.status == 1) & (among_treated.time <= tau)
    survival = np.prod(1 - has_event / n_at_risk)
    return treated.mean() * (1 - survival - survival * threshold / (1 - threshold))


def covariate_summaries(cohort):
    """Return the (mean, SD) of each number and of each category's indicator, by label."""
    columns = {"age, mean (SD)": cohort.age}
    for stage in ("I", "II", "III"):
        columns[f"stage: {stage}"] = cohort.stage == stage
    columns["dose, mean (SD)"] = cohort.dose
    return {label: (np.mean(column), np.std(column)) for label, column in columns.items()}


def summary_text(label, mean, sd):
    return f"{mean:.1f} ({sd:.1f})" if "mean" in label else f"{mean:.1%}"


def typical_patient(cohort):
    """Return the row with the smallest mean Gower distance to the others."""
    stage = cohort.stage.to_numpy()
    distances = 1.0 * (stage[:, None] != stage)
    for column in (cohort.age.to_numpy(), cohort.dose.to_numpy()):
        distances += np.abs(column[:, None] - column) / np.ptp(column)
    return cohort.iloc[distances.mean(axis=1).argmin()]


def contributions(patient, cohort, survival_of):
    """Return how far each of a patient's covariates lifts them above its usual values."""
    usual_shares = {"stage": cohort.stage.value_counts(normalize=True)}
    for name in ("age", "dose"):
        quantiles = np.quantile(cohort[name], [0.1, 0.3, 0.5, 0.7, 0.9], method="nearest")
        usual_shares[name] = pd.Series(0.2, quantiles)
    variants = pd.DataFrame(
        dict(patient) | {name: value, "changed": name, "share": share}
        for name, shares in usual_shares.items()
        for value, share in shares.items()
    )
    survival, *changed_survival = survival_of(pd.concat([patient.to_frame().T, variants]))
    usual_survival = (variants.share * changed_survival).groupby(variants.changed).sum()
    return (survival - usual_survival).sort_values(key=abs, ascending=False)
