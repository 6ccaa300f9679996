"""Which features get which terms: the strongest, and those whose score statistic stands out."""

import itertools
from dataclasses import replace

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.models.hazard import constants
from ipcwvar.models.hazard.terms.terms import Terms

# These bound the time of the searches, and the number of terms that they add.
_SEARCHED_FOR_PAIRS = 200
_SEARCHED_FOR_TRIPLES = 20
_MOST_PAIRS_FOUND = 10
_MOST_TRIPLES_FOUND = 5


def choose_terms(
    additive_terms: Terms,
    rank_z: FloatArray,
    strength: FloatArray,
    events: FloatArray,
    expected: FloatArray,
    may_interact: BoolArray,
    rng: np.random.Generator,
) -> tuple[Terms, FloatArray]:
    """Return all terms, and each feature's strength with its interactions counted in.

    ``strength`` is the variance of each feature's effect in the additive fit, and ``expected`` is
    each patient's expected number of ``events`` under that fit. Both of those are weighted.
    A feature gets no further term unless it ``may_interact``.
    """
    residuals = (events - expected).astype(rank_z.dtype)
    expected = expected.astype(rank_z.dtype)
    strength = strength.copy()
    n_events = max(events.sum(), 1)

    def strongest(count: int) -> IntArray:
        ranked = _largest(strength, len(strength))
        return ranked[may_interact[ranked]][:count]

    searched = np.sort(strongest(_SEARCHED_FOR_PAIRS))
    found_pairs, statistics = _search_pairs(rank_z, searched, residuals, expected)
    np.add.at(strength, found_pairs, statistics[:, None] / n_events / 2)

    searched = np.sort(strongest(_SEARCHED_FOR_TRIPLES))
    triples, statistics = _search_triples(rank_z, searched, residuals, expected)
    np.add.at(strength, triples, statistics[:, None] / n_events / 3)

    by_strength = strongest(len(strength))
    usual_pairs = _combinations(by_strength[: constants.N_PAIRED], 2)
    changing_pairs = itertools.combinations_with_replacement(
        by_strength[: constants.N_BENT_CHANGING], 2
    )
    terms = replace(
        additive_terms,
        rippled=by_strength[np.isin(by_strength, additive_terms.bent)][: constants.N_RIPPLED],
        pairs=np.unique(np.vstack([usual_pairs, found_pairs]), axis=0),
        bent_pairs=_combinations(by_strength[: constants.N_BENT_PAIRED], 2),
        triples=triples,
        changing=by_strength[: constants.N_CHANGING],
        changing_pairs=np.array(list(changing_pairs), np.int64).reshape(-1, 2),
        waves=_random_waves(strength, may_interact, rng),
    )
    return terms, strength


def _largest(statistics: FloatArray, count: int) -> IntArray:
    return np.argsort(-statistics, kind="stable")[:count]


def _combinations(features: IntArray, size: int) -> IntArray:
    combinations = list(itertools.combinations(sorted(features.tolist()), size))
    return np.array(combinations, np.int64).reshape(-1, size)


def _pair_statistics(
    columns: FloatArray, residuals: FloatArray, expected: FloatArray
) -> FloatArray:
    """Return the score chi-squared of each product of two columns, in `_combinations`' order."""
    scores = (columns.T * residuals) @ columns
    information = (columns.T**2 * expected) @ columns**2
    statistics = scores**2 / information.clip(min=1e-9)
    return np.asarray(statistics[np.triu_indices(len(statistics), 1)])


def _search_pairs(
    rank_z: FloatArray, searched: IntArray, residuals: FloatArray, expected: FloatArray
) -> tuple[IntArray, FloatArray]:
    candidates = searched[np.transpose(np.triu_indices(len(searched), 1))]
    statistics = _pair_statistics(rank_z[:, searched], residuals, expected)
    return _standing_out(candidates, statistics, constants.PAIR_MARGIN, _MOST_PAIRS_FOUND)


def _search_triples(
    rank_z: FloatArray, searched: IntArray, residuals: FloatArray, expected: FloatArray
) -> tuple[IntArray, FloatArray]:
    columns = rank_z[:, searched]
    statistics: list[FloatArray] = [np.empty(0)]
    for position in range(len(searched) - 2):
        first = columns[:, position]
        later = columns[:, position + 1 :]
        statistics.append(_pair_statistics(later, residuals * first, expected * first**2))
    return _standing_out(
        _combinations(searched, 3),
        np.concatenate(statistics),
        constants.TRIPLE_MARGIN,
        _MOST_TRIPLES_FOUND,
    )


def _standing_out(
    candidates: IntArray, statistics: FloatArray, margin: float, most: int
) -> tuple[IntArray, FloatArray]:
    """Return the candidates that beat the best of as many by chance, and their statistics."""
    best_by_chance = 2 * np.log(max(len(statistics), 3))
    best = _largest(statistics, most)
    best = best[statistics[best] > best_by_chance + margin]
    return candidates[best], statistics[best]


def _random_waves(
    strength: FloatArray, may_interact: BoolArray, rng: np.random.Generator
) -> FloatArray:
    """Return each wave's phase and frequencies. Waves turn fastest along strong features."""
    n_waves = constants.N_WAVES if may_interact.any() else 0
    weights = (np.sqrt(strength) + 1e-3) ** 1.5 * may_interact
    frequency_sds = constants.WAVE_FREQUENCY * np.sqrt(weights / (weights.sum() or 1))
    frequencies = rng.normal(size=(n_waves, len(strength))) * frequency_sds
    phases = rng.uniform(0, 2 * np.pi, n_waves)
    return np.column_stack([phases, frequencies])
