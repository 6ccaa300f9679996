"""Which fit predicts which patient.

Each fold of the training patients is predicted by a model, weights included, that is fitted to the
other folds. Unlike out-of-bag prediction, that works for any model and method, and under any amount
of censoring. Anyone else is predicted by the fit to everyone.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.findings import Finding
from ipcwvar.inputs.patients import NOT_IN_TRAINING
from ipcwvar.inputs.row_order import RowOrder
from ipcwvar.inputs.training import Training
from ipcwvar.models.estimate import Estimate, never_rising
from ipcwvar.models.model import Fit, Model
from ipcwvar.progress import portion, tracked
from ipcwvar.seeds import derive_seed
from ipcwvar.threads import map_threads

T = TypeVar("T")
NO_FOLD = -1  # the fold that the fit to everyone leaves out

# Rough shares of a fold's time, for the progress bar.
_FITTING_SHARE = 0.35
_FITTING_SHARE_OF_A_LIGHT_MODEL = 0.85


class Estimates(NamedTuple):
    """Some patients' estimates, and what the fits that made them have to say."""

    by_method: dict[str, list[Estimate]]  # one for each horizon
    fit_settings: list[dict[str, object]]  # one for each fit
    fit_findings: tuple[Finding, ...]


class Predictor(ABC):
    """Sends each patient to the fits of their fold, and joins what those predict."""

    model: Model
    horizons: tuple[float, ...]

    @abstractmethod
    def folds_of(self, training_rows: IntArray) -> IntArray:
        """Return each patient's fold, or `NO_FOLD` if the fit to everyone predicts them."""

    @abstractmethod
    def fits(self, fold: int = NO_FOLD, only_for: FloatArray | None = None) -> list[Fit]:
        """Return the fits that leave out ``fold``, one for each horizon.

        ``only_for`` is as in `Model.fit`.
        """

    def survival(self, features: FloatArray, training_rows: IntArray) -> FloatArray:
        """Return the survival, shape (horizons, patients). It never rises over the horizons."""

        def predict(fits: list[Fit], fold_features: FloatArray) -> list[FloatArray]:
            return [fit.predict(fold_features).survival for fit in fits]

        survival = np.empty((len(self.horizons), len(features)))
        for positions, fold_survival in self._by_fold(predict, features, training_rows):
            survival[:, positions] = fold_survival
        return -np.sort(-survival, axis=0)

    def shifts_by_absence(self, features: FloatArray, training_rows: IntArray) -> FloatArray:
        """Return `Fit.shift_by_absence`, shape (horizons, patients)."""
        shifts = np.zeros((len(self.horizons), len(features)))
        with_gaps = np.flatnonzero(np.isnan(features).any(axis=1))
        folds = self.folds_of(training_rows[with_gaps])
        for fold in np.unique(folds).tolist():
            rows = with_gaps[folds == fold]
            shifts[:, rows] = [fit.shift_by_absence(features[rows]) for fit in self.fits(fold)]
        return shifts

    def estimates(
        self, features: FloatArray, training_rows: IntArray, methods: Sequence[str], level: float
    ) -> Estimates:
        """Return the patients' estimates under each method, at every horizon."""

        def estimate_fold(fits: list[Fit], fold_features: FloatArray) -> Estimates:
            return _estimates_of_fits(self.model, fits, fold_features, methods, level)

        folds = self._by_fold(estimate_fold, features, training_rows)

        def joined(method: str, horizon: int) -> Estimate:
            pieces = [(positions, fold.by_method[method][horizon]) for positions, fold in folds]
            return Estimate.scattered(len(features), pieces)

        by_method = {}
        for method in methods:
            by_method[method] = [joined(method, horizon) for horizon in range(len(self.horizons))]
        fit_settings: list[dict[str, object]] = []
        fit_findings: list[Finding] = []
        for _, fold in folds:
            fit_settings += fold.fit_settings
            fit_findings += fold.fit_findings
        return Estimates(by_method, fit_settings, tuple(dict.fromkeys(fit_findings)))

    def _by_fold(
        self,
        predict: Callable[[list[Fit], FloatArray], T],
        features: FloatArray,
        training_rows: IntArray,
    ) -> list[tuple[IntArray, T]]:
        """Return, for each fold among the patients, their positions and what ``predict`` gives."""
        folds = self.folds_of(training_rows)
        is_light = self.model.abilities.light
        fitting_share = _FITTING_SHARE_OF_A_LIGHT_MODEL if is_light else _FITTING_SHARE

        def predict_fold(fold: int) -> tuple[IntArray, T]:
            positions = np.flatnonzero(folds == fold)
            with portion(fitting_share):
                fits = self.fits(fold, features[positions])
            with portion(1 - fitting_share):
                return positions, predict(fits, features[positions])

        apply = map_threads if is_light else tracked
        return apply(predict_fold, np.unique(folds).tolist())


def _estimates_of_fits(
    model: Model, fits: list[Fit], features: FloatArray, methods: Sequence[str], level: float
) -> Estimates:
    by_horizon = tracked(lambda fit: model.estimate(fit.predict(features), methods, level), fits)
    by_method = {}
    for method in methods:
        by_method[method] = never_rising([estimates[method] for estimates in by_horizon])
    findings = [finding for fit in fits for finding in fit.findings]
    findings += fits[-1].doubts(methods[0])
    return Estimates(by_method, [fit.settings for fit in fits], tuple(findings))


@dataclass(frozen=True, eq=False)
class CrossFit(Predictor):
    """A model's fits to everyone and without each fold, each made when it is first needed."""

    model: Model
    training: Training
    horizons: tuple[float, ...]
    seed: int
    folds: IntArray | None  # of the training rows; None if they are predicted in sample
    # The fits so far, by the fold left out.
    kept: dict[int, list[Fit]] = field(default_factory=dict)
    # The folds whose fits predict the training rows, where those are not their own.
    scoring_folds: IntArray | None = None

    def folds_of(self, training_rows: IntArray) -> IntArray:
        if self.folds is None:
            return np.full(len(training_rows), NO_FOLD)
        folds = self.folds if self.scoring_folds is None else self.scoring_folds
        return np.where(training_rows == NOT_IN_TRAINING, NO_FOLD, folds[training_rows])

    def rows_outside(self, fold: int) -> IntArray:
        """Return the training rows that the fits without ``fold`` learn from, in their order."""
        rows = row_order(self.model, self.training).rows
        return rows if self.folds is None else rows[self.folds[rows] != fold]

    def survival_out_of_fold(self) -> FloatArray:
        """Return each training row's survival under the fits without it: (horizons, rows)."""
        encoded = self.training.matrix(self.model.coding)
        own_folds = replace(self, scoring_folds=None)
        if self.training.table_row is None or self.folds is None:
            return own_folds.survival(encoded, np.arange(len(encoded)))
        # The copies in one fold share a prediction.
        pairs = self.training.table_row * (self.folds.max() + 1) + self.folds
        _, rows, position = np.unique(pairs, return_index=True, return_inverse=True)
        return own_folds.survival(encoded[rows], rows)[:, position]

    def fits(self, fold: int = NO_FOLD, only_for: FloatArray | None = None) -> list[Fit]:
        if kept := self.kept.get(fold):
            return kept
        # The fit to everyone and light fits are made whole and kept, whoever they are wanted for.
        is_costly_to_keep = fold != NO_FOLD and not self.model.abilities.light
        if is_costly_to_keep and only_for is not None:
            return self._fit_without(fold, only_for)
        fits = self._fit_without(fold, None)
        if is_costly_to_keep:  # so only the latest fold stays in memory
            for earlier_fold in set(self.kept) - {NO_FOLD}:
                self.kept.pop(earlier_fold, None)
        self.kept[fold] = fits
        return fits

    def all_fits(self) -> dict[int, list[Fit]]:
        """Return the fits to everyone and without each fold, by the fold left out."""
        folds = [NO_FOLD] if self.folds is None else [NO_FOLD, *np.unique(self.folds).tolist()]
        return dict(zip(folds, map_threads(self.fits, folds), strict=True))

    def _fit_without(self, fold: int, only_for: FloatArray | None) -> list[Fit]:
        training = self.training  # as it is, it keeps the weights that it has worked out
        if training.table_row is not None and self.model.abilities.counts:
            training = training.with_counts(self.rows_outside(fold))
        elif fold != NO_FOLD or self.model.abilities.any_row_order:
            training = training[self.rows_outside(fold)]
        seed = self.seed if fold == NO_FOLD else derive_seed(self.seed, "fold", fold)
        return self.model.fit_horizons(training, self.horizons, seed, only_for)


def row_order(model: Model, training: Training) -> RowOrder:
    """Return the order in which a model takes the training rows, and draws among them."""
    if model.abilities.any_row_order:
        return training.order_by_values
    return RowOrder.as_given(len(training))


@dataclass(frozen=True, eq=False)
class ReadyFits(Predictor):
    """Fits that were made before, one for each horizon. They predict every patient."""

    model: Model
    horizons: tuple[float, ...]
    fits_to_everyone: list[Fit]

    def folds_of(self, training_rows: IntArray) -> IntArray:
        return np.full(len(training_rows), NO_FOLD)

    def fits(self, fold: int = NO_FOLD, only_for: FloatArray | None = None) -> list[Fit]:
        return self.fits_to_everyone
