"""The Patients page's choice of model and method."""

from typing import Any

import streamlit as st

from ipcwvar.models.catalogue import ModelChoice
from ipcwvar.models.methods import methods_of
from ipcwvar.models.presets import PRESETS, TreeSettings
from ipcwvar.models.training import CENSORING_MODELS
from ipcwvar.registry.options import Settings
from ipcwvar.ui import widgets

MOST_TREES = 12_000
TREES_KEY = "analysis trees"


def kept(name: str) -> dict[str, Any]:
    return {"key": f"analysis {name}", "persist_state": "session"}


def level_and_seed() -> tuple[float, int]:
    level = st.slider(
        "Confidence level", 0.5, 0.99, 0.95, 0.01, help=widgets.LEVEL_HELP, **kept("level")
    )
    return round(level, 4), st.number_input(
        "Seed", 0, 2**32 - 1, 0, help=widgets.SEED_HELP, **kept("seed")
    )


def analysis_controls(tau: float) -> Settings:
    in_view, folded = st.container(), st.expander("Model")
    with folded:
        name = st.selectbox(
            "Model",
            list(widgets.MODEL_LABELS),
            format_func=widgets.MODEL_LABELS.__getitem__,
            help=widgets.MODEL_HELP,
            **kept("model"),
        )
        choice, tune = ModelChoice(name), False
        if name == "trees":
            preset = st.segmented_control(
                "Preset",
                list(PRESETS),
                default="recommended",
                required=True,
                format_func=widgets.PRESET_LABELS.__getitem__,
                help=widgets.PRESET_HELP,
                width="stretch",
                **kept("preset"),
            )
            n_trees = st.number_input(
                "Trees (B)",
                10,
                MOST_TREES,
                None,
                500,
                placeholder="The preset's rule",
                help="More trees leave less Monte Carlo noise in the intervals.",
                **kept("trees"),
            )
            tune = st.toggle(
                "Tune the trees",
                help=(
                    "The thesis's grid search on the cross-validated Brier score. Settings tuned"
                    " for accuracy can lower coverage."
                ),
                **kept("tune"),
            )
            choice = ModelChoice(name, preset, TreeSettings(n_trees))
        elif "jackknife" in methods_of(name):
            splines = name == "logistic" and st.toggle(
                "Splines", help=widgets.SPLINES_HELP, **kept("splines")
            )
            groups = st.number_input(
                "Jackknife groups",
                2,
                1000,
                None,
                10,
                placeholder="No groups",
                help=widgets.GROUPS_HELP,
                **kept("groups"),
            )
            choice = ModelChoice(name, splines=splines, groups=groups)
        censoring = st.selectbox(
            "Censoring weights",
            list(CENSORING_MODELS),
            format_func=CENSORING_MODELS.__getitem__,
            help="Choose the Cox model if who leaves the study depends on the covariates.",
            **kept("censoring"),
        )
        level, seed = level_and_seed()
    methods, default = methods_of(name), choice.build().default_method
    with in_view:
        method = st.selectbox(
            "Interval method",
            methods,
            methods.index(default),
            widgets.METHOD_LABELS.__getitem__,
            help=widgets.method_help(methods),
            **kept(f"method {name} {default}"),
        )
    return Settings(tau, choice, method, level, seed, censoring, tune)
