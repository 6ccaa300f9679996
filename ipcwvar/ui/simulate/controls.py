"""The Simulate page's controls. Each is bound to the URL parameter of its key."""

from dataclasses import replace
from typing import Any, NamedTuple

import streamlit as st

from ipcwvar.errors import InputError
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.models.bagging.model import PRESET, TREES
from ipcwvar.models.catalogue import MODELS, build_model
from ipcwvar.models.model import Model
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

# The dashboard's limits, which the command line does not have.
N_RANGE = (50, 5000)
TREES_RANGE = (20, 8000)
REPLICATES_RANGE = (10, 5000)
PANEL_RANGE = (0, 100)

_YES_OR_NO = (0, 1)
_PATIENT_RANGES = {  # by URL parameter, in the order of COVARIATES
    "age": (18.0, 95.0),
    "hypertension": _YES_OR_NO,
    "bmi": (12.0, 50.0),
    "diabetes": _YES_OR_NO,
    "kinase": (30.0, 8000.0),
}
_DEFAULT = Scenario()


class SimulationRequest(NamedTuple):
    """What the controls of the Simulate page ask for."""

    scenario: Scenario
    replicates: int
    sharpens: bool  # lean replicates follow the usual ones
    series: Series | None  # to show in the scenario's place


class _View(NamedTuple):
    swept_setting: str | None = None
    swept_values: str = ""  # as they were typed
    compares_models: bool = False


def simulation_controls() -> SimulationRequest:
    """Draw all the controls, and return what they ask for. A bad link raises `InputError`."""
    controls = UrlControls(st.session_state.pop("open in simulate", None))
    view = _view_controls(controls)
    with st.sidebar:
        sliders_area = st.container()
        run_area = st.expander("Run and methods")
        population_area = st.expander("Population and patient")
        model_area = st.expander("Model")

    # The population and the model are read first, since they decide which sliders apply.
    with population_area:
        population, panel, patient = _population_controls(controls)
    is_fixed = population != "thesis"  # the others fix their own censoring and events
    with model_area:
        model_name = _model_control(controls)
    model_class = MODELS[model_name]
    with sliders_area:
        preset = _preset_control(controls, model_class)
        censoring, events, shape = _outcome_sliders(controls, view.swept_setting, is_fixed=is_fixed)
        n, n_trees = _size_sliders(controls, view.swept_setting, model_class)
        censoring_type, censoring_model = _censoring_controls(
            controls, has_weights=model_class.abilities.weights, is_fixed=is_fixed
        )
    with model_area:
        option_values: dict[str, object] = {"preset": preset, "trees": n_trees}
        for option in model_class.options:
            if option.name not in option_values:
                option_values[option.name] = _option_control(controls, option)
    with run_area:
        replicates = _replicates_control(controls)
        sharpens = _sharpening_control(controls)
        methods = _methods_control(controls, model_class)
        level, seed = _level_and_seed_controls(controls)
    controls.refuse_if_invalid()

    scenario = Scenario(
        censoring=censoring,
        events=events,
        shape=shape,
        n=n,
        model=build_model(model_name, option_values),
        methods=methods,
        population=population,
        patient=patient,
        panel=panel,
        level=level,
        seed=seed,
        censoring_type=censoring_type,
        censoring_model=censoring_model,
    )
    series = None
    if view.swept_setting:
        # No figure of a sweep needs the comparator or the test set.
        series = sweep(replace(scenario, is_lean=True), f"{view.swept_setting}={view.swept_values}")
        _require_within_limits(series)
    elif view.compares_models:
        series = side_by_side(scenario, n_trees)
    return SimulationRequest(scenario, replicates, sharpens, series)


def _view_controls(controls: UrlControls) -> _View:
    """Draw the choice among one scenario, a sweep, and models side by side."""
    # A link may spell a sweep as the command line does: sweep=SETTING=VALUES.
    linked_setting, _, linked_values = st.query_params.get("sweep", "").partition("=")
    if linked_values and linked_setting in SWEEPS and "sweep" not in st.session_state:
        controls.respell("sweep", linked_setting, SWEEPS[linked_setting])
        controls.respell("values", linked_values, linked_values)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        swept_setting = controls.choice(
            "Sweep",
            "sweep",
            SWEEPS,
            None,
            placeholder="None: one setting",
            width=230,
            help="See every method along one of the five sliders.",
            on_change=lambda: st.session_state.update(values=""),
        )
        if swept_setting:
            swept_values = controls.text(
                "At the values",
                "values",
                placeholder="The usual ones",
                width=230,
                help="Separated by commas.",
            )
            return _View(swept_setting, swept_values)
        compares_models = controls.toggle(
            "Models side by side", "compare", help="Every model on the same cohorts and patients."
        )
        return _View(compares_models=compares_models)


def _population_controls(controls: UrlControls) -> tuple[str, int, tuple[float, ...]]:
    """Return the population's name, the size of the panel, and the one patient's covariates."""
    population = controls.choice(
        "Population",
        "population",
        POPULATIONS,
        "thesis",
        help=(
            "The thesis's, or one of the five of Ben Arie and Gorfine, which fix their own"
            " censoring and events."
        ),
    )
    panel = controls.number(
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
    if panel or population != "thesis":
        return population, panel, REFERENCE_PATIENT
    return population, panel, _patient_controls(controls)


def _patient_controls(controls: UrlControls) -> tuple[float, ...]:
    covariates = []
    for label, key, default in zip(COVARIATES, _PATIENT_RANGES, REFERENCE_PATIENT, strict=True):
        limits = _PATIENT_RANGES[key]
        if limits == _YES_OR_NO:
            value = float(controls.toggle(label, key))
        else:
            value = controls.number(
                st.number_input, label, key, limits, default, step=1.0, format="%.0f"
            )
        covariates.append(value)
    return tuple(covariates)


def _model_control(controls: UrlControls) -> str:
    labels = {name: model_class.label for name, model_class in MODELS.items()}
    explanation = widgets.explained(MODELS.values())
    return controls.choice("Model", "model", labels, _DEFAULT.model.name, help=explanation)


def _preset_control(controls: UrlControls, model_class: type[Model]) -> str:
    return controls.segments(
        "Preset",
        "preset",
        dict(sorted((PRESET.choices or {}).items())),
        "published",
        help=PRESET.help,
        disabled=PRESET not in model_class.options,
    )


def _outcome_sliders(
    controls: UrlControls, swept_setting: str | None, *, is_fixed: bool
) -> tuple[float, float, float]:
    """Return the censoring proportion, the event proportion and the Weibull shape."""
    censoring = controls.number(
        st.slider,
        "Censoring proportion",
        "censoring",
        CENSORING_RANGE,
        _DEFAULT.censoring,
        help="The share of all patients who are censored before the horizon.",
        step=0.01,
        disabled=is_fixed or swept_setting == "censoring",
    )
    events = controls.number(
        st.slider,
        "Event proportion",
        "events",
        EVENTS_RANGE,
        _DEFAULT.events,
        help="The share of all patients seen to have the event by the horizon.",
        step=0.01,
        disabled=is_fixed or swept_setting == "events",
    )
    shape = controls.number(
        st.slider,
        "Weibull shape (k)",
        "shape",
        SHAPE_RANGE,
        _DEFAULT.shape,
        step=0.05,
        disabled=is_fixed or swept_setting == "shape",
        help="Above 1 the hazard rises with time; below 1 it falls.",
    )
    if is_fixed:  # these do not apply, so they must not make another cache entry
        censoring = _DEFAULT.censoring
        events = _DEFAULT.events
        shape = _DEFAULT.shape
    # A slider that is swept cannot be moved, so it must not make the two shares add up to too much.
    if swept_setting == "censoring":
        censoring = CENSORING_RANGE[0]
    if swept_setting == "events":
        events = EVENTS_RANGE[0]
    return censoring, events, shape


def _size_sliders(
    controls: UrlControls, swept_setting: str | None, model_class: type[Model]
) -> tuple[int, int]:
    """Return the number of training patients and the number of trees."""
    n = controls.number(
        st.slider,
        "Training patients (n)",
        "n",
        N_RANGE,
        _DEFAULT.n,
        disabled=swept_setting == "n",
        help="The size of each simulated cohort. The thesis has 499, 999 and 1999.",
    )
    n_trees = controls.number(
        st.slider,
        "Trees (B)",
        "trees",
        TREES_RANGE,
        DEFAULT_TREES,
        step=10,
        disabled=TREES not in model_class.options or swept_setting == "trees",
        help="Trees in each forest. The thesis has 500 to 4,000.",
    )
    return n, n_trees


def _censoring_controls(
    controls: UrlControls, *, has_weights: bool, is_fixed: bool
) -> tuple[str, str]:
    """Return the type of censoring that is simulated, and the model for the censoring weights."""
    explanations = [f"**{kind.label}:** {kind.explanation}" for kind in CENSORING_TYPES.values()]
    censoring_type = controls.choice(
        "Type of censoring",
        "censoring_type",
        {name: kind.label for name, kind in CENSORING_TYPES.items()},
        _DEFAULT.censoring_type,
        disabled=is_fixed,
        help="\n\n".join(explanations),
    )
    censoring_model = controls.choice(
        "Censoring weights",
        "censoring_model",
        CENSORING_MODELS,
        _DEFAULT.censoring_model,
        disabled=not has_weights,
        help="The Cox model lets the weights depend on the covariates.",
    )
    if is_fixed:
        censoring_type = _DEFAULT.censoring_type
    return censoring_type, censoring_model


def _option_control(controls: UrlControls, option: Option) -> object:
    """Draw the widget that suits one of a model's options, and return its value."""
    key = option.url or option.name
    texts: dict[str, Any] = {"help": option.help, "placeholder": option.unset}
    if option.limits:
        return controls.number(st.number_input, option.label, key, option.limits, None, **texts)
    if option.choices:
        return controls.choice(option.label, key, option.choices, None, **texts)
    return controls.toggle(option.label, key, help=option.help)


def _replicates_control(controls: UrlControls) -> int:
    return controls.number(
        st.number_input,
        "Replicates",
        "replicates",
        REPLICATES_RANGE,
        DEFAULT_REPLICATES,
        step=100,
        help="Simulated cohorts. Raising it reuses those that are done.",
    )


def _sharpening_control(controls: UrlControls) -> bool:
    return controls.toggle(
        "Sharpen afterwards",
        "sharpen",
        default=True,
        help=(
            "While the server has nothing else to do, add lean replicates. They skip the test"
            " set, and the slow methods if there are others, but narrow every method's margin."
        ),
    )


def _methods_control(controls: UrlControls, model_class: type[Model]) -> tuple[str, ...]:
    """Return the chosen methods in the model's order, whatever the order of the clicks."""
    chosen = controls.several(
        "Methods",
        "methods",
        {name: method.label for name, method in model_class.methods.items()},
        placeholder="The usual ones",
        help=widgets.explained(model_class.methods.values()),
    )
    return tuple(name for name in model_class.methods if name in chosen)


def _level_and_seed_controls(controls: UrlControls) -> tuple[float, int]:
    level = controls.number(
        st.slider,
        "Confidence level",
        "level",
        widgets.LEVEL_RANGE,
        _DEFAULT.level,
        step=0.01,
        help=widgets.LEVEL_HELP,
    )
    seed = controls.number(
        st.number_input, "Seed", "seed", widgets.SEED_RANGE, 0, help=widgets.SEED_HELP
    )
    return round(level, widgets.LEVEL_DIGITS), seed


def _require_within_limits(series: Series) -> None:
    """Refuse a sweep whose values go beyond the end of their slider."""
    highest = {"n": N_RANGE[1], "trees": TREES_RANGE[1]}.get(series.setting)
    if highest and max(series.labels) > highest:
        raise InputError(
            f"On the dashboard, “{SWEEPS[series.setting]}” goes up to {highest:,}. Lower the"
            " sweep's values, or run it with the command ipcwvar simulate."
        )
