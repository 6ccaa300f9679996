"""The choice of model and method, drawn from what each model declares."""

from typing import Any, Literal

import streamlit as st

from ipcwvar.analysis.settings import Settings, default_model
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.models.catalogue import MODELS, build_model, label_of
from ipcwvar.models.model import Model
from ipcwvar.models.options import Option
from ipcwvar.ui.common.choices import model_choices
from ipcwvar.ui.common.controls import MODEL
from ipcwvar.ui.common.widgets import (
    LEVEL_DIGITS,
    LEVEL_HELP,
    LEVEL_RANGE,
    SEED_HELP,
    SEED_RANGE,
    explained,
)
from ipcwvar.ui.upload.selection import CohortSelection

_THESIS_CHOICES = {"model": "trees", "preset": "published", "method": "ijk-awb-u"}


def analysis_controls(selection: CohortSelection) -> Settings:
    """Draw the controls for the model, its options and its intervals, and return the settings."""
    _thesis_switch()
    choices = model_choices()
    method_area = st.container()  # stays in view, above the folded controls
    with st.expander(MODEL):
        model_name = st.selectbox(
            "Model",
            list(MODELS),
            format_func=label_of,
            help=explained(MODELS.values()),
            **choices.bind("model", _default_model_name(selection)),
        )
        model_class = MODELS[model_name]
        option_values = {
            option.name: _option_control(option, getattr(model_class, option.name))
            for option in model_class.options
            if not option.for_experiments
        }
        tune = model_class.abilities.tuning and _tuning_control()
        censoring_model = Settings.censoring_model
        if model_class.abilities.weights:
            censoring_model = censoring_control()
        level, seed = level_and_seed_controls()
    model = build_model(model_name, option_values)
    with method_area:
        method = _method_control(model)
    return Settings(
        selection.horizons,
        model,
        method=method,
        level=level,
        seed=seed,
        censoring_model=censoring_model,
        tune=tune,
    )


def shared_settings(selection: CohortSelection, model_name: str | None = None) -> Settings:
    """Return the Patients page's settings for a model, so that the Curves page shares its fit."""
    chosen = model_choices().values
    model = build_model(model_name or _default_model_name(selection), chosen)
    level = round(chosen.get("level", Settings.level), LEVEL_DIGITS)
    seed = chosen.get("seed", Settings.seed)
    return Settings(selection.horizons, model, model.default_method, level, seed)


def level_control() -> float:
    """Draw the slider for the confidence level, and return the level."""
    binding = model_choices().bind("level", Settings.level)
    level = st.slider("Confidence level", *LEVEL_RANGE, step=0.01, help=LEVEL_HELP, **binding)
    return round(level, LEVEL_DIGITS)


def level_and_seed_controls() -> tuple[float, int]:
    """Draw the controls for the confidence level and the seed, and return both."""
    level = level_control()
    binding = model_choices().bind("seed", Settings.seed)
    seed = st.number_input("Seed", *SEED_RANGE, help=SEED_HELP, **binding)
    return level, seed


def censoring_control(width: int | Literal["stretch"] = "stretch") -> str:
    """Draw the choice of censoring weights, and return the name of their model."""
    return st.selectbox(
        "Censoring weights",
        list(CENSORING_MODELS),
        format_func=CENSORING_MODELS.__getitem__,
        width=width,
        help="Choose the Cox model if who leaves the study depends on the covariates.",
        **model_choices().bind("censoring_model", Settings.censoring_model),
    )


def _default_model_name(selection: CohortSelection) -> str:
    return default_model(delayed_entry=selection.cohort.outcome.entry is not None)


def _thesis_switch() -> None:
    """Draw a switch that makes the thesis's choices, and restores the visitor's when turned off."""
    chosen = model_choices().values

    def switch() -> None:
        replaced = {name: chosen.pop(name) for name in _THESIS_CHOICES if name in chosen}
        if st.session_state["thesis"]:
            chosen.update(_THESIS_CHOICES, before_the_thesis=replaced)
        else:
            chosen.update(chosen.pop("before_the_thesis", {}))

    st.session_state["thesis"] = _THESIS_CHOICES.items() <= chosen.items()
    st.toggle(
        "The thesis's analysis",
        key="thesis",
        on_change=switch,
        help="Bagged trees on censoring weights as in Butt (2024), with IJK-AWB-U intervals.",
    )


def _option_control(option: Option, default: object) -> object:
    """Draw the widget that suits one of a model's options, and return its value."""
    arguments: dict[str, Any] = {"help": option.help, **model_choices().bind(option.name, default)}
    if option.limits:
        lowest, highest = option.limits
        return st.number_input(
            option.label, lowest, highest, value=None, placeholder=option.unset, **arguments
        )
    if option.choices:
        return st.selectbox(
            option.label, list(option.choices), format_func=option.choices.__getitem__, **arguments
        )
    return st.toggle(option.label, **arguments)


def _tuning_control() -> bool:
    return st.toggle(
        "Tune the trees",
        help=(
            "The thesis's grid search on the cross-validated Brier score. Settings tuned for"
            " accuracy can lower coverage."
        ),
        **model_choices().bind("tune", False),
    )


def _method_control(model: Model) -> str:
    """Return the interval method, which the visitor chooses if the model has several."""
    method_names = list(model.methods)
    if len(method_names) <= 1:
        return model.default_method
    return st.selectbox(
        "Interval method",
        method_names,
        format_func=lambda name: model.methods[name].label,
        help=explained(model.methods.values()),
        **model_choices().bind("method", model.default_method, among=method_names),
    )
