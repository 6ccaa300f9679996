"""What the estimators need to know of a bagged ensemble: who was drawn, and how members voted."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.jit import kernel
from ipcwvar.lazy import lazy
from ipcwvar.progress import portion
from ipcwvar.threads import map_threads

_VOTES_IN_MEMORY = 6_000_000


@dataclass(frozen=True)
class Bag:
    """Counts N ~ Multinomial(draws, weights), for the rows with a positive weight."""

    counts: IntArray  # (trees, rows)
    weights: FloatArray  # (rows,), summing to 1
    draws: int  # n, which includes the rows of weight zero


@dataclass(frozen=True)
class Votes:
    """The trees' predictions, fetched a block of patients at a time to bound the memory."""

    fetch: Callable[[slice], FloatArray]  # to shape (trees, patients in the slice)
    n_trees: int
    n_patients: int
    _block_moments: dict[int, FloatArray] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, votes: FloatArray) -> "Votes":
        return cls(lambda patients: np.ascontiguousarray(votes[:, patients]), *votes.shape)

    @lazy
    def _blocks(self) -> list[slice]:
        return blocks(self.n_patients, _VOTES_IN_MEMORY // self.n_trees)

    @lazy
    def _all(self) -> FloatArray:
        return self.fetch(slice(0, self.n_patients))

    def _block(self, patients: slice) -> FloatArray:
        return self._all if len(self._blocks) == 1 else self.fetch(patients)

    def _moments_of(self, patients: slice, block: FloatArray | None = None) -> FloatArray:
        """Kept from whichever pass comes first, to spare another walk down the trees."""
        if patients.start not in self._block_moments:
            block = self._block(patients) if block is None else block
            self._block_moments[patients.start] = _mean_and_variance(block)
        return self._block_moments[patients.start]

    @lazy
    def _moments(self) -> FloatArray:
        with portion(0):
            return np.concatenate(map_threads(self._moments_of, self._blocks), axis=1)

    @property
    def mean(self) -> FloatArray:
        return np.asarray(self._moments[0])

    @property
    def variance(self) -> FloatArray:
        """v, the sample variance over trees: exactly 0 where they all agree."""
        return np.asarray(self._moments[1])

    def map_centred(self, function: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Join ``function(T − T̄)`` over the blocks of patients."""

        def centred(patients: slice) -> FloatArray:
            block = self._block(patients)
            return block - self._moments_of(patients, block)[0]

        return np.concatenate(map_threads(lambda p: function(centred(p)), self._blocks))


@kernel
def _mean_and_variance(votes: FloatArray) -> FloatArray:
    n_trees, n_patients = votes.shape
    sums, squares = np.zeros(n_patients), np.zeros(n_patients)
    for tree in range(n_trees):
        for patient in range(n_patients):
            shifted = votes[tree, patient] - votes[0, patient]
            sums[patient] += shifted
            squares[patient] += shifted * shifted
    moments = np.empty((2, n_patients))
    for patient in range(n_patients):
        shift = sums[patient] / n_trees
        moments[0, patient] = votes[0, patient] + shift
        moments[1, patient] = (squares[patient] - sums[patient] * shift) / (n_trees - 1)
    return moments
