"""The table that the Patients and Curves pages share: an example, or the visitor's upload.

An upload lives in the visitor's session alone. No widget here is bound to the URL.
"""

import uuid
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st

from ipcwvar.errors import InputError
from ipcwvar.registry.examples import EXAMPLES, Example, example_csv
from ipcwvar.registry.options import DATE_ORDERS, DECIMAL_MARKS, DELIMITERS, ReadOptions
from ipcwvar.ui import background

T = TypeVar("T")
FILE_TYPES = ["csv", "xlsx", "tsv", "txt"]
_UPLOAD = "upload"


@dataclass(frozen=True)
class Source:
    token: str  # random for an upload, so that no job on it is ever shared
    file_name: str
    content: bytes
    example: Example | None = None

    def control(self, name: str) -> dict[str, Any]:
        """Widget options that keep a choice, for this table, across pages."""
        return {"key": f"data {self.token} {name}", "persist_state": "session"}


def remembered(slot: str, key: Hashable, compute: Callable[[], T]) -> T:
    """The session's last result for ``slot``, if it was for this key. Refusals are kept too."""
    memory = st.session_state.setdefault("data memory", {})
    if slot not in memory or memory[slot][0] != key:
        memory.pop(slot, None)
        try:
            memory[slot] = key, compute(), None
        except InputError as error:
            memory[slot] = key, None, str(error)
    _, value, refusal = memory[slot]
    if refusal:
        raise InputError(refusal)
    return value


def take_upload(widget_key: str, home: str) -> None:
    """An uploader forgets its file when the page changes, so the session keeps it."""
    if file := st.session_state[widget_key]:
        st.session_state[home] = Source(uuid.uuid4().hex, file.name, file.getvalue())
    else:
        st.session_state.pop(home, None)


def _forget_upload() -> None:
    background.forget("data")
    for key in [key for key in st.session_state if str(key).startswith("data ")]:
        del st.session_state[key]
    st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1  # a new, empty uploader
    st.session_state["table"] = next(iter(EXAMPLES))


def _on_upload(widget_key: str) -> None:
    if st.session_state[widget_key] is None:
        _forget_upload()
    else:
        take_upload(widget_key, "data upload")
        st.session_state["table"] = _UPLOAD


def choose_source() -> Source:
    upload: Source | None = st.session_state.get("data upload")
    labels = {name: example.label for name, example in EXAMPLES.items()} | (
        {_UPLOAD: "Your file"} if upload else {}
    )
    chosen = st.selectbox(
        "Data",
        list(labels),
        format_func=labels.__getitem__,
        key="table",
        persist_state="session",
        help="An example, or the file that you upload below.",
    )
    key = f"uploader {st.session_state.get('uploads', 0)}"
    st.file_uploader(
        "Upload your own",
        FILE_TYPES,
        key=key,
        on_change=_on_upload,
        args=(key,),
        help=(
            "One row a patient: follow-up, status and covariates. Up to 500,000 rows and 500"
            " columns. It stays in the server's memory, for you alone, and is gone soon after you"
            " close the tab."
        ),
    )
    if upload and not st.session_state[key]:
        st.button("Remove your file", icon=":material/delete:", on_click=_forget_upload)
    if chosen == _UPLOAD and upload:
        return upload
    return Source(chosen, f"{chosen}.csv", example_csv(chosen), EXAMPLES[chosen])


def reading_controls(source: Source) -> ReadOptions:
    if source.example:
        return ReadOptions()

    def pick(label: str, options: dict[str, str], explanation: str) -> Any:
        return st.selectbox(
            label,
            list(options),
            None,
            options.__getitem__,
            placeholder="Work it out",
            help=explanation,
            **source.control(label),
        )

    def typed(label: str, placeholder: str, explanation: str) -> str:
        return str(
            st.text_input(label, placeholder=placeholder, help=explanation, **source.control(label))
        ).strip()

    codes = typed(
        "Also missing",
        "Such as -99; age=999",
        "Further codes for a missing value, for every column or for one, separated by semicolons.",
    )
    return ReadOptions(
        decimal=pick(
            "Decimal mark",
            {name: name.title() for name in DECIMAL_MARKS},
            "Needed only where 1,234 could be either.",
        ),
        date_order=pick(
            "Date order",
            {name: label.capitalize() for name, label in DATE_ORDERS.items()},
            "Needed only where 01/02/2020 could be either.",
        ),
        missing=tuple(code.strip() for code in codes.split(";") if code.strip()),
        delimiter=pick(
            "Delimiter",
            {name: name.title() for name in DELIMITERS},
            "What separates the columns of a text file.",
        ),
        encoding=typed("Encoding", "Work it out", "Such as utf-8 or windows-1250.") or None,
        sheet=typed("Sheet", "The fullest", "The name of a workbook's sheet.") or None,
        header_line=st.number_input(
            "Header line",
            1,
            None,
            None,
            placeholder="Work it out",
            help="The line that names the columns, from 1.",
            **source.control("header"),
        ),
    )
