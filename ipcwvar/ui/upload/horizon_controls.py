"""The controls for the horizons and the unit of time."""

import streamlit as st

from ipcwvar.errors import InputError, quoted
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import DAYS_IN, time_phrase, with_unit
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.controls import CONTROLS

HORIZON_OPTIONS = ("tau", "further horizons")
_YEAR = {"days": 365, "weeks": 52, "months": 12, "years": 1}


def unit_control(choices: Choices, known: str) -> None:
    st.selectbox(
        CONTROLS["time_unit"].label,
        list(DAYS_IN),
        None,
        str.capitalize,
        placeholder=known.capitalize() or "Not known",
        help="The unit of the follow-up column. It is used to word the results.",
        **choices.bind("time_unit"),
    )


def horizon_controls(choices: Choices, outcome: Outcome, usual: float) -> tuple[float, ...]:
    """The main horizon, then any others."""
    unit, longest = outcome.unit, outcome.time.max()
    tau = st.number_input(
        "Horizon (τ)",
        0.0,
        step=float(f"{usual / 10 or 1:.1g}"),
        format="%g",
        help=(
            "Predict being event-free at this time, in the unit of the follow-up. At most"
            f" {with_unit(longest, unit)}."
        ),
        **choices.bind("tau", float(usual)),
    )
    years = [own * _YEAR[unit] for own in (1, 2, 3, 5, 10)] if unit in _YEAR else []
    offered = {time_phrase(own, unit): float(own) for own in years if own <= longest}
    further = st.multiselect(
        "Further horizons",
        list(dict.fromkeys([*offered, *choices.values.get("further horizons", ())])),
        accept_new_options=True,
        select_all=False,
        placeholder="None",
        help="Choose some, or type a number in the unit of the follow-up.",
        **choices.bind("further horizons", ()),
    )
    return tau, *(offered.get(text) or _typed(text) for text in further)


def _typed(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"The further horizon {quoted([text])} is not a number. Remove it, and type one in"
            " digits, in the unit of the follow-up."
        ) from None
