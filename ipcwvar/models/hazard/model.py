"""The smooth hazard and the blend, as models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.errors import require_count
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.model import MAX_TREES, TREES
from ipcwvar.models.cost import Cost
from ipcwvar.models.estimate import Estimate, Method
from ipcwvar.models.hazard.arrays import forests_from_arrays, surface_from_arrays
from ipcwvar.models.hazard.fit import HazardFit, HazardPrediction
from ipcwvar.models.hazard.fitting import ROWS_AT_ONCE, fit_surface
from ipcwvar.models.hazard.residual_trees import DEFAULT_TREES, ResidualTrees, as_bins, residuals
from ipcwvar.models.hazard.surface import HazardSurface
from ipcwvar.models.model import Abilities, Fit, Model, NamedArrays
from ipcwvar.progress import tracked
from ipcwvar.seeds import generator
from ipcwvar.threads import single_threaded_blas
from ipcwvar.variance.intervals import normal_quantile


def _estimate(prediction: HazardPrediction, level: float) -> Estimate:
    return prediction.fit.estimate(prediction.parts, normal_quantile(level))


@dataclass(frozen=True)
class PiecewiseHazard(Model):
    name = "hazard"
    label = "Smooth hazard"
    sources = "Friedman, 1982; Wood, 2017"
    explanation = (
        "A piecewise-exponential model with bends, interactions and effects that change over time,"
        " each shrunk as far as the data allow. It needs no censoring weights."
    )
    methods: ClassVar = {
        "posterior": Method(
            "Posterior",
            "The posterior SD of the log cumulative hazard is raised by 30% for what a smooth model"
            " misses. The lower limit of survival is then a Wald limit on that log scale, and the"
            " upper one an approximate Wald limit on the square root of the cumulative hazard.",
            _estimate,
        )
    }
    abilities = Abilities(
        competing_events=True, delayed_entry=True, curves=True, saving=True, light=True
    )

    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> Fit:
        return self.fit_horizons(training, [training.tau], seed)[0]

    def fit_horizons(
        self,
        training: Training,
        horizons: Sequence[float],
        seed: int,
        only_for: FloatArray | None = None,
    ) -> list[Fit]:
        with single_threaded_blas():
            surface = fit_surface(training, horizons, seed)
            forests = self._forests(surface, training, horizons, seed)
        return [HazardFit(surface, *own) for own in zip(horizons, forests, strict=True)]

    def _forests(
        self, surface: HazardSurface, training: Training, horizons: Sequence[float], seed: int
    ) -> Sequence[ResidualTrees | None]:
        return [None] * len(horizons)

    def fits_from_arrays(
        self, arrays: NamedArrays, horizons: Sequence[float], n_features: int
    ) -> list[Fit]:
        surface = surface_from_arrays(arrays, n_features)
        forests = self._saved_forests(arrays, surface, len(horizons))
        return [
            HazardFit(surface, tau, trees) for tau, trees in zip(horizons, forests, strict=True)
        ]

    def _saved_forests(
        self, arrays: NamedArrays, surface: HazardSurface, n_horizons: int
    ) -> Sequence[ResidualTrees | None]:
        return [None] * n_horizons

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        return Cost(1, "fits", 0.04 + 3e-5 * n, uses_all_cores=True, megabytes=0.01 * n)

    def megabytes(self, training: Training, *, for_everyone: bool) -> float:
        return 1e-5 * len(training) * (300 + min(training.features.shape[1], 600))


@dataclass(frozen=True)
class Blend(PiecewiseHazard):
    name = "blend"
    label = "Blend"
    sources = "Friedman, 1982; Breiman, 1996; Wood, 2017"
    explanation = (
        "A smooth hazard, which needs no censoring weights, with bagged trees on what it leaves"
        " unexplained."
    )
    methods: ClassVar = {
        "blend": Method(
            "Blend",
            "The smooth hazard's interval, stretched wherever the trees find that it is off.",
            _estimate,
        )
    }
    options = (TREES,)
    abilities = Abilities(competing_events=True, curves=True, saving=True, light=True)

    trees: int | None = None

    def __post_init__(self) -> None:
        if self.trees is not None:
            require_count("The number of trees", self.trees, 2, MAX_TREES)

    @property
    def description(self) -> str:
        return f"{self.label}, B = {self.trees or DEFAULT_TREES:,}"

    def _forests(
        self, surface: HazardSurface, training: Training, horizons: Sequence[float], seed: int
    ) -> Sequence[ResidualTrees | None]:
        bins, unexplained = [], []
        for rows in blocks(len(training), ROWS_AT_ONCE):
            x = surface.scales(training.features[rows])
            hazards, outcome = surface.hazards(x), training.outcome[rows]
            bins.append(as_bins(x))
            unexplained.append([residuals(surface, hazards, outcome, tau) for tau in horizons])
        n_trees = self.trees or DEFAULT_TREES
        return tracked(
            lambda own: ResidualTrees.grow(
                np.vstack(bins), own, n_trees, generator(seed, "residuals")
            ),
            list(np.hstack(unexplained)),
        )

    def _saved_forests(
        self, arrays: NamedArrays, surface: HazardSurface, n_horizons: int
    ) -> Sequence[ResidualTrees | None]:
        return forests_from_arrays(arrays, surface, n_horizons)


def completed_outcomes(training: Training, seed: int) -> FloatArray:
    """Each patient's chance of being event-free at the horizon, given what was seen of them."""
    surface, tau = fit_surface(training, [training.tau], seed), np.array([training.tau])
    chances = []
    for rows in blocks(len(training), ROWS_AT_ONCE):
        hazards = surface.hazards(surface.scales(training.features[rows]))
        unexplained = residuals(surface, hazards, training.outcome[rows], training.tau)
        chances.append(unexplained + np.exp(-surface.until(hazards, tau).hazard))
    return np.concatenate(chances)
