"""Fitting a smooth hazard: an additive model first, which ranks the features, then all terms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.training import Training
from ipcwvar.models.hazard import constants
from ipcwvar.models.hazard.fitting.in_sample import InSample
from ipcwvar.models.hazard.fitting.likelihood import LARGEST_LOG_HAZARD
from ipcwvar.models.hazard.fitting.posterior import Posterior, fit_posterior
from ipcwvar.models.hazard.fitting.sandwich import robust_covariance
from ipcwvar.models.hazard.fitting.selection import choose_terms
from ipcwvar.models.hazard.fitting.training_patients import MainEffects, TrainingPatients
from ipcwvar.models.hazard.predicting.cause import CauseHazard
from ipcwvar.models.hazard.predicting.surface import HazardSurface
from ipcwvar.models.hazard.terms.covariates import CovariateModel
from ipcwvar.models.hazard.terms.pieces import Pieces
from ipcwvar.models.hazard.terms.screening import columns_to_bend, covariates_to_use
from ipcwvar.models.hazard.terms.spikes import Spike, find_spikes
from ipcwvar.models.hazard.terms.terms import Terms
from ipcwvar.models.hazard.terms.timeline import Timeline
from ipcwvar.progress import portion, tracked
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome
from ipcwvar.survival.sampling import design_effect

# The Newton steps after which the priors are learned anew.
_ADDITIVE_LEARNING_STEPS = range(1, 5)
_FULL_LEARNING_STEPS = range(6)
_ADDITIVE_SHARE = 0.3  # roughly, of a fit's time, for the progress bar


def fit_surface(
    training: Training, horizons: Sequence[float], seed: int
) -> tuple[HazardSurface, InSample]:
    """Return the smooth hazard, and what it says of the training patients themselves."""
    values = training.matrix(Coding.VALUES)
    kinds = training.value_kinds
    outcome = training.outcome
    # Scaled by this, the weights tell the priors how much the patients really say.
    effect_of_design = design_effect(outcome, training.features)
    spikes = find_spikes(outcome.one_by_one())
    between_spikes, pieces = _between_spikes(outcome, spikes, horizons, effect_of_design)
    residuals = pieces.martingale_residuals(outcome.status == EVENT)
    in_use = covariates_to_use(values, kinds, residuals)
    covariates = CovariateModel.fit(values, kinds, in_use, outcome.weight)
    patients = TrainingPatients(
        covariates=covariates,
        batches=list(covariates.training_batches(values)),
        levels=covariates.feature_map.levels_of(values),
        pieces=pieces,
    )
    causes = (EVENT, COMPETING) if outcome.has_competing else (EVENT,)
    fits = tracked(
        lambda cause: _fit_cause(patients, between_spikes, cause, generator(seed, "waves", cause)),
        causes,
    )
    spikes = [spike for spike in spikes if spike.time <= max(horizons)]
    for number, spike in enumerate(spikes):
        instant = Pieces.of_an_instant(pieces.weights, spike.at_risk(outcome, spikes))
        in_spike = replace(outcome, status=np.where(spike.strikes(outcome), EVENT, CENSORED))
        rng = generator(seed, "waves", "spike", number)
        with portion(0):
            fits.append(_fit_cause(replace(patients, pieces=instant), in_spike, EVENT, rng))

    timeline = Timeline(pieces.starts, spikes)
    surface = HazardSurface(covariates, timeline, tuple(fit.hazard for fit in fits))
    is_telling = np.any([fit.may_interact for fit in fits], axis=0)
    in_sample = InSample(
        outcome=outcome,
        timeline=timeline,
        rates=timeline.by_step([fit.rates for fit in fits]),
        log_sds=fits[0].log_sds,
        ranks=patients.mean_of("rank") * is_telling,
        design_effect=effect_of_design,
        own_influence=_own_influence(fits, timeline, max(horizons)),
    )
    return surface, in_sample


def _between_spikes(
    outcome: Outcome, spikes: list[Spike], horizons: Sequence[float], effect_of_design: float
) -> tuple[Outcome, Pieces]:
    """Return the outcome with the events in spikes taken as censored, and its pieces of time."""
    in_a_spike = np.zeros(len(outcome), bool)
    for spike in spikes:
        in_a_spike |= spike.strikes(outcome)
    outcome = replace(outcome, status=np.where(in_a_spike, CENSORED, outcome.status))
    pieces = Pieces.cut(outcome, horizons, effect_of_design)
    pieces.exposure[in_a_spike & (outcome.time == 0)] = 0
    return outcome, pieces


def _own_influence(fits: list["_CauseFit"], timeline: Timeline, tau: float) -> FloatArray:
    """Return by how much each patient's own outcome raises their log H, spikes included."""
    if not timeline.spikes:
        return fits[0].own_influence
    _, slopes = timeline.accumulate([fit.rates for fit in fits], timeline.spans(np.array([tau])))
    by_fit = [
        slope.sum(axis=1) * fit.own_influence for slope, fit in zip(slopes, fits, strict=True)
    ]
    return np.asarray(np.sum(by_fit, axis=0))


class _AdditiveFit(NamedTuple):
    posterior: Posterior
    main_effects: MainEffects
    strength: FloatArray  # the variance over the patients of each feature's effect


class _CauseFit(NamedTuple):
    hazard: CauseHazard
    rates: FloatArray
    log_sds: FloatArray
    own_influence: FloatArray
    may_interact: BoolArray  # all features but the indicators of gaps that tell little


def _fit_cause(
    patients: TrainingPatients, outcome: Outcome, cause: int, rng: np.random.Generator
) -> _CauseFit:
    event = outcome.status == cause
    weighted_events = patients.pieces.weights * event
    rank_z = patients.mean_of("rank_z")
    additive_terms = _additive_terms(patients, rank_z, event)
    with portion(_ADDITIVE_SHARE):
        additive_fit = _fit_additive(patients, additive_terms, event)
    chi_squared = additive_fit.strength * weighted_events.sum()
    may_interact = ~patients.is_indicator | (chi_squared > constants.TELLING_GAP_CHI_SQUARED)
    terms, strength = choose_terms(
        additive_terms,
        rank_z,
        additive_fit.strength,
        weighted_events,
        additive_fit.posterior.expected_events.sum(axis=1),
        may_interact,
        rng,
    )
    del rank_z  # for a registry, it is a good part of the memory

    likelihood, centre = patients.likelihood(terms, event, additive_fit.main_effects)
    is_active = strength * weighted_events.sum() > constants.ACTIVE_CHI_SQUARED
    priors = patients.priors(terms, is_active)
    n_rare_groups = len(patients.covariates.feature_map.rare_categories)
    _start_from(additive_fit.posterior.priors.variances, priors.variances, n_rare_groups)
    start = np.zeros(len(likelihood.observed))
    _start_from(additive_fit.posterior.coefficients, start, patients.levels.rare.shape[1])
    start_variances = additive_fit.posterior.log_hazard_variances
    with portion(1 - _ADDITIVE_SHARE):
        posterior = fit_posterior(likelihood, priors, start, start_variances, _FULL_LEARNING_STEPS)

    hazard = CauseHazard(
        terms=terms,
        centre=centre,
        event_progress=likelihood.event_progress,
        coefficients=posterior.coefficients,
        covariance=robust_covariance(likelihood, posterior, outcome),
        baseline_variances=posterior.baseline_variances,
        level_variances=patients.level_variances(terms, posterior),
    )
    log_rates = likelihood.log_hazards(posterior.coefficients)
    rates = np.exp(log_rates.clip(-LARGEST_LOG_HAZARD, LARGEST_LOG_HAZARD))
    variances = posterior.log_hazard_variances.mean(axis=1) + likelihood.gap_variances
    own_influence = posterior.own_influence(weighted_events, outcome.count)
    return _CauseFit(hazard, rates, np.sqrt(variances), own_influence, may_interact)


def _start_from(additive: FloatArray, full: FloatArray, n_for_rare_levels: int) -> None:
    """Copy the additive fit's values into ``full``. Its terms come first, the rare levels last."""
    n_for_terms = len(additive) - n_for_rare_levels
    full[:n_for_terms] = additive[:n_for_terms]
    full[len(full) - n_for_rare_levels :] = additive[n_for_terms:]


def _additive_terms(patients: TrainingPatients, rank_z: FloatArray, event: BoolArray) -> Terms:
    """Return a slope or a level's effect for every feature, and bends for the numbers."""
    scales = patients.covariates.scales
    feature_map = patients.covariates.feature_map
    bendable = np.flatnonzero(~scales.binary)
    residuals = patients.pieces.martingale_residuals(event)
    bent = bendable[columns_to_bend(rank_z[:, bendable], residuals)]

    # Beside rare levels, the few common ones are too unlike them to share their variance.
    covariates, holds = feature_map.features[scales.columns].T
    shares_a_variance = (holds >= 0) & ~np.isin(covariates, list(feature_map.rare_categories))
    is_ordered = np.isin(covariates, feature_map.categories[feature_map.is_ordered])
    dummies = np.column_stack([np.arange(len(covariates)), covariates])
    return Terms(
        bent=bent,
        levels=dummies[shares_a_variance & ~is_ordered],
        ordered_levels=dummies[shares_a_variance & is_ordered],
    )


def _fit_additive(patients: TrainingPatients, terms: Terms, event: BoolArray) -> _AdditiveFit:
    n_features = len(patients.covariates.scales)
    likelihood, _ = patients.likelihood(terms, event)
    posterior = fit_posterior(
        likelihood,
        patients.priors(terms, np.ones(n_features, bool)),
        likelihood.start(),
        np.zeros(patients.pieces.exposure.shape),
        _ADDITIVE_LEARNING_STEPS,
        settle=False,
    )
    coefficients = posterior.coefficients[likelihood.parts[1]]
    features_by_block = [
        np.broadcast_to(block.features, block.columns.shape[1:]).ravel()
        for block in terms.constant_terms(patients.nobody)
        if len(block.features)
    ]
    feature_of_term = np.concatenate([np.empty(0, np.int64), *features_by_block])
    by_feature = np.zeros((len(coefficients), n_features), np.float32)
    by_feature[np.arange(len(coefficients)), feature_of_term] = coefficients
    effects = likelihood.constant_terms @ by_feature
    strength = np.asarray(np.mean(effects**2, axis=0, dtype=np.float64))
    main_effects = MainEffects(coefficients, patients.level_variances(terms, posterior))
    return _AdditiveFit(posterior, main_effects, strength)
