"""Raw results of a simulation, one row a replicate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.models.estimate import Estimate, RawVariance
from ipcwvar.store import Arrays

_SMALLEST_PROBABILITY = 1e-300  # a truth that underflows to 0 counts as the lowest limit there is
METHOD_QUANTITIES = ("variance", "lower", "upper")


@dataclass(frozen=True)
class Replicates:
    """A simulation's raw results, as arrays with a row for each replicate. A failed fit holds NaN.

    An array is named "model or method/quantity". A model has a "survival" for each patient and a
    "brier" score, a method has `METHOD_QUANTITIES` for each patient, and "forest/trees" is B.
    Lean replicates have no Brier score, no comparator and only the cheap methods. Where the
    variance is split, a method also has its "raw_variance" and the "noise" in that.
    """

    arrays: Arrays

    def __len__(self) -> int:
        """Return the number of replicates."""
        any_array = next(iter(self.arrays.values()), ())
        return len(any_array)

    @classmethod
    def joined(cls, parts: Sequence["Replicates"]) -> "Replicates":
        """Return the replicates of all ``parts``, in order."""
        batches = [batch.arrays for batch in parts if len(batch)]
        if not batches:
            return cls({})
        return cls(
            {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
        )

    def chosen(self, rows: slice | IntArray | BoolArray) -> "Replicates":
        """Return the replicates that ``rows`` picks out, as it would from an array."""
        return Replicates({name: values[rows] for name, values in self.arrays.items()})

    def first(self, count: int) -> "Replicates":
        """Return the first ``count`` replicates, or all if there are fewer."""
        return self.chosen(slice(count))

    def made_lean(self, methods: Sequence[str]) -> "Replicates":
        """Return what lean replicates with these ``methods`` would hold of the same cohorts."""
        if not len(self):
            return self
        names = ["forest/trees", f"{self.models[0]}/survival"]
        names += [f"{method}/{quantity}" for method in methods for quantity in METHOD_QUANTITIES]
        return Replicates({name: self.arrays[name] for name in names})

    def of_patients(self, columns: slice) -> "Replicates":
        """Return the replicates of only some of the patients who were predicted."""
        return Replicates(
            {
                name: values[:, columns] if values.ndim > 1 else values
                for name, values in self.arrays.items()
            }
        )

    def with_prefix(self, prefix: str) -> Arrays:
        """Return the arrays with ``prefix`` before each name, to share a file with others."""
        return {prefix + name: values for name, values in self.arrays.items()}

    def under_prefix(self, prefix: str) -> "Replicates":
        """Return the replicates that `with_prefix` gave this prefix, which may be none."""
        names = [name for name in self.arrays if name.startswith(prefix)]
        return Replicates({name.removeprefix(prefix): self.arrays[name] for name in names})

    def has(self, owner: str, quantity: str) -> bool:
        """Return whether the replicates hold this quantity of the model or method ``owner``."""
        return f"{owner}/{quantity}" in self.arrays

    def get(self, owner: str, quantity: str) -> FloatArray:
        """Return a quantity of the model or method ``owner``, with a row for each replicate."""
        return self.arrays[f"{owner}/{quantity}"]

    @property
    def models(self) -> list[str]:
        """The names of the models: that under study, then any comparator."""
        return self._owners_of("survival")

    @property
    def methods(self) -> list[str]:
        """The names of the interval methods."""
        return self._owners_of("variance")

    def succeeded(self, model: str) -> "Replicates":
        """Return the replicates in which ``model`` could be fitted."""
        is_fitted = np.asarray(np.isfinite(self.get(model, "survival")).all(axis=1))
        if is_fitted.all():
            return self
        return self.chosen(is_fitted)

    def standard_errors(self, method: str) -> FloatArray:
        """Return a method's SEs, shape (replicates, patients); 0 for a negative variance or NaN."""
        return np.sqrt(np.fmax(self.get(method, "variance"), 0))

    def covers(self, method: str, target: FloatArray) -> FloatArray:
        """Return 1 where a method's interval holds ``target``, else 0: (replicates, patients).

        A negative variance has no interval, and so does not cover.
        """
        target = target.clip(min=_SMALLEST_PROBABILITY)
        is_inside = (self.get(method, "lower") <= target) & (target <= self.get(method, "upper"))
        return is_inside.astype(np.float64)

    def _owners_of(self, quantity: str) -> list[str]:
        """Return the models or methods that have ``quantity``."""
        suffix = f"/{quantity}"
        return [name.removesuffix(suffix) for name in self.arrays if name.endswith(suffix)]


def one_replicate(
    models: Mapping[str, tuple[FloatArray, float | None]],
    estimates: Mapping[str, Estimate],
    trees: int = 0,
    raw_variances: Mapping[str, RawVariance] = {},
) -> Replicates:
    """Return the results of a single replicate.

    ``models`` holds each model's predictions and any Brier score, ``estimates`` each method's
    intervals, and ``trees`` the size of the forest, or 0 if there is none.
    """
    values: dict[str, FloatArray | float] = {"forest/trees": trees}
    for model, (survival, brier) in models.items():
        values[f"{model}/survival"] = survival
        if brier is not None:
            values[f"{model}/brier"] = brier
    for method, estimate in estimates.items():
        for quantity in METHOD_QUANTITIES:
            values[f"{method}/{quantity}"] = getattr(estimate, quantity)
    for method, raw in raw_variances.items():
        values[f"{method}/raw_variance"] = raw.total
        values[f"{method}/noise"] = raw.noise
    return Replicates({name: np.array([value], np.float64) for name, value in values.items()})
