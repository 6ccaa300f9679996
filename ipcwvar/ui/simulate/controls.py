"""The Simulate page's controls. Each has the URL parameter of its key.

One that would have no effect is not drawn, and is not in the address.
"""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import streamlit as st

from ipcwvar.errors import InputError
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.models.bagging.model import PRESET, TREES
from ipcwvar.models.catalogue import MODELS, all_methods, build_model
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
from ipcwvar.simulation.series import SIDE_BY_SIDE_PANEL, SWEEPS, Series, side_by_side, sweep
from ipcwvar.ui.common import widgets
from ipcwvar.ui.common.link import Link

# The dashboard's limits, which the command line does not have.
N_RANGE = (50, 5000)
TREES_RANGE = (20, 8000)
REPLICATES_RANGE = (10, 5000)
PANEL_RANGE = (0, 100)

PIN = "pin"  # the parameter that holds a pinned run's own parameters
INTERVALS_OF = "intervals"
_YES_OR_NO = (0, 1)
_PATIENT_RANGES = {  # by URL parameter, in the order of COVARIATES
    "age": (18.0, 95.0),
    "hypertension": _YES_OR_NO,
    "bmi": (12.0, 50.0),
    "diabetes": _YES_OR_NO,
    "kinase": (30.0, 8000.0),
}
_FORMER_SWEEP_LABELS = {"Training patients (n)": "n"}  # which released links have
_DEFAULT = Scenario()
_Area = AbstractContextManager[Any]


class SimulationRequest(NamedTuple):
    """What the controls of the Simulate page ask for."""

    scenario: Scenario
    replicates: int
    sharpens: bool  # lean replicates follow the usual ones
    series: Series | None  # to show in the scenario's place


class Areas(NamedTuple):
    """Where the controls go. Without any, they are only read."""

    sliders: _Area = nullcontext()
    picture: _Area = nullcontext()
    view: _Area = nullcontext()
    run: _Area = nullcontext()
    patients: _Area = nullcontext()
    model: _Area = nullcontext()

    @classmethod
    def in_sidebar(cls) -> "Areas":
        """Lay out the sidebar."""
        with st.sidebar:
            sliders, picture, view = st.container(), st.container(), st.container()
            sections = ("Estimators and studies", "Who is predicted", "Model and censoring")
            return cls(sliders, picture, view, *map(st.expander, sections))


class _View(NamedTuple):
    swept_setting: str | None = None
    swept_values: str = ""  # as they were typed
    compares_models: bool = False


def pinned_request(query: str) -> SimulationRequest:
    """Return what the settings of a pinned run ask for. Bad ones raise `InputError`."""
    return simulation_controls(Link.within(query), Areas())


def simulation_controls(link: Link, areas: Areas) -> SimulationRequest:
    """Draw all the controls but the population's, and return what they ask for.

    The address is written before settings that do not go together raise `InputError`.
    """
    population = link.chosen("Population", "population", POPULATIONS, "thesis")
    is_thesis = population == "thesis"  # the others fix their own censoring and events
    if not is_thesis:
        link.set("population", population)
        link.keep("population")
    # The view and the model are read first, since they decide which other controls apply.
    with areas.view:
        view = _view_controls(link)
    with areas.model:
        model_class = MODELS[_DEFAULT.model.name if view.compares_models else _model_control(link)]
    settings: dict[str, Any] = {"population": population}
    options: dict[str, object] = {}
    with areas.sliders:
        if is_thesis:
            settings |= _outcome_sliders(link, view.swept_setting)
        if view.swept_setting != "n":
            settings["n"] = size_slider(link, N_RANGE, _DEFAULT.n)
        if TREES in model_class.options:
            is_swept = view.swept_setting == "trees"
            options["trees"] = DEFAULT_TREES if is_swept else trees_slider(link, DEFAULT_TREES)
    with areas.model:
        if not view.compares_models:
            options |= _option_controls(link, model_class)
        if is_thesis:
            settings["censoring_type"] = _censoring_type_control(link)
        if model_class.abilities.weights and not view.compares_models:
            settings["censoring_model"] = _censoring_model_control(link)
    with areas.patients:
        settings["panel"] = _panel_control(link, compares_models=view.compares_models)
        if is_thesis and not settings["panel"]:
            settings["patient"] = _patient_controls(link)
    with areas.run:
        if not view.compares_models:
            settings["methods"] = _methods_control(link, model_class)
        replicates = replicates_control(link, DEFAULT_REPLICATES)
        sharpens = not view.compares_models and _sharpening_control(link)
        settings |= _level_and_seed_controls(link)
    if view == _View():  # their controls stand beside the figures
        link.keep(PIN)
        link.keep(INTERVALS_OF)
    link.publish()

    scenario = Scenario(model=build_model(model_class.name, options), **settings)
    series = None
    if view.swept_setting:
        text = f"{view.swept_setting}={view.swept_values}"
        # No figure of a sweep needs the comparator or the test set.
        series = sweep(replace(scenario, is_lean=True), text, fewest_trees=TREES_RANGE[0])
        _require_within_limits(series)
    elif view.compares_models:
        series = side_by_side(scenario, scenario.model.option_values["trees"])
    return SimulationRequest(scenario, replicates, sharpens, series)


def size_slider(link: Link, limits: tuple[int, int], default: int) -> int:
    """Draw the slider for n, and return its value."""
    explanation = "The size of each simulated cohort. The thesis has 499, 999 and 1,999."
    return int(link.number(st.slider, SWEEPS["n"], "n", limits, default, help=explanation))


def trees_slider(link: Link, default: int) -> int:
    """Draw the slider for B, and return its value."""
    limits = (min(TREES_RANGE[0], default), max(TREES_RANGE[1], default))
    explanation = "The trees in each forest. The thesis has 500 to 4,000."
    label = SWEEPS["trees"]
    return int(link.number(st.slider, label, "trees", limits, default, step=10, help=explanation))


def replicates_control(link: Link, default: int) -> int:
    """Draw the box for the number of simulated studies, and return its value."""
    replicates = link.number(
        st.number_input,
        "Simulated studies",
        "replicates",
        REPLICATES_RANGE,
        default,
        step=100,
        help="Also called replicates. Raising it reuses those that are done.",
    )
    return int(replicates)


def _view_controls(link: Link) -> _View:
    """Draw the choice among one scenario, a sweep, and models side by side."""
    # A link may spell a sweep as the command line does: sweep=SETTING=VALUES.
    setting, _, values = link.text_of("sweep").partition("=")
    link.set("sweep", _FORMER_SWEEP_LABELS.get(setting, setting))
    if values:
        link.set("values", values)
    swept_setting = link.choice(
        "Vary one setting",
        "sweep",
        SWEEPS,
        None,
        placeholder="No",
        help="See every estimator along one of the five sliders.",
        also_resets="values",
    )
    if swept_setting:
        explanation = "Separated by commas."
        values = link.text(
            "At the values", "values", placeholder="The usual ones", help=explanation
        )
        return _View(swept_setting, values)
    explanation = "The models that are quick enough, on the same cohorts and patients."
    return _View(compares_models=link.toggle("Models side by side", "compare", help=explanation))


def _panel_control(link: Link, *, compares_models: bool) -> int:
    explanation = "They are drawn once from the population, from low risk to high."
    if not compares_models:
        explanation += " 0 predicts one patient."
    panel = link.number(
        st.number_input,
        "Patients to predict",
        "panel",
        PANEL_RANGE,
        SIDE_BY_SIDE_PANEL if compares_models else 0,
        step=10,
        help=explanation,
    )
    return int(panel or SIDE_BY_SIDE_PANEL) if compares_models else int(panel)


def _patient_controls(link: Link) -> tuple[float, ...]:
    covariates = []
    for label, key, default in zip(COVARIATES, _PATIENT_RANGES, REFERENCE_PATIENT, strict=True):
        limits = _PATIENT_RANGES[key]
        explanation = "Of the one patient who is predicted."
        if limits == _YES_OR_NO:
            value = float(link.toggle(label, key, help=explanation))
        else:
            look: dict[str, Any] = {"step": 1.0, "format": "%.0f", "help": explanation}
            value = link.number(st.number_input, label, key, limits, default, **look)
        covariates.append(value)
    return tuple(covariates)


def _model_control(link: Link) -> str:
    labels = {name: model_class.label for name, model_class in MODELS.items()}
    explanation = widgets.explained(MODELS.values())
    return str(link.choice("Model", "model", labels, _DEFAULT.model.name, help=explanation))


def _outcome_sliders(link: Link, swept_setting: str | None) -> dict[str, float]:
    """Return the censoring proportion, the event proportion and the Weibull shape, by name."""
    sliders = {
        "censoring": (
            CENSORING_RANGE,
            "The share of all patients who are lost from view before the horizon, 37 months.",
        ),
        "events": (
            EVENTS_RANGE,
            "The share of all patients seen to have the event by the horizon.",
        ),
        "shape": (SHAPE_RANGE, "Above 1 the hazard rises with time; below 1 it falls."),
    }
    values = {}
    for key, (limits, explanation) in sliders.items():
        if key == swept_setting:  # the least, so that the two shares cannot add up to too much
            values[key] = limits[0]
            continue
        look: dict[str, Any] = (
            {"step": 0.05} if key == "shape" else {"step": 0.01, "format": "percent"}
        )
        default = getattr(_DEFAULT, key)
        values[key] = link.number(
            st.slider, SWEEPS[key], key, limits, default, help=explanation, **look
        )
    return values


def _censoring_type_control(link: Link) -> str:
    explanations = [f"**{kind.label}:** {kind.explanation}" for kind in CENSORING_TYPES.values()]
    censoring_type = link.choice(
        "Type of censoring",
        "censoring_type",
        {name: kind.label for name, kind in CENSORING_TYPES.items()},
        _DEFAULT.censoring_type,
        help="\n\n".join(explanations),
    )
    return str(censoring_type)


def _censoring_model_control(link: Link) -> str:
    censoring_model = link.choice(
        "Censoring weights",
        "censoring_model",
        CENSORING_MODELS,
        _DEFAULT.censoring_model,
        help="The Cox model lets the weights depend on the covariates.",
    )
    return str(censoring_model)


def _option_controls(link: Link, model_class: type[Model]) -> dict[str, object]:
    """Draw the model's options but for its trees, and return their values by name."""
    options = [option for option in model_class.options if option is not TREES]
    return {option.name: _option_control(link, option) for option in options}


def _option_control(link: Link, option: Option) -> object:
    """Draw the widget that suits one of a model's options, and return its value."""
    key = option.url or option.name
    if option is PRESET:
        labels = dict(sorted((option.choices or {}).items()))
        return link.choice(option.label, key, labels, "published", help=option.help)
    texts: dict[str, Any] = {"help": option.help, "placeholder": option.unset}
    if option.limits:
        return link.number(st.number_input, option.label, key, option.limits, None, **texts)
    if option.choices:
        return link.choice(option.label, key, option.choices, None, **texts)
    return link.toggle(option.label, key, help=option.help)


def _sharpening_control(link: Link) -> bool:
    return link.toggle(
        "Keep adding studies",
        "sharpen",
        default=True,
        help=(
            "While the server has nothing else to do, simulate more studies. They skip the slow"
            " estimators if there are others, but narrow every estimator's margin."
        ),
    )


def _methods_control(link: Link, model_class: type[Model]) -> tuple[str, ...]:
    chosen = link.several(
        "Estimators",
        "methods",
        {name: method.label for name, method in model_class.methods.items()},
        passed_over={name: method.label for name, method in all_methods().items()},
        placeholder="The usual ones",
        help=widgets.explained(model_class.methods.values()),
    )
    return tuple(chosen)


def _level_and_seed_controls(link: Link) -> dict[str, float]:
    level = link.number(
        st.slider,
        "Confidence level",
        "level",
        widgets.LEVEL_RANGE,
        _DEFAULT.level,
        step=0.01,
        format="percent",
        help=widgets.LEVEL_HELP,
    )
    seed = link.number(
        st.number_input, "Seed", "seed", widgets.SEED_RANGE, 0, help=widgets.SEED_HELP
    )
    return {"level": round(level, widgets.LEVEL_DIGITS), "seed": seed}


def _require_within_limits(series: Series) -> None:
    """Refuse a sweep whose values go beyond the end of their slider."""
    highest = {"n": N_RANGE[1], "trees": TREES_RANGE[1]}.get(series.setting)
    if highest and max(series.labels) > highest:
        raise InputError(
            f"On the dashboard, “{SWEEPS[series.setting]}” goes up to {highest:,}. Lower the"
            " values, or use the command ipcwvar simulate."
        )
