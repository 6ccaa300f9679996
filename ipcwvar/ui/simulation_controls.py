"""The Simulate page's controls. Each is bound to the URL parameter of its key."""

from typing import Any

import streamlit as st

from ipcwvar.models.bagging import FEATURE_RULES
from ipcwvar.models.catalogue import ModelChoice
from ipcwvar.models.methods import methods_of
from ipcwvar.models.presets import TreeSettings
from ipcwvar.simulation.scenario import (
    CENSORING_RANGE,
    DEFAULT_REPLICATES,
    EVENTS_RANGE,
    POPULATIONS,
    SHAPE_RANGE,
    Scenario,
)
from ipcwvar.simulation.thesis_population import COVARIATES, REFERENCE_PATIENT
from ipcwvar.ui import widgets
from ipcwvar.ui.url_controls import UrlControls

N_RANGE, TREES_RANGE, REPLICATES_RANGE, PANEL_RANGE = (50, 5000), (20, 8000), (10, 5000), (0, 100)
_PATIENT_RANGES = {
    "age": (18.0, 95.0),
    "hypertension": (0, 1),
    "bmi": (12.0, 50.0),
    "diabetes": (0, 1),
    "kinase": (30.0, 8000.0),
}
_DEFAULT = Scenario()


def _tree_settings(bound: UrlControls, n_trees: int) -> TreeSettings:
    def count(label: str, key: str, limits: tuple[int, int], explanation: str) -> Any:
        return bound.number(
            st.number_input, label, key, limits, None, placeholder="The preset's", help=explanation
        )

    unset = {"placeholder": "The preset's"}
    depth = count(
        "Maximum depth", "depth", (1, 20), "Deeper trees have less bias and more variance."
    )
    split = count("Smallest node to split", "split", (2, 1000), "In draws, not distinct patients.")
    leaf = count("Smallest leaf", "leaf", (1, 1000), "In draws, not distinct patients.")
    features = bound.choice(
        "Features tried at a split",
        "features",
        {rule: rule for rule in FEATURE_RULES},
        None,
        help="Of the number of covariates: its square root, its logarithm, or all.",
        **unset,
    )
    draws = bound.choice(
        "Feature draws",
        "draws",
        {"shared": "Shared", "separate": "Separate"},
        None,
        help="Shared: all trees try the same features at the same node, as in the thesis's code.",
        **unset,
    )
    return TreeSettings(n_trees, depth, split, leaf, features, draws and draws == "shared")


def _patient(bound: UrlControls) -> tuple[float, ...]:
    values = []
    for label, (key, limits), default in zip(
        COVARIATES, _PATIENT_RANGES.items(), REFERENCE_PATIENT, strict=True
    ):
        if limits == (0, 1):
            values.append(float(bound.toggle(label, key)))
        else:
            values.append(
                bound.number(st.number_input, label, key, limits, default, step=1.0, format="%.0f")
            )
    return tuple(values)


def simulation_controls() -> tuple[Scenario, int]:
    """Draw the sidebar; returns the scenario and its number of replicates."""
    bound = UrlControls(st.session_state.pop("open in simulate", None))
    with st.sidebar:
        sliders, more = st.container(), st.expander("Run and methods")
        people, models = st.expander("Population and patient"), st.expander("Model")
    with people:
        population = bound.choice(
            "Population",
            "population",
            POPULATIONS,
            "thesis",
            help=(
                "The thesis's, or one of the five of Ben Arie and Gorfine, which fix their own"
                " censoring and events."
            ),
        )
        panel = bound.number(
            st.number_input,
            "Patients in the panel",
            "panel",
            PANEL_RANGE,
            0,
            step=10,
            help=(
                "0 predicts one patient. A panel is drawn once from the population, and shows"
                " coverage against true risk."
            ),
        )
        other = population != "thesis"
        patient = REFERENCE_PATIENT if panel or other else _patient(bound)
    with models:
        name = bound.choice(
            "Model", "model", widgets.MODEL_LABELS, "trees", help=widgets.MODEL_HELP
        )
    with sliders:
        preset = bound.segments(
            "Preset",
            "preset",
            widgets.PUBLISHED_FIRST,
            "published",
            help=widgets.PRESET_HELP,
            disabled=name != "trees",
        )
        share = {"step": 0.01, "disabled": other}
        censoring = bound.number(
            st.slider,
            "Censoring proportion",
            "censoring",
            CENSORING_RANGE,
            _DEFAULT.censoring,
            help="The share of all patients who are censored before the horizon.",
            **share,
        )
        events = bound.number(
            st.slider,
            "Event proportion",
            "events",
            EVENTS_RANGE,
            _DEFAULT.events,
            help="The share of all patients seen to have the event by the horizon.",
            **share,
        )
        shape = bound.number(
            st.slider,
            "Weibull shape (k)",
            "shape",
            SHAPE_RANGE,
            _DEFAULT.shape,
            step=0.05,
            disabled=other,
            help="Above 1 the hazard rises with time; below 1 it falls.",
        )
        n = bound.number(
            st.slider,
            "Training patients (n)",
            "n",
            N_RANGE,
            _DEFAULT.n,
            help="The size of each simulated cohort. The thesis has 499, 999 and 1999.",
        )
        n_trees = bound.number(
            st.slider,
            "Trees (B)",
            "trees",
            TREES_RANGE,
            _DEFAULT.model.trees.n_trees,
            step=10,
            disabled=name != "trees",
            help="Trees in each forest. The thesis has 500 to 4,000.",
        )
    with models:
        choice = ModelChoice(
            name,
            preset if name == "trees" else "published",
            _tree_settings(bound, n_trees) if name == "trees" else TreeSettings(),
            name == "logistic" and bound.toggle("Splines", "splines", help=widgets.SPLINES_HELP),
            (
                bound.number(
                    st.number_input,
                    "Jackknife groups",
                    "groups",
                    (2, 1000),
                    None,
                    placeholder="No groups",
                    help=widgets.GROUPS_HELP,
                )
                if "jackknife" in methods_of(name)
                else None
            ),
        )
    with more:
        replicates = bound.number(
            st.number_input,
            "Replicates",
            "replicates",
            REPLICATES_RANGE,
            DEFAULT_REPLICATES,
            step=100,
            help="Simulated cohorts. Raising it reuses those that are done.",
        )
        methods = bound.several(
            "Methods",
            "methods",
            {m: widgets.METHOD_LABELS[m] for m in methods_of(name)},
            placeholder="The usual ones",
            help=widgets.method_help(methods_of(name)),
        )
        level = bound.number(
            st.slider,
            "Confidence level",
            "level",
            (0.5, 0.99),
            _DEFAULT.level,
            step=0.01,
            help=widgets.LEVEL_HELP,
        )
        seed = bound.number(
            st.number_input, "Seed", "seed", (0, 2**32 - 1), 0, help=widgets.SEED_HELP
        )
    bound.refuse_if_invalid()
    if other:  # these do not apply, so they must not make another cache entry
        censoring, events, shape = _DEFAULT.censoring, _DEFAULT.events, _DEFAULT.shape
    ordered = tuple(method for method in methods_of(name) if method in methods)
    return (
        Scenario(
            censoring,
            events,
            shape,
            n,
            choice,
            ordered,
            population,
            patient,
            panel,
            round(level, 4),
            seed,
        ),
        replicates,
    )
