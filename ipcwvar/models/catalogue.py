"""Every model that pages and the command line offer, described once."""

from collections.abc import Callable
from dataclasses import dataclass

from ipcwvar.errors import look_up, require_count
from ipcwvar.models.aft import LogLogistic, Weibull
from ipcwvar.models.bagging import MAX_TREES, Bagging
from ipcwvar.models.boosting import Boosting
from ipcwvar.models.logistic import Logistic
from ipcwvar.models.model import Model
from ipcwvar.models.presets import PRESETS, TreeSettings


@dataclass(frozen=True)
class ModelChoice:
    """A model and its options, as plain values. Each model reads the options that concern it."""

    name: str = "trees"
    preset: str = "recommended"
    trees: TreeSettings = TreeSettings()
    splines: bool = False
    groups: int | None = None

    def __post_init__(self) -> None:
        look_up("model", self.name, MODELS)
        look_up("preset", self.preset, PRESETS)
        if self.trees.n_trees is not None:
            require_count("The number of trees", self.trees.n_trees, 2, MAX_TREES)
        if self.groups is not None:
            require_count("The number of jackknife groups", self.groups, 2)

    def build(self) -> Model:
        return MODELS[self.name].build(self)


@dataclass(frozen=True)
class ModelEntry:
    label: str
    explanation: str
    build: Callable[[ModelChoice], Model]


MODELS = {
    "trees": ModelEntry(
        "Bagged trees",
        "Decision trees on resamples drawn with the censoring weights.",
        lambda choice: Bagging(choice.preset, choice.trees),
    ),
    "logistic": ModelEntry(
        "Logistic regression",
        "Unpenalised logistic regression with the censoring weights.",
        lambda choice: Logistic(choice.groups, choice.splines),
    ),
    "boosting": ModelEntry(
        "Gradient boosting",
        "Histogram boosting with the censoring weights, tuned by cross-validation.",
        lambda choice: Boosting(choice.groups),
    ),
    "weibull": ModelEntry(
        "Weibull AFT",
        "An accelerated failure time model whose hazard only rises or only falls.",
        lambda _: Weibull(),
    ),
    "loglogistic": ModelEntry(
        "Log-logistic AFT",
        "An accelerated failure time model whose hazard may rise and then fall.",
        lambda _: LogLogistic(),
    ),
}
