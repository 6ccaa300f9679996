"""A fitted model's check of its own answer: held-out predictions against what happened.

No list of rules finds every way in which a table can mislead, but most of them leave predictions
that contradict the cohort. A gap counts only if it is both large and beyond chance.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.models.cross_fitting import CrossFit, row_order
from ipcwvar.models.explaining import importance
from ipcwvar.models.trained import TrainedModel
from ipcwvar.models.validation import Validation
from ipcwvar.seeds import generator
from ipcwvar.survival.sampling import weighted_quantiles
from ipcwvar.variance import discrimination, performance
from ipcwvar.variance.intervals import normal_quantile

CONTRADICTION = "contradiction"  # a kind of finding

# What is large, as a difference in risk or as a share of Kaplan-Meier's Brier score.
_LARGE_OVERALL_GAP = 0.05
_LARGE_GAP_IN_A_GROUP = 0.1
_LARGE_LOSS_OF_SKILL = 0.05
# What is beyond chance. Each horizon makes five comparisons, of which the overall one is the
# steadiest: the model has been fitted to the same cohort.
_OVERALL_LEVEL = 0.99
_LEVEL = 0.999
_LOSS_BY_CHANCE = 15  # of skill, times the patients: each coefficient that fits noise costs about 1
# Leaving out an event lowers the risk a little. Where risks hardly differ, that decides the thirds.
_LEAST_WIDTH_OF_THE_MIDDLE_THIRD = 0.04
_TELLING_Z = 3  # of one of its groups, for a covariate to be named
_FEWEST_IN_A_GROUP = 20  # patients with a known outcome

# An AUC suggests a leak when it is this high, is surely not much lower, and rests on one covariate.
# Many sound ones can reach it together, as in cirrhosis, but hardly the implausible one.
_SUSPICIOUS_AUC = 0.9
_SUSPICIOUS_LOWER_LIMIT = 0.87
_FEWEST_EVENTS = 10  # fewer can all rank first by luck, and the interval then has no width
_LARGE_LOSS_OF_AUC = 0.1
_IMPLAUSIBLE_AUC = 0.97
_AUC_LEVEL = 0.95

# A quick check's limits, for a fit whose training patients nobody has asked about.
_MOST_PATIENTS = 2000
_FOLDS = 3

_THIRDS = ("lowest", "middle", "highest")
_ROUNDING_ERROR = 1e-12


class _Group(NamedTuple):
    covariate: str
    label: str
    is_member: BoolArray  # of the checked patients
    z: float  # for how much their errors differ from the others'


def check_answer(fitted: TrainedModel, validations: Mapping[float, Validation]) -> list[Finding]:
    """Return what is wrong with held-out predictions: each fault once, at its first horizon."""
    findings: dict[str, Finding] = {}
    for validation in validations.values():
        with suppress(InputError):  # nobody can be checked, which the view of quality says
            for finding in _faults(fitted, validation):
                findings.setdefault(finding.kind, finding)
    return list(findings.values())


def unexplained(faults: Iterable[Finding], earlier: Iterable[Finding]) -> list[Finding]:
    """Return the faults but those about a column that an earlier question has already doubted."""
    questions = [finding for finding in earlier if finding.severity == Severity.QUESTION]
    doubted = {name for question in questions for name in question.columns}
    return [fault for fault in faults if not doubted.issuperset(fault.columns)]


def quick_validations(fitted: TrainedModel) -> dict[float, Validation]:
    """Return validations by horizon that cost far less than cross-fitting; none if they fail."""
    order = row_order(fitted.recipe, fitted.training)
    positions = np.arange(len(fitted.training))
    if len(positions) > _MOST_PATIENTS:
        rng = generator(fitted.seed, "check")
        positions = np.sort(rng.choice(positions, _MOST_PATIENTS, replace=False))
    rows = order.rows[positions]
    is_whole = np.array_equal(rows, np.arange(len(fitted.training)))
    training = fitted.training if is_whole else fitted.training[rows]
    encoded = training.matrix(fitted.coding)
    if fitted.recipe.abilities.counts:  # its fits know each row's copies as one
        starts = fitted.training.starts_of_copies(order.rows)
        positions = np.searchsorted(starts, positions, side="right") - 1
    by_horizon = [fit.held_out_survival(encoded, positions) for fit in fitted.fits_to_everyone()]
    folds = None
    if by_horizon[0] is None:
        try:
            folds = training.folds(_FOLDS, fitted.seed)
            cross_fit = CrossFit(fitted.model, training, fitted.horizons, fitted.seed, folds)
            by_horizon = list(cross_fit.survival_out_of_fold())
        except InputError:  # a fold is too small for this model
            return {}
    return {
        tau: Validation(training.at(tau), np.asarray(survival), _AUC_LEVEL, folds=folds)
        for tau, survival in zip(fitted.horizons, by_horizon, strict=True)
    }


def _faults(fitted: TrainedModel, validation: Validation) -> Iterator[Finding]:
    if validation.rests_on_a_few:  # then what happened is itself unsure, and a warning says so
        return
    weights = validation.weights
    risk = 1 - validation.survival[weights.checked]
    horizon = fitted.horizon_phrase(weights.tau)
    auc = discrimination.auc(weights, risk, validation.checked_folds).interval(_AUC_LEVEL)
    is_sure = auc.lower > _SUSPICIOUS_LOWER_LIMIT and weights.has_event.sum() >= _FEWEST_EVENTS
    if auc.estimate > _SUSPICIOUS_AUC and is_sure:
        name = _most_important(fitted, weights.tau)
        if (
            auc.estimate > _IMPLAUSIBLE_AUC
            or _auc_lost_without(fitted, name, validation) > _LARGE_LOSS_OF_AUC
        ):
            yield _about_a_high_auc(auc.estimate, horizon, str(name))
            return

    groups = _groups_by_misfit(fitted.encoder, validation, risk)
    contradiction = _gap(validation, risk, groups) or _loss_of_skill(validation, risk)
    if not contradiction:
        return
    sentence = (
        f"The predictions for {horizon} contradict the cohort: out of sample, {contradiction}."
    )
    if groups and groups[0].z > _TELLING_Z:
        name = groups[0].covariate
        sentence += f" They err most along '{name}': check what it holds."
        yield Finding(CONTRADICTION, sentence, (_leave_out(name),), columns=(name,))
        return
    sentence += (
        " No single covariate explains the error. Check the follow-up, or try another model."
    )
    columns = (str(_most_important(fitted, weights.tau)),)
    yield Finding(CONTRADICTION, sentence, (Remedy.see("model"),), columns=columns)


def _gap(validation: Validation, risk: FloatArray, groups: list[_Group]) -> str | None:
    """Return in words a gap between predicted and observed survival.

    It looks at everyone, at the thirds of risk, and at the ``groups`` of the covariates.
    """
    weights = validation.weights
    # Patients who are alike stay in one third: only their own outcomes set their risks apart.
    _, alike = np.unique(validation.training.features[weights.checked], axis=0, return_inverse=True)
    shared_risk = (np.bincount(alike, risk) / np.bincount(alike))[alike]
    cuts = weighted_quantiles(shared_risk, weights.sampling_weights, np.array([1, 2]) / 3)
    third = np.searchsorted(cuts, shared_risk)
    everyone: BoolArray = np.ones(len(risk), bool)
    comparisons = [("patients", everyone, _LARGE_OVERALL_GAP, _OVERALL_LEVEL)]
    if np.ptp(cuts) >= _LEAST_WIDTH_OF_THE_MIDDLE_THIRD:
        for position, label in enumerate(_THIRDS):
            who = f"the third of patients at the {label} risk"
            comparisons.append((who, third == position, _LARGE_GAP_IN_A_GROUP, _LEVEL))
    for group in groups:
        who = f"patients whose '{group.covariate}' is {group.label}"
        level = 1 - (1 - _LEVEL) / len(groups)
        comparisons.append((who, group.is_member, _LARGE_GAP_IN_A_GROUP, level))

    for who, is_member, large_gap, level in comparisons:
        shares = weights.shares * is_member
        if not shares.any():
            continue
        observed = np.average(weights.has_event, weights=shares)
        predicted = np.average(risk, weights=shares)
        gap = abs(observed - predicted)
        if gap < large_gap:
            continue
        # If all fared alike, the outcomes show no spread. The predictions still imply one.
        binomial_variance = np.sum(shares**2 * risk * (1 - risk)) / shares.sum() ** 2
        least_gap = max(
            performance.risk_gap(weights, risk, is_member).half_width(level),
            normal_quantile(level) * np.sqrt(binomial_variance),
        )
        if gap > least_gap:
            return (
                f"{who} are given {1 - predicted:.0%} on average, but by Kaplan-Meier"
                f" {1 - observed:.0%} of them are {weights.outcome.state}"
            )
    return None


def _loss_of_skill(validation: Validation, risk: FloatArray) -> str | None:
    """Return in words by how much the model is worse than Kaplan-Meier, if it clearly is."""
    weights = validation.weights
    baseline = np.full(len(risk), weights.shares @ weights.has_event)
    skill = performance.skill(weights, risk, baseline).interval(_LEVEL)
    large_loss = max(_LARGE_LOSS_OF_SKILL, _LOSS_BY_CHANCE / weights.effective_size)
    if not (skill.estimate < -large_loss and skill.upper < 0):
        return None
    return f"their Brier score is {-skill.estimate:.0%} worse than Kaplan-Meier's one estimate"


def _groups_by_misfit(encoder: Encoder, validation: Validation, risk: FloatArray) -> list[_Group]:
    """Return the groups of every covariate, first those whose errors differ most from the rest."""
    weights = validation.weights
    errors = weights.has_event - risk
    weighted_errors = weights.shares * (errors - weights.shares @ errors)
    groups = []
    for position, name in enumerate(encoder.names):
        for label, is_member in validation.groups_along(encoder, position).items():
            if np.count_nonzero(weights.shares[is_member]) < _FEWEST_IN_A_GROUP:
                continue
            contrast = is_member - weights.shares @ is_member
            se = float(np.sqrt(weighted_errors**2 @ contrast**2))
            z = abs(float(weighted_errors @ contrast)) / max(se, _ROUNDING_ERROR)
            groups.append(_Group(str(name), label, is_member, z))
    return sorted(groups, key=lambda group: -group.z)


def _most_important(fitted: TrainedModel, tau: float) -> Hashable:
    name: Hashable = importance(fitted, tau).index[0]
    return name


def _auc_lost_without(fitted: TrainedModel, name: Hashable, validation: Validation) -> float:
    """Return how far the fit's AUC falls when all patients have the same value of a covariate."""
    weights = validation.weights
    fit = fitted.fits_to_everyone()[fitted.horizons.index(weights.tau)]
    encoded = validation.training.matrix(fitted.coding)[weights.checked]
    usual_values = fitted.usual_features[fitted.encoder.names.index(name)]
    without = encoded.copy()
    without[:, fitted.encoder.columns_of(name, fitted.coding)] = usual_values[
        len(usual_values) // 2
    ]
    with_it, without_it = (
        discrimination.auc(weights, 1 - fit.predict(matrix).survival).estimate
        for matrix in (encoded, without)
    )
    return with_it - without_it


def _about_a_high_auc(auc: float, horizon: str, name: str) -> Finding:
    sentence = (
        f"An AUC of {auc:.2f} at {horizon} is suspiciously high for what is known at the start of"
        f" follow-up. It comes mostly from '{name}': if that was recorded later, the predictions"
        " only look good."
    )
    return Finding("high AUC", sentence, (_leave_out(name),), columns=(name,))


def _leave_out(name: str) -> Remedy:
    return Remedy.setting(f"Leave out '{name}'", exclude=(name,))
