"""The Simulate page's controls. Each is bound to the URL parameter of its key."""

from typing import Any, NamedTuple

import streamlit as st

from ipcwvar.errors import InputError
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.models.bagging.model import PRESET, TREES
from ipcwvar.models.catalogue import MODELS, build_model
from ipcwvar.models.options import Option
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.populations.thesis import COVARIATES, REFERENCE_PATIENT
from ipcwvar.simulation.scenario import (
    CENSORING_RANGE,
    DEFAULT_REPLICATES,
    DEFAULT_TREES,
    EVENTS_RANGE,
    POPULATIONS,
    SHAPE_RANGE,
    Scenario,
)
from ipcwvar.simulation.series import SWEEPS, Series, side_by_side, sweep
from ipcwvar.ui.common import widgets
from ipcwvar.ui.common.url_controls import UrlControls

N_RANGE, TREES_RANGE, REPLICATES_RANGE, PANEL_RANGE = (50, 5000), (20, 8000), (10, 5000), (0, 100)
_PATIENT_RANGES = {
    "age": (18.0, 95.0),
    "hypertension": (0, 1),
    "bmi": (12.0, 50.0),
    "diabetes": (0, 1),
    "kinase": (30.0, 8000.0),
}
_DEFAULT = Scenario()
SETTLED_AT = "settled at"  # the replicates that running on came to


def _option_control(bound: UrlControls, option: Option) -> Any:
    key, shared = option.url or option.name, {"help": option.help, "placeholder": option.unset}
    if option.limits:
        return bound.number(st.number_input, option.label, key, option.limits, None, **shared)
    if option.choices:
        return bound.choice(option.label, key, option.choices, None, **shared)
    return bound.toggle(option.label, key, help=option.help)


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


class Asked(NamedTuple):
    scenario: Scenario
    replicates: int
    series: Series | None  # to show in the scenario's place


def _view_controls(bound: UrlControls) -> tuple[str, bool]:
    """The sweep, as the command line spells it, and whether models stand side by side."""
    setting, _, values = st.query_params.get("sweep", "").partition("=")
    if values and setting in SWEEPS and "sweep" not in st.session_state:  # as on the command line
        bound.respell("sweep", setting, SWEEPS[setting])
        bound.respell("values", values, values)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        setting = bound.choice(
            "Sweep",
            "sweep",
            SWEEPS,
            None,
            placeholder="None: one setting",
            width=230,
            help="See every method along one of the five sliders.",
            on_change=lambda: st.session_state.update(values=""),
        )
        if setting:
            typed = bound.text(
                "At the values",
                "values",
                placeholder="The usual ones",
                width=230,
                help="Separated by commas.",
            )
            return f"{setting}={typed}", False
        return "", bound.toggle(
            "Models side by side", "compare", help="Every model on the same cohorts and patients."
        )


def _censoring_controls(bound: UrlControls, *, has_weights: bool, is_fixed: bool) -> dict[str, Any]:
    kind = bound.choice(
        "Type of censoring",
        "censoring_type",
        {name: own.label for name, own in CENSORING_TYPES.items()},
        _DEFAULT.censoring_type,
        disabled=is_fixed,
        help="\n\n".join(f"**{own.label}:** {own.explanation}" for own in CENSORING_TYPES.values()),
    )
    weights = bound.choice(
        "Censoring weights",
        "censoring_model",
        CENSORING_MODELS,
        _DEFAULT.censoring_model,
        disabled=not has_weights,
        help="The Cox model lets the weights depend on the covariates.",
    )
    return {
        "censoring_type": _DEFAULT.censoring_type if is_fixed else kind,
        "censoring_model": weights,
    }


def _within_limits(series: Series) -> Series:
    most = {"n": N_RANGE[1], "trees": TREES_RANGE[1]}.get(series.setting)
    if most and max(series.labels) > most:
        raise InputError(
            f"On the dashboard, “{SWEEPS[series.setting]}” goes up to {most:,}. Lower the sweep's"
            " values, or run it with the command ipcwvar simulate."
        )
    return series


def simulation_controls() -> Asked:
    bound = UrlControls(st.session_state.pop("open in simulate", None))
    if SETTLED_AT in st.session_state:
        st.session_state["replicates"] = st.session_state.pop(SETTLED_AT)
    swept, compare = _view_controls(bound)
    swept_setting = swept.partition("=")[0]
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
            "Model",
            "model",
            {own: kind.label for own, kind in MODELS.items()},
            _DEFAULT.model.name,
            help=widgets.explained(MODELS.values()),
        )
    kind = MODELS[name]
    with sliders:
        preset = bound.segments(
            "Preset",
            "preset",
            dict(sorted((PRESET.choices or {}).items())),
            "published",
            help=PRESET.help,
            disabled=PRESET not in kind.options,
        )
        censoring = bound.number(
            st.slider,
            "Censoring proportion",
            "censoring",
            CENSORING_RANGE,
            _DEFAULT.censoring,
            help="The share of all patients who are censored before the horizon.",
            step=0.01,
            disabled=other or swept_setting == "censoring",
        )
        events = bound.number(
            st.slider,
            "Event proportion",
            "events",
            EVENTS_RANGE,
            _DEFAULT.events,
            help="The share of all patients seen to have the event by the horizon.",
            step=0.01,
            disabled=other or swept_setting == "events",
        )
        shape = bound.number(
            st.slider,
            "Weibull shape (k)",
            "shape",
            SHAPE_RANGE,
            _DEFAULT.shape,
            step=0.05,
            disabled=other or swept_setting == "shape",
            help="Above 1 the hazard rises with time; below 1 it falls.",
        )
        n = bound.number(
            st.slider,
            "Training patients (n)",
            "n",
            N_RANGE,
            _DEFAULT.n,
            disabled=swept_setting == "n",
            help="The size of each simulated cohort. The thesis has 499, 999 and 1999.",
        )
        n_trees = bound.number(
            st.slider,
            "Trees (B)",
            "trees",
            TREES_RANGE,
            DEFAULT_TREES,
            step=10,
            disabled=TREES not in kind.options or swept_setting == "trees",
            help="Trees in each forest. The thesis has 500 to 4,000.",
        )
        how_censored = _censoring_controls(
            bound, has_weights=kind.abilities.weights, is_fixed=other
        )
    with models:
        options = {"preset": preset, "trees": n_trees}
        for option in kind.options:
            if option.name not in options:
                options[option.name] = _option_control(bound, option)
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
            {own: method.label for own, method in kind.methods.items()},
            placeholder="The usual ones",
            help=widgets.explained(kind.methods.values()),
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
    # A slider that is swept cannot be moved, so it must not make the two shares add up to too much.
    censoring = CENSORING_RANGE[0] if swept_setting == "censoring" else censoring
    events = EVENTS_RANGE[0] if swept_setting == "events" else events
    ordered = tuple(method for method in kind.methods if method in methods)
    scenario = Scenario(
        censoring=censoring,
        events=events,
        shape=shape,
        n=n,
        model=build_model(name, options),
        methods=ordered,
        population=population,
        patient=patient,
        panel=panel,
        level=round(level, 4),
        seed=seed,
        **how_censored,
    )
    if swept:
        return Asked(scenario, replicates, _within_limits(sweep(scenario, swept)))
    return Asked(scenario, replicates, side_by_side(scenario, n_trees) if compare else None)
