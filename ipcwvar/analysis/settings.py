"""What a user can say about an analysis."""

from collections.abc import Callable
from dataclasses import dataclass

from ipcwvar.models.catalogue import USUAL_MODELS, USUAL_MODELS_WITH_DELAYED_ENTRY
from ipcwvar.models.model import Model


@dataclass(frozen=True)
class Settings:
    """The choices that, with a cohort, make an analysis."""

    tau: float | tuple[float, ...]  # the horizon, or several
    model: Model
    method: str | None = None  # None is the model's default
    level: float = 0.95
    seed: int = 0
    censoring_model: str = "kaplan-meier"
    tune: bool = False


def default_model(
    *, delayed_entry: bool = False, suits: Callable[[type[Model]], bool] = lambda _: True
) -> str:
    """Return the name of the first usual model that ``suits``, or else of the very first."""
    models = USUAL_MODELS_WITH_DELAYED_ENTRY if delayed_entry else USUAL_MODELS
    return next(filter(suits, models), models[0]).name
