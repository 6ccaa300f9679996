"""Predictions with their uncertainty, and the methods that work it out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.variance.intervals import Interval, logit_interval, normal_quantile, standard_error


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Survival probabilities with their variances and intervals, each of shape (patients,).

    The limits are NaN where the variance is not positive.
    """

    survival: FloatArray
    variance: FloatArray
    lower: FloatArray
    upper: FloatArray
    noise_share: FloatArray  # NaN for methods that do not measure their Monte Carlo noise

    @classmethod
    def of(
        cls,
        survival: FloatArray,
        variance: FloatArray,
        interval: Callable[..., Interval],
        level: float,
    ) -> "Estimate":
        """Return the estimate whose limits are ``interval(survival, se, level=level)``."""
        lower, upper = interval(survival, standard_error(variance), level=level)
        return cls(
            survival=survival,
            variance=variance,
            lower=lower,
            upper=upper,
            noise_share=np.full(len(survival), np.nan),
        )

    @classmethod
    def scattered(cls, size: int, parts: Sequence[tuple[IntArray, "Estimate"]]) -> "Estimate":
        """Return an estimate for ``size`` patients, from pairs of positions and their estimate.

        Patients at no given position get NaN.
        """
        columns = {field.name: np.full(size, np.nan) for field in fields(cls)}
        for positions, estimate in parts:
            for name, column in columns.items():
                column[positions] = getattr(estimate, name)
        return cls(**columns)

    def of_patient(self, position: int) -> "Estimate":
        """Return the estimate of one patient, with arrays of length 1."""
        columns = {field.name: getattr(self, field.name)[[position]] for field in fields(self)}
        return Estimate(**columns)

    @property
    def se(self) -> FloatArray:
        """The standard errors; NaN where the variance is not positive."""
        return standard_error(self.variance)


def never_rising(estimates: Sequence[Estimate]) -> list[Estimate]:
    """Return the estimates of rising horizons, with each patient's values sorted to fall.

    Sorting never takes them further from a falling truth (Chernozhukov, Fernández-Val and
    Galichon, 2009).
    """
    survival = _sorted_to_fall([estimate.survival for estimate in estimates])
    lower = np.minimum(_sorted_to_fall([estimate.lower for estimate in estimates]), survival)
    upper = np.maximum(_sorted_to_fall([estimate.upper for estimate in estimates]), survival)
    return [
        replace(estimate, survival=survival[horizon], lower=lower[horizon], upper=upper[horizon])
        for horizon, estimate in enumerate(estimates)
    ]


def _sorted_to_fall(by_horizon: Sequence[FloatArray]) -> FloatArray:
    """Return shape (horizons, patients). A patient with a NaN at any horizon is left unsorted."""
    values = np.array(by_horizon)
    has_gap = np.isnan(values).any(axis=0)
    return np.where(has_gap, values, -np.sort(-values, axis=0))


@dataclass(frozen=True)
class Average:
    """A mean prediction over many patients, or a difference of two."""

    value: float
    errors: FloatArray | None = None  # its loadings on independent standard normals, if known

    def __sub__(self, other: "Average") -> "Average":
        if self.errors is None or other.errors is None:
            return Average(self.value - other.value)
        return Average(self.value - other.value, self.errors - other.errors)

    def interval(self, level: float) -> tuple[float, float, float]:
        """Return the value and its lower and upper limits, which are NaN without errors."""
        if self.errors is None:
            return self.value, np.nan, np.nan
        half_width = normal_quantile(level) * float(np.linalg.norm(self.errors))
        return self.value, self.value - half_width, self.value + half_width


class RawVariance(NamedTuple):
    """A method's variance before any correction, and the part that more trees would remove."""

    total: FloatArray
    noise: FloatArray


@dataclass(frozen=True)
class Method:
    """A way to an interval. ``function`` takes a model's `Prediction` and the level."""

    label: str
    explanation: str
    function: Callable[[Any, float], Estimate]  # each model has its own type of prediction
    extra_trees: Callable[[float], float] = lambda _: 0  # grown beyond a forest of this size
    on_request: bool = False  # too slow to run beside the others unasked
    raw_variance: Callable[[Any], RawVariance] | None = None  # of a prediction, if it has trees
    full_name: str = ""  # where the label is an abbreviation
    in_a_paper: str = ""  # follows "Confidence intervals were"; by default made from the names

    @property
    def is_cheap(self) -> bool:
        """Whether the method grows no further trees, and so has a place in lean replicates."""
        return not self.extra_trees(1)


def logit_method(label: str, explanation: str, variance: Callable[[Any], FloatArray]) -> Method:
    """Return a method that turns a prediction's ``variance`` into a log-odds interval."""

    def estimate(prediction: Any, level: float) -> Estimate:
        return Estimate.of(prediction.survival, variance(prediction), logit_interval, level)

    return Method(label, explanation, estimate)
