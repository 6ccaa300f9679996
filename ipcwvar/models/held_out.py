"""Scoring the patients that a model learns from.

Cross-fitting scores each fold with a model, weights included, fitted to the other folds. Unlike
out-of-bag scoring it works for any model and method, and under any amount of censoring.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.models.methods import estimate
from ipcwvar.models.model import Estimate, Fit, Model, Scores
from ipcwvar.models.training import Training
from ipcwvar.progress import portion, tracked
from ipcwvar.seeds import derive_seed

T = TypeVar("T")
IN_SAMPLE_NOTE = "scored in sample"


@dataclass(frozen=True)
class Part:
    """Some patients, under the fit that scores them."""

    fit: Fit
    scores: Scores
    learned_from: IntArray  # rows of the whole training set


def scoring_folds(model: Model, training: Training, seed: int) -> IntArray | None:
    """None if the model scores its training patients in sample."""
    return training.folds(model.n_folds(len(training)), seed) if model.holds_out else None


def map_parts(
    function: Callable[[Part], T],
    model: Model,
    training: Training,
    seed: int,
    folds: IntArray | None,
    rows: IntArray,
) -> list[tuple[IntArray, T]]:
    """For each fold among ``rows``: its positions in ``rows``, and the result of ``function``."""

    def run(fold: int | None) -> tuple[IntArray, T]:
        if folds is None or fold is None:
            positions, used, rest, own_seed = (
                np.arange(len(rows)),
                np.arange(len(training)),
                training,
                seed,
            )
        else:
            positions, used = np.flatnonzero(folds[rows] == fold), np.flatnonzero(folds != fold)
            rest, own_seed = training[used], derive_seed(seed, "fold", int(fold))
        patients = training.features[rows[positions]]
        with portion(0.35):
            fit = model.fit(rest, own_seed, patients)
        with portion(0.65):
            return positions, function(Part(fit, fit.score(patients), used))

    return tracked(run, [None] if folds is None else np.unique(folds[rows]).tolist())


@dataclass(frozen=True)
class Scored:
    estimates: dict[str, Estimate]
    notes: tuple[str, ...]  # of the fits
    settings: dict[str, str]  # of the fits; a range where folds differ


def _merged(
    fits: Sequence[tuple[tuple[str, ...], dict[str, object]]],
) -> tuple[tuple[str, ...], dict[str, str]]:
    """Merge the (notes, settings) of several fits."""
    settings = {}
    for label in fits[0][1]:
        values = sorted({own[label] for _, own in fits})  # type: ignore[type-var]
        settings[label] = str(values[0]) if len(values) == 1 else f"{values[0]} to {values[-1]}"
    return tuple(dict.fromkeys(note for notes, _ in fits for note in notes)), settings


def training_estimates(
    model: Model,
    training: Training,
    seed: int,
    folds: IntArray | None,
    rows: IntArray,
    methods: Sequence[str],
    level: float,
) -> Scored:
    parts = map_parts(
        lambda part: (estimate(part.scores, methods, level), part.fit.notes, part.fit.settings),
        *(model, training, seed, folds, rows),
    )
    estimates = {
        name: Estimate.scattered(len(rows), [(at, result[0][name]) for at, result in parts])
        for name in methods
    }
    return Scored(estimates, *_merged([result[1:] for _, result in parts]))


def training_survival(
    model: Model, training: Training, seed: int, folds: IntArray | None
) -> FloatArray:
    survival, rows = np.empty(len(training)), np.arange(len(training))
    for at, values in map_parts(
        lambda part: part.scores.survival, model, training, seed, folds, rows
    ):
        survival[at] = values
    return survival
