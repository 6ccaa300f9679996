"""Predicting for the patients that a model learns from.

Each fold is predicted by a model, weights included, that is fitted to the other folds. Unlike
out-of-bag prediction, that works for any model and method, and under any amount of censoring.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.findings import Finding
from ipcwvar.inputs.patients import NOT_IN_TRAINING
from ipcwvar.inputs.training import Training
from ipcwvar.models.estimate import Estimate, never_rising
from ipcwvar.models.model import Fit, Model
from ipcwvar.progress import portion, tracked
from ipcwvar.seeds import derive_seed
from ipcwvar.threads import map_threads

T = TypeVar("T")
NO_FOLD = -1  # is left out of the fit to everyone


class Estimates(NamedTuple):
    by_method: dict[str, list[Estimate]]  # one for each horizon
    fit_settings: list[dict[str, object]]
    fit_findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class CrossFit:
    """A model's fits to everyone and without each fold, each made when it is first needed."""

    model: Model
    training: Training | None  # None in a saved model, which has only the fit to everyone
    horizons: tuple[float, ...]
    seed: int
    folds: IntArray | None  # None: training patients are predicted in sample
    kept: dict[int, list[Fit]] = field(default_factory=dict)  # by the fold that is left out

    def folds_of(self, training_rows: IntArray) -> IntArray:
        if self.folds is None:
            return np.full(len(training_rows), NO_FOLD)
        return np.where(training_rows == NOT_IN_TRAINING, NO_FOLD, self.folds[training_rows])

    def learns_from(self, fold: int) -> IntArray:
        assert self.training is not None
        if self.folds is None:
            return np.arange(len(self.training))
        return np.flatnonzero(self.folds != fold)

    def fits(self, fold: int = NO_FOLD, only_for: FloatArray | None = None) -> list[Fit]:
        """One for each horizon. A large fit that is wanted ``only_for`` some is not kept."""
        if known := self.kept.get(fold):
            return known
        assert self.training is not None
        training, seed = self.training, self.seed
        if fold != NO_FOLD:
            training, seed = training[self.learns_from(fold)], derive_seed(seed, "fold", fold)
        is_light = self.model.abilities.light
        only_for = None if is_light or fold == NO_FOLD else only_for
        fits = self.model.fit_horizons(training, self.horizons, seed, only_for)
        if only_for is None:
            if not is_light and fold != NO_FOLD:
                for other in set(self.kept) - {NO_FOLD}:
                    self.kept.pop(other, None)
            self.kept[fold] = fits
        return fits

    def each_fold(
        self,
        read: Callable[[list[Fit], FloatArray], T],
        features: FloatArray,
        training_rows: IntArray,
    ) -> list[tuple[IntArray, T]]:
        """For each fold among these patients: their positions, and ``read`` of its fits."""
        folds = self.folds_of(training_rows)

        def run(fold: int) -> tuple[IntArray, T]:
            positions = np.flatnonzero(folds == fold)
            with portion(0.35):
                fits = self.fits(fold, features[positions])
            with portion(0.65):
                return positions, read(fits, features[positions])

        apply = map_threads if self.model.abilities.light else tracked
        return apply(run, np.unique(folds).tolist())

    def survival(self, features: FloatArray, training_rows: IntArray) -> FloatArray:
        """Shape (horizons, patients)."""

        def read(fits: list[Fit], own: FloatArray) -> list[FloatArray]:
            return [fit.predict(own).survival for fit in fits]

        survival = np.empty((len(self.horizons), len(features)))
        for positions, values in self.each_fold(read, features, training_rows):
            survival[:, positions] = values
        return -np.sort(-survival, axis=0)

    def estimates(
        self, features: FloatArray, training_rows: IntArray, methods: Sequence[str], level: float
    ) -> Estimates:
        def read(fits: list[Fit], own: FloatArray) -> Estimates:
            found = tracked(lambda fit: self.model.estimate(fit.predict(own), methods, level), fits)
            return Estimates(
                {name: never_rising([each[name] for each in found]) for name in methods},
                [fit.settings for fit in fits],
                tuple(finding for fit in fits for finding in fit.findings),
            )

        parts = self.each_fold(read, features, training_rows)

        def joined(name: str, horizon: int) -> Estimate:
            pieces = [(positions, part.by_method[name][horizon]) for positions, part in parts]
            return Estimate.scattered(len(features), pieces)

        return Estimates(
            {name: [joined(name, at) for at in range(len(self.horizons))] for name in methods},
            [settings for _, part in parts for settings in part.fit_settings],
            tuple(dict.fromkeys(finding for _, part in parts for finding in part.fit_findings)),
        )
