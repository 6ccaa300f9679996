"""The choice of model and method, drawn from what each model declares."""

from typing import Any

import streamlit as st

from ipcwvar.analysis.settings import Settings
from ipcwvar.data.training import CENSORING_MODELS
from ipcwvar.models.catalogue import MODELS, build_model, label_of
from ipcwvar.models.options import Option
from ipcwvar.ui.common.choices import model_choices
from ipcwvar.ui.common.controls import MODEL
from ipcwvar.ui.common.widgets import LEVEL_HELP, SEED_HELP, explained


def level_and_seed() -> tuple[float, int]:
    bind = model_choices().bind
    level = st.slider(
        "Confidence level", 0.5, 0.99, step=0.01, help=LEVEL_HELP, **bind("level", 0.95)
    )
    return round(level, 4), st.number_input("Seed", 0, 2**32 - 1, help=SEED_HELP, **bind("seed", 0))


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


def analysis_controls(tau: float) -> Settings:
    bind, in_view = model_choices().bind, st.container()
    with st.expander(MODEL):
        name = st.selectbox(
            "Model",
            list(MODELS),
            format_func=label_of,
            help=explained(MODELS.values()),
            **bind("model", next(iter(MODELS))),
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
        censoring = Settings.censoring_model
        if kind.abilities.weights:
            censoring = st.selectbox(
                "Censoring weights",
                list(CENSORING_MODELS),
                format_func=CENSORING_MODELS.__getitem__,
                help="Choose the Cox model if who leaves the study depends on the covariates.",
                **bind("censoring_model", censoring),
            )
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
        tau, model, method=method, level=level, seed=seed, censoring_model=censoring, tune=tune
    )
