"""The controls for how a file is read."""

import streamlit as st

from ipcwvar.tables.options import DATE_ORDERS, DECIMAL_MARKS, DELIMITERS, ReadOptions
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.controls import CONTROLS

_CONTROL_WIDTH = 200  # pixels


def chosen_options(choices: Choices) -> ReadOptions:
    """Return the options for reading that the visitor has set."""
    chosen = choices.values
    codes = [code.strip() for entry in chosen.get("missing", ()) for code in entry.split(";")]
    return ReadOptions(
        delimiter=chosen.get("delimiter"),
        encoding=(chosen.get("encoding") or "").strip() or None,
        sheet=(chosen.get("sheet") or "").strip() or None,
        header_line=chosen.get("header_line"),
        decimal=chosen.get("decimal"),
        date_order=chosen.get("date_order"),
        missing=tuple(code for code in codes if code),
    )


def reading_controls(choices: Choices) -> None:
    """Draw the controls for how a file is read."""
    _missing_codes_control(choices)
    with st.container(horizontal=True):
        _menu(
            choices,
            "decimal",
            {name: name.title() for name in DECIMAL_MARKS},
            "Needed only where 1,234 could be either.",
        )
        _menu(
            choices,
            "date_order",
            {name: label.capitalize() for name, label in DATE_ORDERS.items()},
            "Needed only where 01/02/2020 could be either.",
        )
        _menu(
            choices,
            "delimiter",
            {name: name.title() for name in DELIMITERS},
            "What separates the columns of a text file.",
        )
        _text_field(choices, "encoding", "Such as utf-8 or windows-1250.")
        _text_field(choices, "sheet", "The name of a workbook's sheet.")
        st.number_input(
            CONTROLS["header_line"].label,
            min_value=1,
            value=None,
            placeholder="Automatic",
            help="The line that names the columns, from 1.",
            width=_CONTROL_WIDTH,
            **choices.bind("header_line"),
        )


def _missing_codes_control(choices: Choices) -> None:
    st.multiselect(
        CONTROLS["missing"].label,
        list(choices.values.get("missing", ())),
        accept_new_options=True,
        select_all=False,
        placeholder="Such as -99, or age=999",
        help="Further codes for a missing value, for every column or for one.",
        **choices.bind("missing", ()),
    )


def _menu(choices: Choices, option: str, labels: dict[str, str], help_text: str) -> None:
    st.selectbox(
        CONTROLS[option].label,
        list(labels),
        index=None,
        format_func=labels.__getitem__,
        placeholder="Automatic",
        help=help_text,
        width=_CONTROL_WIDTH,
        **choices.bind(option),
    )


def _text_field(choices: Choices, option: str, help_text: str) -> None:
    st.text_input(
        CONTROLS[option].label,
        placeholder="Automatic",
        help=help_text,
        width=_CONTROL_WIDTH,
        **choices.bind(option, ""),
    )
