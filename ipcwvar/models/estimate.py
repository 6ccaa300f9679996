"""Predictions with their uncertainty, and the methods that work it out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.variance.intervals import Interval, logit_interval, normal_quantile, standard_error


@dataclass(frozen=True)
class Estimate:
    """One value a patient. The limits are NaN where the variance is not positive."""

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
        limits = interval(survival, standard_error(variance), level=level)
        return cls(survival, variance, *limits, np.full(len(survival), np.nan))

    @classmethod
    def scattered(cls, size: int, parts: Sequence[tuple[IntArray, "Estimate"]]) -> "Estimate":
        """Put each part at its positions; the rest are NaN."""
        whole = cls(*np.full((len(fields(cls)), size), np.nan))
        for positions, part in parts:
            for field in fields(cls):
                getattr(whole, field.name)[positions] = getattr(part, field.name)
        return whole

    def of_patient(self, position: int) -> "Estimate":
        return Estimate(*(getattr(self, field.name)[[position]] for field in fields(self)))

    @property
    def se(self) -> FloatArray:
        return standard_error(self.variance)


def never_rising(estimates: Sequence[Estimate]) -> list[Estimate]:
    """Sort each patient's values over rising horizons. That never takes them further from a
    falling truth (Chernozhukov, Fernández-Val and Galichon, 2009).
    """

    def falling(name: str) -> FloatArray:
        values = np.array([getattr(own, name) for own in estimates])
        return np.where(np.isnan(values).any(axis=0), values, -np.sort(-values, axis=0))

    survival = falling("survival")
    lower, upper = np.minimum(falling("lower"), survival), np.maximum(falling("upper"), survival)
    return [
        replace(own, survival=survival[at], lower=lower[at], upper=upper[at])
        for at, own in enumerate(estimates)
    ]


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
        reach = (
            np.nan
            if self.errors is None
            else normal_quantile(level) * float(np.linalg.norm(self.errors))
        )
        return self.value, self.value - reach, self.value + reach


@dataclass(frozen=True)
class Method:
    """A way to an interval. ``function`` takes a model's `Prediction` and the level."""

    label: str
    explanation: str
    function: Callable[[Any, float], Estimate]
    extra_trees: Callable[[float], float] = lambda _: 0  # grown beyond a forest of this size
    on_request: bool = False  # too slow to run beside the others unasked


def logit_method(label: str, explanation: str, variance: Callable[[Any], FloatArray]) -> Method:
    """A method that turns a prediction's ``variance`` into an interval on the log-odds scale."""

    def estimate(prediction: Any, level: float) -> Estimate:
        return Estimate.of(prediction.survival, variance(prediction), logit_interval, level)

    return Method(label, explanation, estimate)
