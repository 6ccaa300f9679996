"""The smooth hazard and the blend, as models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import require_count
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.training import MOST_REPEATED, Training
from ipcwvar.models.bagging.model import MAX_TREES, TREES
from ipcwvar.models.cost import Cost
from ipcwvar.models.estimate import Estimate, Method
from ipcwvar.models.hazard import constants, storage
from ipcwvar.models.hazard.fitting.fitting import fit_surface
from ipcwvar.models.hazard.fitting.in_sample import InSample
from ipcwvar.models.hazard.predicting.fit import HazardFit, HazardPrediction
from ipcwvar.models.hazard.predicting.residual_trees import DEFAULT_TREES, ResidualTrees, as_bins
from ipcwvar.models.hazard.terms.screening import MOST_FEATURES
from ipcwvar.models.model import Abilities, Fit, Model, NamedArrays
from ipcwvar.progress import portion, tracked
from ipcwvar.seeds import generator
from ipcwvar.survival.sampling import representative_rows
from ipcwvar.threads import single_threaded_blas
from ipcwvar.variance.intervals import normal_quantile

# The rough cost of a fit, as measured.
_SECONDS_PER_FIT = 0.04
_SECONDS_PER_PATIENT = 3e-5
_MEGABYTES_PER_PATIENT = 0.01
_MEGABYTES_PER_PATIENT_AND_TERM = 1.2e-5
_SURFACE_SHARE = 0.8  # of a fit's time; the rest goes to the trees
_USUAL_TERMS = 300  # beside a slope for each feature

_MODEL_IN_A_PAPER = (
    "a piecewise-exponential hazard model with non-linear effects, interactions and time-varying"
    " effects, all shrunk by normal priors whose variances were estimated from the data"
)
_INTERVALS_IN_A_PAPER = (
    "Wald intervals for the log cumulative hazard, with the posterior standard deviation increased"
    f" by {constants.WIDENING - 1:.0%} to allow for misspecification of the hazard model"
)


def _estimate(prediction: HazardPrediction, level: float) -> Estimate:
    return prediction.estimate(normal_quantile(level))


@dataclass(frozen=True)
class PiecewiseHazard(Model):
    """The smooth hazard: a piecewise-exponential model with learned priors."""

    name = "hazard"
    label = "Smooth hazard"
    sources = "Friedman, 1982; Ormerod and Wand, 2012; Wood, 2017"
    explanation = (
        "A piecewise-exponential model with bends, interactions and effects that change over time,"
        " each shrunk as far as the data allow. It needs no censoring weights."
    )
    methods: ClassVar = {
        "posterior": Method(
            "Posterior",
            "A Wald interval for the log of the cumulative hazard, with the posterior SD raised by"
            f" {constants.WIDENING - 1:.0%} for what a smooth model misses.",
            _estimate,
            in_a_paper=_INTERVALS_IN_A_PAPER,
        )
    }
    abilities = Abilities(
        competing_events=True,
        delayed_entry=True,
        sampling=True,
        counts=True,
        curves=True,
        saving=True,
        in_sample=True,
        any_row_order=True,
        light=True,
    )
    coding = Coding.VALUES
    revision = 1

    @property
    def in_a_paper(self) -> str:
        return _MODEL_IN_A_PAPER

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
            with portion(_SURFACE_SHARE):
                surface, in_sample = fit_surface(training, horizons, seed)

            def fit_at(tau: float) -> Fit:
                trees = self._grow_trees(in_sample, tau, seed)
                return HazardFit(surface, tau, trees, in_sample.own_influence)

            with portion(1 - _SURFACE_SHARE):
                return tracked(fit_at, horizons)

    def fit_within(self, other_fit: Fit) -> Fit | None:
        """Return a blend's fit without its trees, which is the smooth hazard's."""
        return replace(other_fit, trees=None) if isinstance(other_fit, HazardFit) else None

    def fits_from_arrays(
        self, arrays: NamedArrays, horizons: Sequence[float], n_columns: int
    ) -> list[Fit]:
        surface = storage.surface_from_arrays(arrays, n_columns)
        n_features = len(surface.covariates.scales)
        return [
            HazardFit(surface, tau, self._saved_trees(arrays, horizon, n_features))
            for horizon, tau in enumerate(horizons)
        ]

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        seconds = _SECONDS_PER_FIT + _SECONDS_PER_PATIENT * n
        return Cost(1, "fits", seconds, uses_all_cores=True, megabytes=_MEGABYTES_PER_PATIENT * n)

    def megabytes(self, training: Training, *, for_everyone: bool) -> float:
        n_terms = _USUAL_TERMS + min(training.features.shape[1], MOST_FEATURES)
        return _MEGABYTES_PER_PATIENT_AND_TERM * training.n_distinct_rows * n_terms

    def _grow_trees(self, in_sample: InSample, tau: float, seed: int) -> ResidualTrees | None:
        return None

    def _saved_trees(
        self, arrays: NamedArrays, horizon: int, n_features: int
    ) -> ResidualTrees | None:
        return None


@dataclass(frozen=True)
class Blend(PiecewiseHazard):
    """The smooth hazard, with bagged trees on its residuals."""

    name = "blend"
    label = "Blend"
    sources = "Friedman, 1982; Breiman, 1996; Ormerod and Wand, 2012; Wood, 2017"
    explanation = (
        "A smooth hazard, which needs no censoring weights, with bagged trees on what it leaves"
        " unexplained."
    )
    methods: ClassVar = {
        "blend": Method(
            "Blend",
            "A Wald interval for the log of the cumulative hazard, with the posterior SD raised by"
            f" {constants.WIDENING - 1:.0%}, and further wherever the trees find the smooth hazard"
            " off.",
            _estimate,
            in_a_paper=f"{_INTERVALS_IN_A_PAPER}, and further where the trees disagreed with it",
        )
    }
    options = (TREES,)

    trees: int | None = None

    def __post_init__(self) -> None:
        if self.trees is not None:
            require_count("The number of trees", self.trees, 2, MAX_TREES)

    @property
    def description(self) -> str:
        return f"{self.label}, B = {self.trees or DEFAULT_TREES:,}"

    @property
    def in_a_paper(self) -> str:
        n_trees = self.trees or DEFAULT_TREES
        return f"{_MODEL_IN_A_PAPER}, and {n_trees:,} bagged regression trees on its residuals"

    def fit_within(self, other_fit: Fit) -> None:
        """Return None, since no other model's fit holds these trees."""

    def _grow_trees(self, in_sample: InSample, tau: float, seed: int) -> ResidualTrees:
        n_trees = self.trees or DEFAULT_TREES
        rng = generator(seed, "residuals")
        bins, residuals, outcome = (
            as_bins(in_sample.ranks),
            in_sample.residuals(tau),
            in_sample.outcome,
        )
        if outcome.count is None:
            return ResidualTrees.grow(
                bins, residuals, n_trees, rng, outcome.weight, in_sample.design_effect
            )
        # Enough patients for the trees, among whom each row occurs by its weight.
        rows = representative_rows(outcome.sampling_weights, max(len(outcome), MOST_REPEATED))
        design_effect = in_sample.design_effect * len(rows) / len(outcome)
        return ResidualTrees.grow(bins[rows], residuals[rows], n_trees, rng, None, design_effect)

    def _saved_trees(self, arrays: NamedArrays, horizon: int, n_features: int) -> ResidualTrees:
        return storage.trees_from_arrays(arrays, horizon, n_features)


def completed_outcomes(training: Training, seed: int) -> FloatArray:
    """Return each patient's chance of being event-free at the horizon, given all that was seen."""
    _, in_sample = fit_surface(training, [training.tau], seed)
    return in_sample.completed_outcomes(training.tau)
