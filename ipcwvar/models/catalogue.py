"""Every model that the API, the commands and the pages offer. To add one, add an entry."""

from collections.abc import Iterable, Mapping
from typing import Any

from ipcwvar.errors import look_up
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.classifier.boosting import Boosting
from ipcwvar.models.cox.model import Cox
from ipcwvar.models.estimate import Method
from ipcwvar.models.hazard.model import Blend, PiecewiseHazard
from ipcwvar.models.model import Model
from ipcwvar.models.regression.aft import LogLogistic, Weibull
from ipcwvar.models.regression.logistic import Logistic

MODELS: dict[str, type[Model]] = {
    "blend": Blend,
    "hazard": PiecewiseHazard,
    "cox": Cox,
    "trees": BaggedTrees,
    "logistic": Logistic,
    "boosting": Boosting,
    "weibull": Weibull,
    "loglogistic": LogLogistic,
}
# The default model is the first of these that suits the request.
USUAL_MODELS: tuple[type[Model], ...] = (Blend, BaggedTrees, PiecewiseHazard)
# The blend's trees see only a part of a late entrant's time, and so add little.
USUAL_MODELS_WITH_DELAYED_ENTRY: tuple[type[Model], ...] = (PiecewiseHazard, Blend, BaggedTrees)
# The models and methods that are compared on cohorts like a user's table, beside their own.
RIVALS_ON_A_TABLE = (
    ("blend", "blend"),
    ("cox", "cox-delta"),
    ("trees", "ijk-stable"),
    ("trees", "ijk-awb-u"),
    ("trees", "bootstrap-fast"),
    ("trees", "jab-weighted"),
)
# The models of each group are shown together, in this order, in the thesis's figure.
_SHOWN_TOGETHER: list[tuple[type[Model], ...]] = [(Blend, BaggedTrees)]


def build_model(name: str, options: Mapping[str, object]) -> Model:
    """Return the model of this name, with those of ``options`` that it declares.

    An option that is None stays at its default.
    """
    model_class = look_up("model", name, MODELS)
    declared = {option.name: options.get(option.name) for option in model_class.options}
    given = {option: value for option, value in declared.items() if value is not None}
    return model_class(**given)


def given_options(
    model_class: type[Model],
    flags: Mapping[str, object],
    options: Mapping[str, object] | Iterable[str] | None,
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Return the options that a user set, by name, and the ``flags`` that the model lacks.

    A flag is None or False if it was not given. Each of ``options`` must be the model's; they
    come by name, or as texts such as "max_depth=6".
    """
    declared = {option.name for option in model_class.options}
    given = {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
    values = {name: value for name, value in given.items() if name in declared}
    if isinstance(options, Mapping):
        for name, value in options.items():
            values[model_class.option_named(name).name] = value
    else:
        for assignment in [options] if isinstance(options, str) else options or ():
            name, _, text = assignment.partition("=")
            values[name] = model_class.option_named(name).parse(text)
    return values, tuple(name for name in given if name not in declared)


def is_catalogued(model: Model) -> bool:
    """Return whether a model is nothing more than its name and its declared options."""
    return type(model) is MODELS.get(model.name) and model == build_model(
        model.name, model.option_values
    )


def side_by_side(model: Model) -> list[Model]:
    """Return ``model`` itself, among any models that are shown with it, at their defaults."""
    for group in _SHOWN_TOGETHER:
        if type(model) in group:
            return [model if model_class is type(model) else model_class() for model_class in group]
    return [model]


def all_methods() -> dict[str, Method]:
    """Return the interval methods of all the models, by name."""
    methods: dict[str, Method] = {}
    for model_class in MODELS.values():
        methods.update(model_class.methods)
    return methods


def label_of(name: str) -> str:
    """Return the label of the model or the method of this name. A user's own has only its name."""
    labelled = MODELS.get(name) or all_methods().get(name)
    return labelled.label if labelled else name
