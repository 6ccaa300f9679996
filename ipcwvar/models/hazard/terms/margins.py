"""Each variable's own distribution, as bins on the scale of a latent standard normal."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ipcwvar.arrays import FloatArray
from ipcwvar.lazy import lazy
from ipcwvar.models.hazard.terms.scales import digits_to_keep

N_BINS = 48


@dataclass(frozen=True)
class Margins:
    """The distributions of several variables. One with fewer bins repeats its last, at share 0."""

    centres: FloatArray  # (variables, bins): the value that each bin stands for, rising
    shares: FloatArray  # (variables, bins)

    @classmethod
    def fit(cls, variables: FloatArray, weight: FloatArray | None = None) -> "Margins":
        """Return the distribution of the observed values in each column, under any weights."""
        weights = np.ones(len(variables)) if weight is None else weight
        centres = np.empty((variables.shape[1], N_BINS))
        shares = np.zeros((variables.shape[1], N_BINS))
        for variable, column in enumerate(variables.T):
            rising = np.argsort(column)[: np.count_nonzero(~np.isnan(column))]  # gaps sort last
            bin_centres, bin_shares = _bins(column[rising], weights[rising])
            centres[variable] = bin_centres[-1]
            centres[variable, : len(bin_centres)] = bin_centres
            shares[variable, : len(bin_shares)] = bin_shares
        return cls(centres, shares)

    @lazy
    def thresholds(self) -> FloatArray:
        """The latent value at which each bin ends, shape (variables, bins)."""
        share_above = np.cumsum(self.shares[:, ::-1], axis=1)[:, ::-1] - self.shares
        return np.asarray(-ndtri(share_above.clip(0, 1)))

    @lazy
    def _latent_means(self) -> FloatArray:
        """The mean of the latent normal within each bin."""
        density = np.exp(-(self.thresholds**2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray(-np.diff(density, axis=1, prepend=0) / self.shares.clip(min=1e-12))

    @lazy
    def reliabilities(self) -> FloatArray:
        """The share of each latent normal's variance that its bin reveals: 0.64 for two halves."""
        return np.asarray(np.sum(self.shares * self._latent_means**2, axis=1))

    def scores(self, variables: FloatArray) -> FloatArray:
        """Return each value as its latent normal plus noise of variance 1 / reliability − 1."""
        scores = np.empty(variables.shape)
        for variable, column in enumerate(variables.T):
            in_use = self.shares[variable] > 0
            centres = self.centres[variable, in_use]
            scores[:, variable] = np.interp(column, centres, self._latent_means[variable, in_use])
        return scores / self.reliabilities

    def values_at(self, variable: int, latent: FloatArray) -> FloatArray:
        """Return the values of one variable that these latent values stand for."""
        return self.centres[variable, np.searchsorted(self.thresholds[variable], latent)]


def _bins(ordered: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the centres and the shares of at least two bins, for values that are sorted."""
    centres = np.unique(ordered)
    if len(centres) > N_BINS:
        middles = (np.arange(N_BINS) + 0.5) / N_BINS
        quantiles = ordered[(middles * len(ordered)).astype(int)]
        centres = quantiles if np.ptp(quantiles) > 0 else centres[[0, -1]]
    if len(centres) > 2 and (centres != centres.round()).any():
        rounded = centres.round(digits_to_keep(ordered))
        centres = rounded if np.ptp(rounded) > 0 else centres
    centres = np.unique(centres)
    n_below = np.searchsorted(ordered, (centres[1:] + centres[:-1]) / 2)
    weight_below = np.append(0, np.cumsum(weights))
    totals = np.diff(weight_below[n_below], prepend=0, append=weight_below[-1])
    return centres[totals > 0], totals[totals > 0] / weight_below[-1]
