"""What a user can say about an analysis."""

from collections.abc import Callable
from dataclasses import dataclass

from ipcwvar.models.catalogue import MODELS, USUAL_MODELS
from ipcwvar.models.model import Model


@dataclass(frozen=True)
class Settings:
    tau: float | tuple[float, ...]  # the horizon, or several
    model: Model
    method: str | None = None
    level: float = 0.95
    seed: int = 0
    censoring_model: str = "kaplan-meier"
    tune: bool = False


def default_model(
    *, delayed_entry: bool = False, suits: Callable[[type[Model]], bool] = lambda _: True
) -> str:
    """The first of the usual models that allows for the data, and that ``suits``."""
    usual = [MODELS[name] for name in USUAL_MODELS]
    able = [own for own in usual if own.abilities.delayed_entry or not delayed_entry]
    return next((own for own in (*able, *usual) if suits(own)), able[0]).name
