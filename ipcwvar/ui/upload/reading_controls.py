"""The sidebar's controls for how a file is read."""

import streamlit as st

from ipcwvar.tables.options import DATE_ORDERS, DECIMAL_MARKS, DELIMITERS, ReadOptions
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.controls import CONTROLS


def reading_controls(choices: Choices) -> ReadOptions:
    """Draw the controls for how a file is read, and return what they are set to."""
    missing = _missing_codes_control(choices)
    decimal = _menu(
        choices,
        "decimal",
        {name: name.title() for name in DECIMAL_MARKS},
        "Needed only where 1,234 could be either.",
    )
    date_order = _menu(
        choices,
        "date_order",
        {name: label.capitalize() for name, label in DATE_ORDERS.items()},
        "Needed only where 01/02/2020 could be either.",
    )
    delimiter = _menu(
        choices,
        "delimiter",
        {name: name.title() for name in DELIMITERS},
        "What separates the columns of a text file.",
    )
    encoding = _text_field(choices, "encoding", "Such as utf-8 or windows-1250.")
    sheet = _text_field(choices, "sheet", "The name of a workbook's sheet.")
    header_line = st.number_input(
        CONTROLS["header_line"].label,
        min_value=1,
        value=None,
        placeholder="Automatic",
        help="The line that names the columns, from 1.",
        **choices.bind("header_line"),
    )
    return ReadOptions(
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
        header_line=header_line,
        decimal=decimal,
        date_order=date_order,
        missing=missing,
    )


def _missing_codes_control(choices: Choices) -> tuple[str, ...]:
    entries = st.multiselect(
        CONTROLS["missing"].label,
        list(choices.values.get("missing", ())),
        accept_new_options=True,
        select_all=False,
        placeholder="Such as -99, or age=999",
        help="Further codes for a missing value, for every column or for one.",
        **choices.bind("missing", ()),
    )
    codes = [code.strip() for entry in entries for code in entry.split(";")]
    return tuple(code for code in codes if code)


def _menu(choices: Choices, option: str, labels: dict[str, str], help_text: str) -> str | None:
    return st.selectbox(
        CONTROLS[option].label,
        list(labels),
        index=None,
        format_func=labels.__getitem__,
        placeholder="Automatic",
        help=help_text,
        **choices.bind(option),
    )


def _text_field(choices: Choices, option: str, help_text: str) -> str | None:
    text = st.text_input(
        CONTROLS[option].label, placeholder="Automatic", help=help_text, **choices.bind(option, "")
    )
    return text.strip() or None
