"""The sidebar's controls for how a file is read."""

from typing import Any

import streamlit as st

from ipcwvar.tables.options import DATE_ORDERS, DECIMAL_MARKS, DELIMITERS, ReadOptions
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.controls import CONTROLS


def reading_controls(choices: Choices) -> ReadOptions:
    def pick(option: str, labels: dict[str, str], explanation: str) -> Any:
        return st.selectbox(
            CONTROLS[option].label,
            list(labels),
            None,
            labels.__getitem__,
            placeholder="Automatic",
            help=explanation,
            **choices.bind(option),
        )

    def typed(option: str, explanation: str) -> str | None:
        label, bound = CONTROLS[option].label, choices.bind(option, "")
        return (
            st.text_input(label, placeholder="Automatic", help=explanation, **bound).strip() or None
        )

    missing = st.multiselect(
        CONTROLS["missing"].label,
        list(choices.values.get("missing", ())),
        accept_new_options=True,
        select_all=False,
        placeholder="Such as -99, or age=999",
        help="Further codes for a missing value, for every column or for one.",
        **choices.bind("missing", ()),
    )
    return ReadOptions(
        missing=tuple(
            code.strip() for codes in missing for code in codes.split(";") if code.strip()
        ),
        decimal=pick(
            "decimal",
            {name: name.title() for name in DECIMAL_MARKS},
            "Needed only where 1,234 could be either.",
        ),
        date_order=pick(
            "date_order",
            {name: label.capitalize() for name, label in DATE_ORDERS.items()},
            "Needed only where 01/02/2020 could be either.",
        ),
        delimiter=pick(
            "delimiter",
            {name: name.title() for name in DELIMITERS},
            "What separates the columns of a text file.",
        ),
        encoding=typed("encoding", "Such as utf-8 or windows-1250."),
        sheet=typed("sheet", "The name of a workbook's sheet."),
        header_line=st.number_input(
            CONTROLS["header_line"].label,
            1,
            None,
            None,
            placeholder="Automatic",
            help="The line that names the columns, from 1.",
            **choices.bind("header_line"),
        ),
    )
