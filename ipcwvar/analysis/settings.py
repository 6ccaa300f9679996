"""What a user can say about an analysis."""

from collections.abc import Callable
from dataclasses import dataclass

from ipcwvar.models.catalogue import USUAL_MODELS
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
    """Return the name of the first usual model that allows for the data, and that ``suits``.

    If none does both, one that suits comes first, so that its own refusal explains the conflict.
    """
    allow_for_the_data = [
        model for model in USUAL_MODELS if model.abilities.delayed_entry or not delayed_entry
    ]
    for model in (*allow_for_the_data, *USUAL_MODELS):
        if suits(model):
            return model.name
    return allow_for_the_data[0].name
