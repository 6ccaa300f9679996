"""The controls for the horizons, the landmark and the unit of time."""

import math

import streamlit as st

from ipcwvar.errors import InputError, quoted
from ipcwvar.inputs.roles import ROLES
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import DAYS_IN, time_phrase, with_unit
from ipcwvar.typed_numbers import read_numbers
from ipcwvar.ui.common.choices import Choices

_MAIN_HORIZON = "tau"
_FURTHER_HORIZONS = "further horizons"
HORIZON_OPTIONS = (_MAIN_HORIZON, _FURTHER_HORIZONS, "landmark")

_YEAR = {"days": 365, "weeks": 52, "months": 12, "years": 1}  # in whole units
_USUAL_YEARS = (1, 2, 3, 5, 10)
_UNIT_WIDTH = 170  # pixels


def unit_control(choices: Choices, known: str) -> None:
    """Draw the control for the time unit. While it is empty it shows the ``known`` unit, if any."""
    role = ROLES["time_unit"]
    st.selectbox(
        role.label,
        list(DAYS_IN),
        index=None,
        format_func=str.capitalize,
        placeholder=known.capitalize() or role.placeholder,
        help=role.control_help,
        width=_UNIT_WIDTH,
        **choices.bind(role.name),
    )


def landmark_control(choices: Choices) -> None:
    """Draw the control for the landmark."""
    role = ROLES["landmark"]

    def keep_the_horizon() -> None:
        """The usual horizon follows from the patients in the fit, and would jump with them."""
        horizon = choices.shown(_MAIN_HORIZON) or 0
        if horizon > (choices.values[role.name] or 0):
            choices.values[_MAIN_HORIZON] = horizon

    st.number_input(
        role.label,
        min_value=0.0,
        value=None,
        step=1.0,
        format="%g",
        placeholder=role.placeholder,
        help=role.control_help,
        **choices.bind(role.name, then=keep_the_horizon),
    )


def horizon_controls(choices: Choices, outcome: Outcome, default_tau: float) -> tuple[float, ...]:
    """Draw the controls for the horizons, and return the main one followed by any others."""
    longest = outcome.time.max()
    tau = st.number_input(
        "Horizon (τ)",
        min_value=0.0,
        step=float(f"{default_tau / 10 or 1:.1g}"),  # a round tenth
        format="%g",
        help=(
            "Predict being event-free at this time, in the unit of the follow-up. At most"
            f" {with_unit(longest, outcome.unit)}."
        ),
        **choices.bind(_MAIN_HORIZON, float(default_tau)),
    )
    offered = _usual_horizons(outcome)
    already_chosen = choices.values.get(_FURTHER_HORIZONS, ())
    further = st.multiselect(
        "Further horizons",
        list(dict.fromkeys([*offered, *already_chosen])),
        accept_new_options=True,
        select_all=False,
        placeholder="None",
        help="Choose some, or type a number in the unit of the follow-up.",
        **choices.bind(_FURTHER_HORIZONS, ()),
    )
    return tau, *(offered.get(text) or _typed_horizon(text, outcome.unit) for text in further)


def _usual_horizons(outcome: Outcome) -> dict[str, float]:
    """Return the usual numbers of years that follow-up reaches, in its unit, by their wording."""
    unit = outcome.unit
    if unit not in _YEAR:
        return {}
    horizons = [years * _YEAR[unit] for years in _USUAL_YEARS]
    usable = [tau for tau in horizons if outcome.landmark < tau <= outcome.time.max()]
    return {time_phrase(tau, unit): float(tau) for tau in usable}


def _typed_horizon(text: str, unit: str) -> float:
    """Return one number, which may be written as the page prints it: "1,095 days"."""
    try:
        (horizon,) = read_numbers(text.strip().removesuffix(unit), float, lowest=math.inf)
        return horizon
    except ValueError:
        raise InputError(
            f"The further horizon {quoted([text])} is not a number. Remove it, and type one in"
            " digits, in the unit of the follow-up."
        ) from None
