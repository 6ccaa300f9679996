"""The blend's cross-validated accuracy on small real cohorts, on wide ones, and on wide noise.

It takes about 10 minutes for each checkout.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.preprocessing import scale
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from benchmarks.checkout import Checkout, checkouts_from_command_line
from benchmarks.common import print_machine, print_table, resumable
from benchmarks.cross_validation import brier_skill, cross_validated, out_of_fold
from benchmarks.real_cohorts import COHORTS, FURTHER_COHORTS, RealCohort, from_survset
from benchmarks.real_truths import sksurv_survival
from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import as_outcome

SPLITS = 3
SMALL_COHORTS = (
    *("e1684", "Melanoma", "d.oropha.rec", "pharmacoSmoking", "burn", "stagec", "pbc", "Pbc3"),
    *("Bergamaschi", "mgus", "Z243", "ova", "cgd", "zinc", "Unemployment"),
)
WIDE_COHORTS = (
    *("nki70", "wpbc", "hepatoCellular", "micro.censure", "dataOvarian1", "NSBCD", "MCLcleaned"),
    *("DLBCL", "vdv"),
)
NOISE_SHAPES = ((50, 100), (100, 200), (150, 300), (100, 2000))  # patients and columns
NOISE_COHORTS = 12
RIDGE_PENALTIES = np.logspace(5, -0.5, 12)
INNER_FOLDS = 5


def _log_partial_likelihood(training: Training, log_risks: FloatArray) -> float:
    time = training.outcome.time
    is_event = training.outcome.status == 1
    at_risk = time >= time[is_event, None]
    return float(np.sum(log_risks[is_event] - np.log(at_risk @ np.exp(log_risks))))


def _best_penalty(training: Training) -> float:
    """Return the ridge penalty with the best cross-validated partial likelihood."""
    y = Surv.from_arrays(training.outcome.status == 1, training.outcome.time)
    folds = training.folds(INNER_FOLDS, 0)
    best_score = -np.inf
    best_penalty = RIDGE_PENALTIES[0]
    for penalty in RIDGE_PENALTIES:
        score = 0.0
        for fold in range(INNER_FOLDS):
            kept = folds != fold
            model = CoxPHSurvivalAnalysis(alpha=penalty).fit(training.features[kept], y[kept])
            log_risks = model.predict(training.features)
            score += _log_partial_likelihood(training, log_risks)
            score -= _log_partial_likelihood(training[kept], log_risks[kept])
        if score < best_score - 2:  # well past the peak
            break
        if score > best_score:
            best_score = score
            best_penalty = penalty
    return float(best_penalty)


def ridge_cox_skill(name: str, cohort: RealCohort) -> float:
    """Return the Brier skill of scikit-survival's Cox model, its ridge tuned within each fold."""
    encoded = cohort.encoded()
    features = scale(encoded.features)

    def predict_fold(is_held_out: BoolArray) -> FloatArray:
        # A ridge fit lies in the span of its rows, so this rotation changes only the time.
        _, _, axes = np.linalg.svd(features[~is_held_out], full_matrices=False)
        rotated = features @ axes.T
        training = replace(encoded, features=rotated)[~is_held_out]
        model = CoxPHSurvivalAnalysis(alpha=_best_penalty(training))
        return sksurv_survival(model, training, rotated[is_held_out], np.array([cohort.tau]))[:, 0]

    stored = resumable(
        f"ridge {name} {SPLITS}", lambda: {"survival": out_of_fold(cohort, predict_fold, SPLITS)}
    )
    return brier_skill(cohort, stored["survival"])


def blend_figures(name: str, cohort: RealCohort, checkout: Checkout, n_splits: int) -> list[float]:
    """Return the blend's Brier skill, and its mean prediction less Kaplan-Meier, in points."""
    survival = cross_validated(name, cohort, checkout, n_splits)
    kaplan_meier = cohort.encoded().weights.mean_survival
    return [brier_skill(cohort, survival), 100 * (survival.mean() - kaplan_meier)]


def real_rows(cohorts: dict[str, RealCohort], checkouts: list[Checkout]) -> Iterator[list[object]]:
    all_figures = []
    for name, cohort in cohorts.items():
        figures = [ridge_cox_skill(name, cohort)]
        for checkout in checkouts:
            figures += blend_figures(name, cohort, checkout, SPLITS)
        all_figures.append(figures)
        yield [name, *cohort.covariates.shape, *(f"{figure:.1f}" for figure in figures)]
    means = np.mean(all_figures, axis=0)
    yield ["Mean", "", "", *(f"{figure:.2f}" for figure in means)]
    mean_sizes = np.mean(np.abs(all_figures), axis=0)
    yield ["Mean without sign", "", "", *(f"{figure:.2f}" for figure in mean_sizes)]


def noise_cohort(n_patients: int, n_columns: int, index: int) -> RealCohort:
    """Return a cohort whose covariates say nothing of its outcomes."""
    rng = generator(0, "noise", n_patients, n_columns, index)
    event_time = rng.exponential(1, n_patients)
    censoring_time = rng.exponential(2, n_patients)
    y = np.column_stack([np.minimum(event_time, censoring_time), event_time < censoring_time])
    return RealCohort(pd.DataFrame(rng.normal(size=(n_patients, n_columns))), as_outcome(y))


def noise_rows(checkouts: list[Checkout]) -> Iterator[list[object]]:
    for shape in NOISE_SHAPES:
        row: list[object] = [*shape]
        for checkout in checkouts:
            figures = [
                blend_figures(f"noise {shape} {index}", noise_cohort(*shape, index), checkout, 1)
                for index in range(NOISE_COHORTS)
            ]
            means = np.mean(figures, axis=0)
            mcses = np.std(figures, axis=0, ddof=1) / np.sqrt(NOISE_COHORTS)
            row += [f"{mean:.1f} [{mcse:.1f}]" for mean, mcse in zip(means, mcses, strict=True)]
        yield row


def main() -> None:
    checkouts = checkouts_from_command_line(__doc__)
    warnings.simplefilter("ignore")
    print_machine()
    header = []
    for checkout in checkouts:
        header += [f"{checkout.name}: skill %", "Mean less Kaplan-Meier"]

    usual = {name: load() for name, load in (COHORTS | FURTHER_COHORTS).items()}
    small = {name: usual[name] for name in ("lung", "whas500", "veterans", "rossi", "larynx")}
    small |= {name: from_survset(name) for name in SMALL_COHORTS}
    wide = {"breast_cancer": usual["breast_cancer"]}
    wide |= {name: from_survset(name) for name in WIDE_COHORTS}
    for cohorts in (small, wide):
        real_header = ["Cohort", "Patients", "Columns", "Ridge Cox: skill %", *header]
        print_table(real_header, real_rows(cohorts, checkouts))
    print_table(["Patients", "Columns of noise", *header], noise_rows(checkouts))


if __name__ == "__main__":
    main()
