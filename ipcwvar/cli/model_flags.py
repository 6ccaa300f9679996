"""The flags that choose a model and its options, and what they add up to."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from ipcwvar.cli.terminal import listed, say
from ipcwvar.errors import look_up

if TYPE_CHECKING:
    from ipcwvar.models.model import Model

MODEL_HELP = "blend, hazard, cox, trees, logistic, boosting, weibull or loglogistic."
Splines = Annotated[
    bool, typer.Option("--splines", help="For cox and logistic: add cubic splines.")
]
Groups = Annotated[
    int | None, typer.Option(help="Jackknife this many groups, not single patients.")
]
Options = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Any other option of the model, such as max_depth=6."),
]


def implied_model(
    *, delayed_entry: bool, method: str | None, options: Iterable[str], abilities: Iterable[str]
) -> str:
    """Return the name of the first usual model that has all that the flags ask for."""
    from ipcwvar.analysis.settings import default_model

    def suits(model_class: type["Model"]) -> bool:
        return (
            method in (None, *model_class.methods)
            and set(options) <= _option_names(model_class)
            and all(getattr(model_class.abilities, ability) for ability in abilities)
        )

    return default_model(delayed_entry=delayed_entry, suits=suits)


def model_from_flags(name: str, flags: Mapping[str, object], options: list[str] | None) -> "Model":
    """Return the named model, and warn of each flag that it has no use for.

    ``flags`` are by option, and None or False where they were not given. ``options`` are the
    arguments of --option.
    """
    from ipcwvar.models.catalogue import MODELS, build_model, given_options

    given, unused = given_options(look_up("model", name, MODELS), flags, listed(options))
    for option in unused:
        say(f"Warning: --{option} has no effect with --model {name}.")
    return build_model(name, given)


def _option_names(model_class: type["Model"]) -> set[str]:
    return {option.name for option in model_class.options}
