"""What a user can say about an analysis."""

from dataclasses import dataclass

from ipcwvar.models.model import Model


@dataclass(frozen=True)
class Settings:
    tau: float
    model: Model
    method: str | None = None
    level: float = 0.95
    seed: int = 0
    censoring_model: str = "kaplan-meier"
    tune: bool = False
