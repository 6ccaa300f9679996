"""Raw results of a simulation, one line a replicate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.estimate import Estimate
from ipcwvar.store import Arrays

_SMALLEST_CHANCE = 1e-300  # a truth that underflows to 0 counts as the lowest limit there is
_INTERVAL_PARTS = ("variance", "lower", "upper")


@dataclass(frozen=True)
class Replicates:
    """Arrays named "model or method/quantity". A replicate that failed holds NaN."""

    arrays: Arrays

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values()), ()))

    def first(self, count: int) -> "Replicates":
        return Replicates({name: values[:count] for name, values in self.arrays.items()})

    def get(self, owner: str, quantity: str) -> FloatArray:
        return self.arrays[f"{owner}/{quantity}"]

    def owners(self, quantity: str) -> list[str]:
        names = (name.split("/") for name in self.arrays)
        return [owner for owner, own_quantity in names if own_quantity == quantity]

    @property
    def models(self) -> list[str]:
        """The model under study, then any comparator."""
        return self.owners("survival")

    @property
    def methods(self) -> list[str]:
        return self.owners("variance")

    def succeeded(self, model: str) -> "Replicates":
        rows = np.isfinite(self.get(model, "survival")).all(axis=1)
        return Replicates({name: values[rows] for name, values in self.arrays.items()})

    def standard_errors(self, method: str) -> FloatArray:
        """A negative variance counts as SE 0."""
        return np.sqrt(self.get(method, "variance").clip(min=0))

    def covers(self, method: str, target: FloatArray) -> FloatArray:
        """1 or 0; a negative variance has no interval, and so does not cover."""
        target = target.clip(min=_SMALLEST_CHANCE)
        inside = (self.get(method, "lower") <= target) & (target <= self.get(method, "upper"))
        return inside.astype(np.float64)

    @classmethod
    def joined(cls, parts: Sequence["Replicates"]) -> "Replicates":
        parts = [part for part in parts if len(part)]
        names = parts[0].arrays if parts else {}
        return cls({name: np.concatenate([p.arrays[name] for p in parts]) for name in names})


def one_replicate(
    models: Mapping[str, tuple[FloatArray, float]],
    estimates: Mapping[str, Estimate],
    trees: int = 0,
) -> Replicates:
    """From each model's (predictions, Brier score), each method's estimate, and B."""
    arrays: dict[str, FloatArray | float] = {"forest/trees": trees}
    for model, (survival, brier) in models.items():
        arrays |= {f"{model}/survival": survival, f"{model}/brier": brier}
    for method, estimate in estimates.items():
        arrays |= {f"{method}/{part}": getattr(estimate, part) for part in _INTERVAL_PARTS}
    return Replicates({name: np.array([value], np.float64) for name, value in arrays.items()})
