"""Every model that the API, the commands and the pages offer. To add one, add an entry."""

from collections.abc import Mapping

from ipcwvar.errors import look_up
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.classifier.boosting import Boosting
from ipcwvar.models.estimate import Method
from ipcwvar.models.hazard.model import Blend, PiecewiseHazard
from ipcwvar.models.model import Model
from ipcwvar.models.regression.aft import LogLogistic, Weibull
from ipcwvar.models.regression.logistic import Logistic

MODELS: dict[str, type[Model]] = {
    "blend": Blend,
    "hazard": PiecewiseHazard,
    "trees": BaggedTrees,
    "logistic": Logistic,
    "boosting": Boosting,
    "weibull": Weibull,
    "loglogistic": LogLogistic,
}
USUAL_MODELS = ("blend", "trees", "hazard")  # the default is the first that suits
SIDE_BY_SIDE = ("blend", "trees")  # either is shown with the other in the thesis's figure


def build_model(name: str, options: Mapping[str, object]) -> Model:
    """It takes those of ``options`` that it declares. None leaves one at its default."""
    model = look_up("model", name, MODELS)
    own = {option.name: options.get(option.name) for option in model.options}
    return model(**{name: value for name, value in own.items() if value is not None})


def all_methods() -> dict[str, Method]:
    return {name: method for model in MODELS.values() for name, method in model.methods.items()}


def label_of(name: str) -> str:
    """The label of a model or a method."""
    return MODELS[name].label if name in MODELS else all_methods()[name].label
