"""A fitted model that has its training patients, and so can cross-fit, tune and explain."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Remedy, last_of_each_kind
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.profile import CohortProfile
from ipcwvar.inputs.training import Training
from ipcwvar.inputs.training_set import TrainingSet
from ipcwvar.lazy import lazy
from ipcwvar.memory import require_memory
from ipcwvar.models.censoring_guard import censoring_findings
from ipcwvar.models.cross_fitting import CrossFit, Estimates, row_order
from ipcwvar.models.fitted import FittedModel, require_influence
from ipcwvar.models.model import Fit, HasInfluence, Model, Tuning
from ipcwvar.progress import portion
from ipcwvar.survival.censoring_pattern import CensoringPattern
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.landmark import require_unbroken_observation
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome
from ipcwvar.survival.scores import brier_score
from ipcwvar.threads import core_count
from ipcwvar.variance import performance

_TUNING_SHARE = 0.5  # roughly, of the time to the first prediction, for the progress bar


class EarlierFits(NamedTuple):
    """A model's folds and fits as a pickle kept them, which stand in for fitting again."""

    folds: IntArray | None
    fits: Mapping[int, list[Fit]]  # by the fold left out


@dataclass(frozen=True, eq=False, kw_only=True)
class TrainedModel(FittedModel):
    """A recipe with the patients that it learns from.

    Making one only checks its parts. The work is done when it is first needed, and once.
    """

    recipe: Model
    training_encoder: Encoder  # the one that encoded the training patients
    training: Training  # at the last horizon
    horizons: tuple[float, ...]
    seed: int
    covariates: pd.DataFrame | None = None  # of the training patients, as they were read
    tune: bool = False
    reading: Mapping[str, Any] = field(default_factory=dict)
    earlier_fits: EarlierFits | None = None
    in_sample: bool = False  # no folds predict the training patients, if `Abilities.in_sample`

    def __post_init__(self) -> None:
        super().__post_init__()
        self.recipe.require_suited(self.training.outcome)
        require_unbroken_observation(self.training.outcome, self.horizons[-1])
        if self.tune and not self.recipe.abilities.tuning:
            raise InputError(
                f"{self.recipe.label} has no settings to tune: tuning is for bagged trees.",
                Remedy.setting("Go on without tuning", tune=False),
            )

    @classmethod
    def of(
        cls,
        training_set: TrainingSet,
        recipe: Model,
        horizons: tuple[float, ...],
        censoring_model: str,
        **options: Any,
    ) -> "TrainedModel":
        """Return the model for a table's training set. ``options`` are further fields."""
        return cls(
            recipe=recipe,
            training_encoder=training_set.encoder,
            training=training_set.training(horizons[-1], censoring_model),
            horizons=horizons,
            # Under large counts they are made again from the values, if they are ever needed.
            covariates=None if training_set.sample.has_large_counts else training_set.covariates,
            **options,
        )

    @lazy
    def encoder(self) -> Encoder:
        """The encoder of new patients.

        A saved model's is rounded. So is that of a model that can be saved, so that both agree.
        """
        if self.recipe.abilities.saving:
            return self.training_encoder.rounded()
        return self.training_encoder

    @lazy
    def profile(self) -> CohortProfile:
        """The training cohort in aggregate."""
        covariates = self.covariates
        if covariates is None:
            covariates = self.encoder.frame_of(self.training.matrix(Coding.VALUES))
        return CohortProfile.of(self.training, covariates, self.encoder, self.horizons)

    @property
    def unit(self) -> str:
        return self.training.outcome.unit

    @property
    def landmark(self) -> float:
        return self.training.outcome.landmark

    @property
    def has_competing(self) -> bool:
        return self.training.outcome.has_competing

    @lazy
    def tuning(self) -> Tuning | None:
        """The options that tuning chose, or None if it was not asked for."""
        return self.recipe.tuned(self.training, self.seed) if self.tune else None

    @property
    def model(self) -> Model:
        return self.tuning.model if self.tuning else self.recipe

    @lazy
    def folds(self) -> IntArray | None:
        """Each training row's fold, or None if the model never holds patients out."""
        if self.earlier_fits:
            return self.earlier_fits.folds
        if not self.recipe.holds_out:
            return None
        n_folds = self.recipe.n_folds(len(self.training))
        order = self.training.order_by_values if self.recipe.abilities.any_row_order else None
        return self.training.folds(n_folds, self.seed, order)

    @property
    def is_cross_fitted(self) -> bool:
        """Whether the training patients are predicted by fits that have not seen them."""
        return self.recipe.holds_out and not (self.in_sample and self.recipe.abilities.in_sample)

    @property
    def n_folds(self) -> int:
        """The number of folds, or 0 if training patients are predicted in sample."""
        if not self.is_cross_fitted or self.folds is None:
            return 0
        return int(self.folds.max()) + 1

    @lazy
    def _fits_by_fold(self) -> dict[int, list[Fit]]:
        return dict(self.earlier_fits.fits) if self.earlier_fits else {}

    @lazy
    def cross_fit(self) -> CrossFit:
        """The fits without each fold. Rows that are alike in everything are predicted alike."""
        scoring_folds = self.folds
        if self.folds is not None and not self.earlier_fits:
            scoring_folds = self.folds[row_order(self.recipe, self.training).first_alike]
        return replace(self._without_folds, folds=self.folds, scoring_folds=scoring_folds)

    @lazy
    def _without_folds(self) -> CrossFit:
        return CrossFit(
            self.model, self.training, self.horizons, self.seed, None, self._fits_by_fold
        )

    @property
    def predictor(self) -> CrossFit:
        return self.cross_fit if self.is_cross_fitted else self._without_folds

    @lazy
    def survival_out_of_fold(self) -> FloatArray:
        """Each training row's survival under the fits without its fold: (horizons, rows)."""
        return self.cross_fit.survival_out_of_fold()

    def as_on_pages(self) -> "TrainedModel":
        """Return the model with `in_sample` set. It shares the fits, and any tuning so far."""
        _ = self._fits_by_fold
        shown = copy.copy(self)  # unlike `replace`, this keeps the lazy attributes
        object.__setattr__(shown, "in_sample", True)
        return shown

    @lazy
    def findings(self) -> tuple[Finding, ...]:
        """What the cohort's censoring means for this model. They need no fitting."""
        findings = []
        for tau in self.horizons:
            findings += censoring_findings(self.recipe, self.training.at(tau))
        return tuple(last_of_each_kind(findings))

    def influence(self, patient: Patients, tau: float) -> FloatArray:
        """Return how much each training row raises one patient's prediction, shape (rows,)."""
        require_influence(self.model)
        (fold,) = self.predictor.folds_of(patient.training_rows).tolist()
        fit = self.predictor.fits(fold, patient.features)[self.horizons.index(tau)]
        prediction = fit.predict(patient.features)
        assert isinstance(prediction, HasInfluence)
        influence = np.zeros(len(self.training))
        influence[self.predictor.rows_outside(fold)] = prediction.influence()[0]
        return influence

    def competing_share(self, patient: Patients, tau: float) -> float:
        share = super().competing_share(patient, tau)
        if not np.isnan(share):
            return share
        # The model knows only one event, so it is fitted again with either event as that one.
        horizon = self.horizons.index(tau)
        without_either = self._for_either_event.survival(patient)[horizon, 0]
        without_the_event = self.survival(patient)[horizon, 0]
        return (
            float(1 - without_either / without_the_event)
            if without_either < without_the_event
            else 0
        )

    @lazy
    def _for_either_event(self) -> "TrainedModel":
        outcome = self.training.outcome
        status = np.where(outcome.status == CENSORED, CENSORED, EVENT)
        training = replace(self.training, outcome=replace(outcome, status=status))
        return replace(self, recipe=self.model, training=training, tune=False, earlier_fits=None)

    def brier_score(
        self, features: FloatArray, outcome: Outcome, tau: float, survival: FloatArray
    ) -> float:
        """Return the Brier score under the training patients' weights, which suits a small fold.

        If some patients could not have been followed to ``tau``, those weights cannot hold. The
        others are then weighted among themselves.
        """
        training = self.training.at(tau)
        if not training.censoring_pattern.limits:
            return brier_score(training.weights_for(features, outcome), survival)
        weights = CheckingWeights.of(features, outcome, tau, training.censoring_pattern)
        return performance.brier(weights, 1 - survival[weights.checked]).estimate

    def peak_megabytes(self, *, for_everyone: bool) -> float:
        """Return the memory that the fits take, to predict all training patients or a few."""
        are_side_by_side = for_everyone and self.is_cross_fitted and self.recipe.abilities.light
        n_at_once = (
            min(core_count(), self.recipe.n_folds(len(self.training))) if are_side_by_side else 1
        )
        return n_at_once * self.recipe.megabytes(self.training, for_everyone=for_everyone)

    def require_memory(self, *, for_everyone: bool) -> None:
        """Refuse, before any work, fits that the memory at hand cannot hold."""
        way_out = "Use a sample of the rows, fewer covariates or trees, or a larger machine."
        if for_everyone and self.is_cross_fitted and self.recipe.abilities.in_sample:
            way_out += " One fit to everyone (--in-sample) needs less than the folds."
        require_memory(self.peak_megabytes(for_everyone=for_everyone), way_out)

    def megabytes_for_a_few(self) -> float:
        return self.recipe.megabytes(self.training, for_everyone=False)

    def _censoring_pattern(self, tau: float) -> CensoringPattern:
        return self.training.at(tau).censoring_pattern

    def _saw_events_by(self, tau: float) -> bool:
        return bool(self.training.outcome.event_by(tau).any())

    def _estimate(
        self, features: FloatArray, training_rows: IntArray, method: str, level: float
    ) -> Estimates:
        tuning_share = _TUNING_SHARE if self.tune else 0
        with portion(tuning_share):
            predictor = self.predictor  # its first use does the tuning
        with portion(1 - tuning_share):
            return predictor.estimates(features, training_rows, [method], level)

    def _option_findings(self) -> tuple[Finding, ...]:
        return self.tuning.findings if self.tuning else ()
