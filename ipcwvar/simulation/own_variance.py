"""A user's own variance estimator, as a method beside the built-in ones."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.models.bagging.fit import BaggedPrediction
from ipcwvar.models.estimate import Estimate, Method
from ipcwvar.simulation.own_code import blamed_on, name_of, one_number_each
from ipcwvar.variance.intervals import wald_interval

VarianceFunction = Callable[[IntArray, FloatArray, FloatArray], Any]
"""The counts (B, n), the votes (B, patients) and the weights (n,) in; (patients,) out."""


@dataclass(frozen=True)
class OwnVariance:
    """A user's function, and the name under which its results are listed."""

    name: str
    function: VarianceFunction

    @classmethod
    def of(cls, function: VarianceFunction, names_in_use: Collection[str]) -> "OwnVariance":
        """Return the function under its own name, with a number after it if that is in use."""
        name = name_of(function)
        number = 1
        while name in names_in_use:
            number += 1
            name = f"{name_of(function)} {number}"
        return cls(name, function)

    @property
    def method(self) -> Method:
        """The method that puts a Wald interval around the prediction, with this variance."""
        return Method(self.name, "A variance function of your own.", self._estimate)

    def _estimate(self, prediction: BaggedPrediction, level: float) -> Estimate:
        # The function gets copies, so that it may change them, and counts that cannot overflow.
        weights = prediction.forest.grower.training.weights
        counts = prediction.bag.counts_of_all_rows(weights.known)
        votes = prediction.votes.as_array()
        with blamed_on(self.name):
            returned = self.function(counts, votes, weights.normalised.copy())
        variance = one_number_each(returned, votes.shape[1], self.name, "variance")
        variance[np.isinf(variance)] = np.nan
        return Estimate.of(prediction.survival, variance, wald_interval, level)
