"""A smooth stand-in for the truth: penalised logistic regression with bends and interactions.

Each covariate's slope, its square, its bends and each interaction has its own ridge penalty, set
by MacKay's (1992) evidence updates, so that terms without support fade away. The squares carry a
curve on into the tails, where a forest is most biased.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import generator
from ipcwvar.survival.newton import logistic_likelihood, maximise

_MOST_ROWS, _MOST_FEATURES, _MOST_MAIN_EFFECTS, _MOST_PAIRS = 20_000, 200, 40, 20
_KNOT_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_EVIDENCE_UPDATES = 4
_REACH_IN_SDS = 4


@dataclass(frozen=True)
class _Terms:
    columns: IntArray
    limits: FloatArray  # (2, columns): beyond them a covariate's effect is flat
    centre: FloatArray
    spread: FloatArray
    main: IntArray  # which of the columns have an effect of their own; the rest may only interact
    bent: IntArray  # those of them that are continuous
    knots: FloatArray  # (bent, knots), standardised
    pairs: IntArray  # (2, interactions)

    def standardise(self, features: FloatArray) -> FloatArray:
        return np.asarray(
            (features[:, self.columns].clip(*self.limits) - self.centre) / self.spread
        )

    def design(self, features: FloatArray) -> FloatArray:
        z = self.standardise(features)
        bends = np.abs(z[:, self.bent, None] - self.knots).reshape(len(z), -1)
        squares = (z[:, self.bent] ** 2 - 1) / np.sqrt(2)
        products = z[:, self.pairs[0]] * z[:, self.pairs[1]]
        return np.hstack([np.ones((len(z), 1)), z[:, self.main], bends, squares, products])

    def penalty_groups(self) -> IntArray:
        sizes = [1] * (1 + len(self.main)) + [len(_KNOT_QUANTILES)] * len(self.bent)
        sizes += [1] * (len(self.bent) + self.pairs.shape[1])
        return np.repeat(np.arange(len(sizes)), sizes)


@dataclass(frozen=True)
class Pilot:
    terms: _Terms
    coefficients: FloatArray

    def __call__(self, features: FloatArray) -> FloatArray:
        parts = np.array_split(features, 1 + len(features) // _MOST_ROWS)
        return np.concatenate([expit(self.terms.design(x) @ self.coefficients) for x in parts])


def fit_pilot(training: Training) -> Pilot:
    known = training.weights.known
    if len(known) > _MOST_ROWS:
        known = generator(0, "pilot").choice(known, _MOST_ROWS, replace=False)
    features, labels = training.features[known], training.weights.event_free[known]
    raw = training.weights.raw[known]
    weights = raw * raw.sum() / np.sum(raw**2)  # sums to the effective sample size

    additive = _fit(_additive_terms(features, labels, weights), features, labels, weights)
    pairs = _promising_pairs(additive, features, labels, weights)
    if not pairs.size:
        return additive
    return _fit(replace(additive.terms, pairs=pairs), features, labels, weights)


def _additive_terms(features: FloatArray, labels: BoolArray, weights: FloatArray) -> _Terms:
    columns = ranked = np.flatnonzero(np.ptp(features, axis=0) > 0)
    if len(columns) > _MOST_MAIN_EFFECTS:
        residuals = weights * (labels - np.average(labels, weights=weights))
        strength = np.array([_association(features[:, j], residuals, weights) for j in columns])
        ranked = columns[np.argsort(-strength)]
    columns = np.sort(ranked[:_MOST_FEATURES])
    kept, main = features[:, columns], np.flatnonzero(np.isin(columns, ranked[:_MOST_MAIN_EFFECTS]))
    bent = np.array([j for j in main if len(np.unique(kept[:, j])) > 2], np.int64)
    limits = np.array([kept.min(axis=0), kept.max(axis=0)])
    inner = np.quantile(kept, [0.005, 0.995], axis=0).reshape(limits.shape)
    kept = kept.clip(*np.where(inner[0] < inner[1], inner, limits))  # outliers set no scale
    centre, spread = kept.mean(axis=0), kept.std(axis=0)
    limits = limits.clip(centre - _REACH_IN_SDS * spread, centre + _REACH_IN_SDS * spread)
    knots = np.quantile(((kept - centre) / spread)[:, bent], _KNOT_QUANTILES, axis=0)
    knots = knots.reshape(len(_KNOT_QUANTILES), len(bent)).T
    return _Terms(columns, limits, centre, spread, main, bent, knots, np.empty((2, 0), np.int64))


def _association(column: FloatArray, residuals: FloatArray, weights: FloatArray) -> float:
    """Proportional to a chi-squared statistic over the covariate's quartiles, per degree."""
    edges = np.append(np.quantile(column, [0.25, 0.5, 0.75]), np.nextafter(column.max(), -np.inf))
    group = np.unique(np.searchsorted(np.sort(edges), column), return_inverse=True)[1]
    statistic = np.sum(np.bincount(group, residuals) ** 2 / np.bincount(group, weights))
    return float(statistic / group.max())


def _promising_pairs(
    additive: Pilot, features: FloatArray, labels: BoolArray, weights: FloatArray
) -> IntArray:
    """Products whose score statistic stands out from the best that chance gives among so many."""
    z, fitted = additive.terms.standardise(features), additive(features)
    pairs = np.array(np.triu_indices(z.shape[1], 1))
    score = (z.T * (weights * (labels - fitted))) @ z
    variance = (z.T**2 * (weights * fitted * (1 - fitted))) @ z**2
    statistic = (score**2 / variance.clip(min=1e-12))[pairs[0], pairs[1]]
    best = np.argsort(-statistic)[:_MOST_PAIRS]
    return pairs[:, best[statistic[best] > 2 * np.log(max(len(statistic), 3)) - 2]]


def _fit(terms: _Terms, features: FloatArray, labels: BoolArray, weights: FloatArray) -> Pilot:
    likelihood = logistic_likelihood(terms.design(features), labels, weights)
    groups = terms.penalty_groups()
    penalty = np.where(groups <= len(terms.main), 4.0, 20.0)
    coefficients: FloatArray = np.zeros(len(groups))
    for update in range(_EVIDENCE_UPDATES + 1):
        penalty[0] = 0.01  # just enough to keep the intercept finite when all labels agree
        fit = maximise(likelihood, coefficients, penalty, most_steps=2 if update else 4)
        coefficients = fit.parameters
        freedom = np.bincount(groups, 1 - penalty * np.diag(np.linalg.inv(fit.information)))
        size = np.bincount(groups, coefficients**2)
        penalty = ((freedom + 0.05) / (size + 1e-5)).clip(0.1, 1e4)[groups]
    return Pilot(terms, coefficients)
