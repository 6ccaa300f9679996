"""The flags that choose a model and its options, and what they add up to."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from ipcwvar.cli.terminal import listed, say
from ipcwvar.errors import look_up

if TYPE_CHECKING:
    from ipcwvar.models.model import Model

MODEL_HELP = "blend, hazard, trees, logistic, boosting, weibull or loglogistic."
Splines = Annotated[bool, typer.Option("--splines", help="For logistic: add cubic splines.")]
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
    """For a command that names none: the first usual model that has all that was asked for."""
    from ipcwvar.analysis.settings import default_model

    def suits(kind: type["Model"]) -> bool:
        return (
            method in (None, *kind.methods)
            and set(options) <= {own.name for own in kind.options}
            and all(getattr(kind.abilities, name) for name in abilities)
        )

    return default_model(delayed_entry=delayed_entry, suits=suits)


def model_from_flags(
    name: str,
    flags: Mapping[str, object],
    options: list[str] | None,
    defaults: Mapping[str, object] | None = None,
) -> "Model":
    """``flags`` are by option, and None or False where they were not given."""
    from ipcwvar.models.catalogue import MODELS, build_model

    kind = look_up("model", name, MODELS)
    given = {key: value for key, value in flags.items() if value is not None and value is not False}
    for unused in [key for key in given if key not in {own.name for own in kind.options}]:
        say(f"Warning: --{unused} has no effect with --model {name}.")
    for text in listed(options):
        option, _, value = text.partition("=")
        given[option] = kind.option_named(option).parse(value)
    return build_model(name, {**(defaults or {}), **given})
