"""The columns of the smooth hazard: f(x), which lasts, and h(x), which changes over time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.models.hazard.scales import Scaled

_BENDS, _RIPPLES = np.arange(1, 7), np.arange(7, 21)  # frequencies
# The typical SD of a coefficient of each kind, before the data speak. Settled by simulation.
PRIOR_SDS = {
    "slope": 0.22,
    "bend": 0.08,
    "tail": 0.025,
    "ripple": 0.02,
    "pair": 0.025,
    "bent pair": 0.025,
    "triple": 0.1,
    "remainder": 0.15,
    "change": 0.04,
    "bent change": 0.015,
}


class Block(NamedTuple):
    """Terms of one kind, in groups that share a prior variance."""

    kind: str
    values: FloatArray  # (patients, groups, terms in a group)
    features: IntArray  # (groups, features that a group is about)


def _none(*shape: int) -> Callable[[], IntArray]:
    return lambda: np.empty(shape, np.int64)


@dataclass(frozen=True)
class Terms:
    """Each field lists features, by their position in `Scales`."""

    bent: IntArray
    rippled: IntArray = field(default_factory=_none(0))
    pairs: IntArray = field(default_factory=_none(0, 2))
    bent_pairs: IntArray = field(default_factory=_none(0, 2))
    triples: IntArray = field(default_factory=_none(0, 3))
    changing: IntArray = field(default_factory=_none(0))
    changing_pairs: IntArray = field(default_factory=_none(0, 2))
    # Random Fourier features (Rahimi and Recht, 2007): a phase, then a frequency for each feature.
    waves: FloatArray = field(default_factory=partial(np.empty, (0, 1)))

    def lasting(self, x: Scaled) -> Iterator[Block]:
        yield Block("slope", x.z[..., None], np.arange(x.z.shape[1])[:, None])
        yield Block(
            "bend", _cosines(x.rank[:, self.bent], _BENDS) * (1.2 / _BENDS**1.5), self.bent[:, None]
        )
        yield Block("tail", (x.z[:, self.bent, None] ** 2 - 1) / np.sqrt(2), self.bent[:, None])
        yield Block(
            "ripple",
            _cosines(x.rank[:, self.rippled], _RIPPLES) * (4.5 / _RIPPLES),
            self.rippled[:, None],
        )
        first, second = (x.r[:, own] for own in self.pairs.T)
        yield Block("pair", (first * second)[..., None], self.pairs)
        pairs = x.r[:, self.bent_pairs]
        yield Block("bent pair", (pairs**2 - 1) * pairs[..., ::-1], self.bent_pairs)
        triples = x.r[:, self.triples]
        for shape in (triples, np.tanh(4 * triples)):  # as slopes, and as steps
            yield Block("triple", shape.prod(axis=2, keepdims=True), self.triples)
        if len(self.waves):
            waves = self.waves.astype(x.r.dtype)
            angles = waves[:, 0] + x.r @ waves[:, 1:].T
            yield Block(
                "remainder",
                np.sqrt(2 / len(self.waves)) * np.cos(angles)[:, None],
                np.empty((1, 0), np.int64),
            )

    def over_time(self, x: Scaled) -> Iterator[Block]:
        yield Block("change", x.r[:, self.changing, None], self.changing[:, None])
        if len(self.changing_pairs):
            first, second = self.changing_pairs.T
            products = x.r[:, first] * x.r[:, second] - (first == second)
            yield Block("bent change", products[:, None], np.empty((1, 0), np.int64))


def _cosines(ranks: FloatArray, frequencies: IntArray) -> FloatArray:
    """cos(πju), by the recurrence of Chebyshev, which is several times as quick as np.cos."""
    first = np.cos(np.pi * ranks)
    waves = [np.ones_like(first), first]
    for _ in range(frequencies[-1] - 1):
        waves.append(2 * first * waves[-1] - waves[-2])
    return np.stack(waves[frequencies[0] :], axis=-1)


def as_matrix(blocks: Iterable[Block], dtype: Any = np.float64) -> FloatArray:
    parts = [own.values.reshape(len(own.values), np.prod(own.values.shape[1:])) for own in blocks]
    return np.concatenate(parts, axis=1, dtype=dtype)
