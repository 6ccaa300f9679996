"""The choice of model and method, drawn from what each model declares."""

from typing import Any

import streamlit as st

from ipcwvar.analysis.settings import Settings, default_model
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.models.catalogue import MODELS, build_model, label_of
from ipcwvar.models.options import Option
from ipcwvar.ui.common.choices import model_choices
from ipcwvar.ui.common.controls import MODEL
from ipcwvar.ui.common.widgets import LEVEL_HELP, SEED_HELP, explained
from ipcwvar.ui.upload.selection import CohortSelection

_THESIS = {"model": "trees", "preset": "published", "method": "ijk-awb-u"}


def level_control() -> float:
    bound = model_choices().bind("level", Settings.level)
    return round(st.slider("Confidence level", 0.5, 0.99, step=0.01, help=LEVEL_HELP, **bound), 4)


def level_and_seed() -> tuple[float, int]:
    level, bound = level_control(), model_choices().bind("seed", Settings.seed)
    return level, st.number_input("Seed", 0, 2**32 - 1, help=SEED_HELP, **bound)


def _option_control(option: Option, default: Any) -> Any:
    shared = {"help": option.help, **model_choices().bind(option.name, default)}
    if option.limits:
        return st.number_input(
            option.label, *option.limits, None, placeholder=option.unset, **shared
        )
    if option.choices:
        label_for = option.choices.__getitem__
        return st.selectbox(option.label, list(option.choices), format_func=label_for, **shared)
    return st.toggle(option.label, **shared)


def thesis_switch() -> None:
    values = model_choices().values

    def switch() -> None:
        chosen = {name: values.pop(name) for name in _THESIS if name in values}
        if st.session_state["thesis"]:
            values.update(_THESIS, before_the_thesis=chosen)
        else:
            values.update(values.pop("before_the_thesis", {}))

    st.session_state["thesis"] = _THESIS.items() <= values.items()
    st.toggle(
        "The thesis's analysis",
        key="thesis",
        on_change=switch,
        help="Bagged trees on censoring weights as in Butt (2024), with IJK-AWB-U intervals.",
    )


def usual_settings(selection: CohortSelection, name: str | None = None) -> Settings:
    """Those of the Patients page under this model, so that both pages share one fit."""
    values = model_choices().values
    model = build_model(name or _usual_model(selection), values)
    level, seed = round(values.get("level", Settings.level), 4), values.get("seed", Settings.seed)
    return Settings(selection.horizons, model, model.default_method, level, seed)


def _usual_model(selection: CohortSelection) -> str:
    return default_model(delayed_entry=selection.cohort.outcome.entry is not None)


def censoring_control(width: Any = "stretch") -> str:
    return st.selectbox(
        "Censoring weights",
        list(CENSORING_MODELS),
        format_func=CENSORING_MODELS.__getitem__,
        width=width,
        help="Choose the Cox model if who leaves the study depends on the covariates.",
        **model_choices().bind("censoring_model", Settings.censoring_model),
    )


def analysis_controls(selection: CohortSelection) -> Settings:
    thesis_switch()
    bind, in_view = model_choices().bind, st.container()
    with st.expander(MODEL):
        name = st.selectbox(
            "Model",
            list(MODELS),
            format_func=label_of,
            help=explained(MODELS.values()),
            **bind("model", _usual_model(selection)),
        )
        kind = MODELS[name]
        values = {
            option.name: _option_control(option, getattr(kind, option.name))
            for option in kind.options
            if not option.for_experiments
        }
        tune = kind.abilities.tuning and st.toggle(
            "Tune the trees",
            help=(
                "The thesis's grid search on the cross-validated Brier score. Settings tuned for"
                " accuracy can lower coverage."
            ),
            **bind("tune", False),
        )
        censoring = censoring_control() if kind.abilities.weights else Settings.censoring_model
        level, seed = level_and_seed()
    model, methods = build_model(name, values), list(kind.methods)
    method = model.default_method
    if len(methods) > 1:
        method = in_view.selectbox(
            "Interval method",
            methods,
            format_func=lambda own: kind.methods[own].label,
            help=explained(kind.methods.values()),
            **bind("method", method, among=methods),
        )
    return Settings(
        selection.horizons,
        model,
        method=method,
        level=level,
        seed=seed,
        censoring_model=censoring,
        tune=tune,
    )
