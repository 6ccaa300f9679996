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
    """How often each tree drew each training row: N ~ Multinomial(draws, weights).

    Only the rows with a positive weight are listed.
    """

    counts: IntArray  # (trees, rows)
    weights: FloatArray  # (rows,), summing to 1
    draws: int  # n, which includes the rows of weight zero

    @lazy
    def left_out(self) -> IntArray:
        """1 where a tree did not draw a row and otherwise 0, shape (trees, rows)."""
        return (self.counts == 0).view(np.uint8)

    @lazy
    def n_trees_without(self) -> FloatArray:
        """Bᵢ, the number of trees that did not draw each row."""
        return np.asarray(self.left_out.sum(axis=0, dtype=np.uint32), np.float64)

    def counts_of_all_rows(self, listed_rows: IntArray) -> IntArray:
        """Return the counts with a column for each of the n rows, given which are listed."""
        return _scattered(self.counts, listed_rows, self.draws)


@dataclass(frozen=True)
class Votes:
    """The trees' predictions T, fetched a block of patients at a time to bound the memory."""

    fetch: Callable[[slice], FloatArray]  # to shape (trees, patients in the slice)
    n_trees: int
    n_patients: int
    _block_moments: dict[int, FloatArray] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, votes: FloatArray) -> "Votes":
        """Return the votes held in an array of shape (trees, patients)."""
        n_trees, n_patients = votes.shape
        return cls(lambda patients: np.ascontiguousarray(votes[:, patients]), n_trees, n_patients)

    @lazy
    def _blocks(self) -> list[slice]:
        return blocks(self.n_patients, _VOTES_IN_MEMORY // self.n_trees)

    @lazy
    def _all_votes(self) -> FloatArray:
        return self.fetch(slice(0, self.n_patients))

    def _block(self, patients: slice) -> FloatArray:
        return self._all_votes if len(self._blocks) == 1 else self.fetch(patients)

    def _moments_of(self, patients: slice, block: FloatArray | None = None) -> FloatArray:
        """Return the mean and the variance of a block's votes, shape (2, patients).

        They are kept from whichever pass comes first, to spare another walk down the trees.
        """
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
        """T̄, the mean vote for each patient, which is the ensemble's prediction."""
        return np.asarray(self._moments[0])

    @property
    def variance(self) -> FloatArray:
        """v, the sample variance of each patient's votes: exactly 0 where all trees agree."""
        return np.asarray(self._moments[1])

    def as_array(self) -> FloatArray:
        """Return a copy of all the votes, shape (trees, patients)."""
        return np.concatenate([self._block(patients) for patients in self._blocks], axis=1)

    def map_centred(self, function: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Return ``function(T − T̄)`` for each block of patients, joined along the first axis."""

        def for_block(patients: slice) -> FloatArray:
            return function(self._centred_block(patients))

        return np.concatenate(map_threads(for_block, self._blocks))

    def _centred_block(self, patients: slice) -> FloatArray:
        block = self._block(patients)
        mean = self._moments_of(patients, block)[0]
        return block - mean


@kernel
def _scattered(counts: IntArray, columns: IntArray, n_columns: int) -> IntArray:
    wide = np.zeros((len(counts), n_columns), np.int64)
    for tree in range(len(counts)):
        for position in range(len(columns)):
            wide[tree, np.uint64(columns[position])] = counts[tree, position]
    return wide


@kernel
def _mean_and_variance(votes: FloatArray) -> FloatArray:
    """Return the mean and the sample variance over trees, shape (2, patients)."""
    n_trees, n_patients = votes.shape
    sums = np.zeros(n_patients)
    squares = np.zeros(n_patients)
    for tree in range(n_trees):
        for patient in range(n_patients):
            # About the first tree's vote, so that equal votes give exactly 0.
            shifted = votes[tree, patient] - votes[0, patient]
            sums[patient] += shifted
            squares[patient] += shifted * shifted
    moments = np.empty((2, n_patients))
    for patient in range(n_patients):
        mean_shift = sums[patient] / n_trees
        moments[0, patient] = votes[0, patient] + mean_shift
        moments[1, patient] = (squares[patient] - sums[patient] * mean_shift) / (n_trees - 1)
    return moments
