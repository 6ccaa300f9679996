"""Which features get which terms: the strongest, and those whose score statistic stands out."""

import itertools

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.models.hazard.terms import Terms

MOST_FEATURES, MOST_BENT = 600, 40
_PAIRED, _BENT_PAIRED, _RIPPLED, _CHANGING, _BENT_CHANGING = 12, 4, 3, 8, 3
_SEARCHED_FOR_PAIRS, _SEARCHED_FOR_TRIPLES, _MOST_PAIRS_FOUND, _MOST_TRIPLES = 200, 20, 10, 5
_WAVES, _WAVE_FREQUENCY = 80, 2.5


def screened(values: FloatArray, residuals: FloatArray, most: int) -> IntArray:
    """Up to ``most`` columns, by how their slope and their bend go with the residuals."""
    if values.shape[1] <= most:
        return np.arange(values.shape[1])

    def statistic(column: FloatArray) -> float:
        z = ((column - column.mean()) / column.std()).clip(-3, 3)
        return max(
            abs(own @ residuals) / (np.linalg.norm(own) + 1e-9) for own in (z, z**2 - np.mean(z**2))
        )

    return np.sort(np.argsort([-statistic(column) for column in values.T], kind="stable")[:most])


def _strongest(strength: FloatArray, count: int) -> IntArray:
    return np.argsort(-strength, kind="stable")[:count]


def _combinations(features: IntArray, size: int) -> IntArray:
    return np.array(list(itertools.combinations(np.sort(features), size)), np.int64).reshape(
        -1, size
    )


def _product_statistics(r: FloatArray, residuals: FloatArray, expected: FloatArray) -> FloatArray:
    """The score statistic of each product of two columns."""
    return np.asarray(((r.T * residuals) @ r) ** 2 / ((r.T**2 * expected) @ r**2).clip(min=1e-9))


def _standing_out(
    candidates: IntArray, statistics: FloatArray, margin: float, most: int
) -> tuple[IntArray, FloatArray]:
    """Those above the best that chance gives among so many, by ``margin``."""
    best = _strongest(statistics, most)
    best = best[statistics[best] > 2 * np.log(max(len(statistics), 3)) + margin]
    return candidates[best], statistics[best]


def choose_terms(
    additive: Terms,
    r: FloatArray,
    strength: FloatArray,
    happened: BoolArray,
    expected: FloatArray,
    rng: np.random.Generator,
) -> tuple[Terms, FloatArray]:
    """From the additive fit, in which ``strength`` is the variance of each feature's effect.

    Returns the terms, and the strengths with the interactions that were found counted in.
    """
    residuals, expected = (happened - expected).astype(r.dtype), expected.astype(r.dtype)
    strength, events = strength.copy(), max(happened.sum(), 1)

    among = np.sort(_strongest(strength, _SEARCHED_FOR_PAIRS))
    places = np.transpose(np.triu_indices(len(among), 1))
    statistics = _product_statistics(r[:, among], residuals, expected)[tuple(places.T)]
    pairs, found = _standing_out(among[places], statistics, -1, _MOST_PAIRS_FOUND)
    np.add.at(strength, pairs, found[:, None] / events / 2)

    among = np.sort(_strongest(strength, _SEARCHED_FOR_TRIPLES))
    by_first: list[FloatArray] = [np.empty(0)]
    columns = r[:, among]
    for at in range(len(among) - 2):
        first, rest = columns[:, at], columns[:, at + 1 :]
        square = _product_statistics(rest, residuals * first, expected * first**2)
        by_first.append(square[np.triu_indices(len(square), 1)])
    triples, found = _standing_out(
        _combinations(among, 3), np.concatenate(by_first), 5, _MOST_TRIPLES
    )
    np.add.at(strength, triples, found[:, None] / events / 3)

    order, shares = _strongest(strength, len(strength)), (np.sqrt(strength) + 1e-3) ** 1.5
    frequencies = (
        rng.normal(size=(_WAVES, len(strength))) * _WAVE_FREQUENCY * np.sqrt(shares / shares.sum())
    )
    changing_pairs = itertools.combinations_with_replacement(order[:_BENT_CHANGING], 2)
    terms = Terms(
        bent=additive.bent,
        rippled=order[np.isin(order, additive.bent)][:_RIPPLED],
        pairs=np.unique(np.vstack([_combinations(order[:_PAIRED], 2), pairs]), axis=0),
        bent_pairs=_combinations(order[:_BENT_PAIRED], 2),
        triples=triples,
        changing=order[:_CHANGING],
        changing_pairs=np.array(list(changing_pairs), np.int64).reshape(-1, 2),
        waves=np.column_stack([rng.uniform(0, 2 * np.pi, _WAVES), frequencies])[
            : _WAVES if len(order) else 0
        ],
    )
    return terms, strength
