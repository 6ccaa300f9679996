"""One model's estimators side by side: how wide, how often right, and at what cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ipcwvar.models.catalogue import all_methods, label_of
from ipcwvar.simulation.grades import closest_to_zero, coverage_text, grade
from ipcwvar.simulation.measures import Measures, limits_of, methods_in, models_in
from ipcwvar.simulation.smooth_statistics import Value

# Coverages that differ by less than this, beyond their margins, are not worth telling apart.
COVERAGE_THAT_MATTERS = 0.03


class Work(NamedTuple):
    """What one study's prediction and interval take, such as 2,500 trees."""

    amount: int
    unit: str  # in the plural

    def __str__(self) -> str:
        return f"{self.amount:,} {self.unit.removesuffix('s') if self.amount == 1 else self.unit}"


@dataclass(frozen=True, eq=False)
class Estimator:
    """A method's measures in one run."""

    method: str
    values: Mapping[str, Value]
    n_studies: int
    work: Work

    @property
    def label(self) -> str:
        """The method's short name."""
        return label_of(self.method)

    @property
    def full_name(self) -> str:
        """What the label stands for, or "" if it needs no spelling out."""
        method = all_methods().get(self.method)
        return method.full_name if method else ""

    @property
    def reads_the_forest_only(self) -> bool:
        """Whether it comes from a forest, and grows no further trees."""
        method = all_methods().get(self.method)
        return self.work.unit == "trees" and (method is None or method.is_cheap)

    @property
    def mrb(self) -> Value:
        """By how many percent its mean standard error exceeds the real spread."""
        return self.values["mrb"]

    @property
    def coverage(self) -> float:
        """How often its interval holds the truth."""
        return self.values["coverage"].estimate

    @property
    def coverage_with_margin(self) -> str:
        """The coverage as it is shown, such as "92% (±4)"."""
        return coverage_text(self.values["coverage"], self.n_studies)

    @property
    def coverage_limits(self) -> tuple[float, float]:
        """The coverage less and plus its margin."""
        return limits_of("coverage", self.values["coverage"], self.n_studies)

    def covers_clearly_less_than(self, coverage: float) -> bool:
        """Return whether it falls short of a coverage, beyond chance and by enough to matter."""
        return self.coverage_limits[1] < coverage - COVERAGE_THAT_MATTERS


@dataclass(frozen=True, eq=False)
class Scoreboard:
    """A model's measures in one run, and its estimators'."""

    model: Mapping[str, Value]
    estimators: list[Estimator]
    level: float
    n_studies: int
    n_patients: int = 1

    @classmethod
    def of(
        cls,
        measures: Measures,
        studies_by_method: Mapping[str, int],
        level: float,
        n_patients: int = 1,
        fits_by_method: Mapping[str, int] = {},
    ) -> "Scoreboard":
        """Return the board of some measures. A method without trees costs ``fits_by_method``."""
        estimators = []
        for method in methods_in(measures):
            values = measures[method]
            work = Work(fits_by_method.get(method, 1), "fits")
            if "trees" in values:
                work = Work(round(values["trees"].estimate), "trees")
            estimators.append(Estimator(method, values, studies_by_method[method], work))
        model = measures[models_in(measures)[0]]
        return cls(model, estimators, level, max(studies_by_method.values()), n_patients)

    def __getitem__(self, method: str) -> Estimator:
        return next(estimator for estimator in self.estimators if estimator.method == method)

    @property
    def closest(self) -> list[Estimator]:
        """The estimator whose width is closest to the real spread, then any too close to call."""
        mrb = {estimator.method: estimator.mrb for estimator in self.estimators}
        return [self[method] for method in closest_to_zero(mrb)]

    @property
    def best(self) -> Estimator | None:
        """The estimator to use, or None if the predictions do not vary.

        Of those that are about as wide as they should be, it is the cheapest that does not
        clearly hold the truth less often than another.
        """
        closest = self.closest
        if not closest:
            return None
        best_grade = grade(closest[0].mrb.estimate)
        finalists = closest[:1]
        if best_grade != "poor":
            finalists = [one for one in self.estimators if grade(one.mrb.estimate) == best_grade]
        surely_reached = min(max(one.coverage_limits[0] for one in finalists), self.level)
        finalists = [one for one in finalists if not one.covers_clearly_less_than(surely_reached)]
        return min(finalists, key=lambda one: (one.work.amount, abs(one.mrb.estimate)))

    def safer_than(self, estimator: Estimator) -> Estimator | None:
        """Return the narrowest estimator that makes up for this one's low coverage, if any does."""
        safer = [
            rival
            for rival in self.estimators
            if estimator.covers_clearly_less_than(min(rival.coverage_limits[0], self.level))
        ]
        return min(safer, key=lambda rival: rival.values["width"].estimate, default=None)
