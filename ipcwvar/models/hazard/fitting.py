"""Fitting a smooth hazard: an additive model first, which ranks the features, then all terms."""

from collections.abc import Sequence

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, blocks
from ipcwvar.inputs.training import Training
from ipcwvar.models.hazard.pieces import Pieces
from ipcwvar.models.hazard.posterior import PoissonLikelihood, Posterior, fit_posterior
from ipcwvar.models.hazard.priors import Priors
from ipcwvar.models.hazard.scales import Scaled, Scales
from ipcwvar.models.hazard.selection import MOST_BENT, MOST_FEATURES, choose_terms, screened
from ipcwvar.models.hazard.surface import CauseHazard, HazardSurface
from ipcwvar.models.hazard.terms import Block, Terms, as_matrix
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import COMPETING, EVENT

ROWS_AT_ONCE = 2048
_ADDITIVE_UPDATES, _FULL_UPDATES = range(1, 5), range(6)
_ACTIVE_STATISTIC = 6  # strength times events, which is about a chi-squared


def fit_surface(training: Training, horizons: Sequence[float], seed: int) -> HazardSurface:
    features, outcome = training.features, training.outcome
    pieces = Pieces.cut(outcome, horizons)
    columns = np.flatnonzero(np.ptp(features, axis=0) > 0)
    if len(columns) > MOST_FEATURES:
        residuals = _plain_residuals(pieces, outcome.status == EVENT)
        columns = columns[screened(features[:, columns], residuals, MOST_FEATURES)]
    scales = Scales.fit(features, columns)
    causes = [
        _fit_cause(
            features, scales, pieces, outcome.status == cause, generator(seed, "waves", cause)
        )
        for cause in ((EVENT, COMPETING) if outcome.has_competing else (EVENT,))
    ]
    return HazardSurface(scales, pieces.starts, tuple(causes))


def _plain_residuals(pieces: Pieces, happened: BoolArray) -> FloatArray:
    """Under the same hazard for everyone."""
    events = np.bincount(pieces.last[happened], minlength=len(pieces.starts))
    return happened - pieces.exposure @ (events / pieces.exposure.sum(axis=0))


def _likelihood(
    features: FloatArray, scales: Scales, terms: Terms, pieces: Pieces, happened: BoolArray
) -> tuple[PoissonLikelihood, FloatArray]:
    """With f's design centred, and that centre."""
    first = scales(features[:1])
    lasting = np.empty((len(features), as_matrix(terms.lasting(first)).shape[1]), np.float32)
    changing = np.empty((len(features), as_matrix(terms.over_time(first)).shape[1]))
    for rows in blocks(len(features), ROWS_AT_ONCE):
        x = Scaled(*(own.astype(np.float32) for own in scales(features[rows])))
        lasting[rows], changing[rows] = (
            as_matrix(terms.lasting(x), np.float32),
            as_matrix(terms.over_time(x)),
        )
    centre = lasting.mean(axis=0, dtype=np.float64).astype(np.float32)
    lasting -= centre
    return PoissonLikelihood(lasting, changing, pieces, happened), centre.astype(np.float64)


def _fit_cause(
    features: FloatArray,
    scales: Scales,
    pieces: Pieces,
    happened: BoolArray,
    rng: np.random.Generator,
) -> CauseHazard:
    runs, first = blocks(len(features), ROWS_AT_ONCE), scales(features[:1])
    r = np.vstack([scales(features[rows]).r for rows in runs], dtype=np.float32)
    bendable = np.flatnonzero(~scales.binary)
    terms = Terms(bendable[screened(r[:, bendable], _plain_residuals(pieces, happened), MOST_BENT)])
    likelihood = _likelihood(features, scales, terms, pieces, happened)[0]
    priors = Priors.of(terms.lasting(first), np.ones(len(scales), bool))
    additive = fit_posterior(
        likelihood, priors, likelihood.start(), _ADDITIVE_UPDATES, settle=False
    )

    strength = _strengths(likelihood, additive, list(terms.lasting(first)))
    terms, strength = choose_terms(terms, r, strength, happened, additive.expected, rng)
    del likelihood, r  # for a registry, they are a good part of the memory
    likelihood, centre = _likelihood(features, scales, terms, pieces, happened)
    active = strength * happened.sum() > _ACTIVE_STATISTIC
    priors = Priors.of([*terms.lasting(first), *terms.over_time(first)], active)
    priors.variances[: len(additive.priors.variances)] = additive.priors.variances
    start = np.pad(
        additive.coefficients, (0, len(likelihood.observed) - len(additive.coefficients))
    )
    full = fit_posterior(likelihood, priors, start, _FULL_UPDATES)
    return CauseHazard(terms, centre, likelihood.progress, full.coefficients, full.root)


def _strengths(likelihood: PoissonLikelihood, fit: Posterior, kinds: list[Block]) -> FloatArray:
    """The variance over the patients of each feature's effect, in an additive fit."""
    owner = np.concatenate([np.repeat(own.features[:, 0], own.values.shape[2]) for own in kinds])
    loadings = np.zeros((len(owner), len(kinds[0].features)), np.float32)
    loadings[np.arange(len(owner)), owner] = fit.coefficients[len(likelihood.progress) :]
    return np.asarray(np.mean((likelihood.lasting @ loadings) ** 2, axis=0, dtype=np.float64))
