"""Messages on a page, in which a user's text stays text."""

import functools
import re
from collections.abc import Callable, Iterable

import streamlit as st

from ipcwvar.errors import InputError
from ipcwvar.ui.jobs import UNEXPECTED, log_failure

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
# Escapes do not stop Streamlit from making links and icons. An invisible word joiner does.
_LINK_OR_ICON = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)", re.IGNORECASE)
_FLAG_HINT = re.compile(r" \((--[a-z-]+)[^)]*\)")
_READING, _COLUMNS, _MODEL = "Reading the file", "Columns", "Model"
_CONTROLS = {
    **dict.fromkeys(
        ("--delimiter", "--encoding", "--header-line", "--decimal", "--date-order", "--missing"),
        _READING,
    ),
    **dict.fromkeys(("--time", "--start", "--event-value", "--competing", "--exclude"), _COLUMNS),
    **dict.fromkeys(("--groups", "--tune"), _MODEL),
}


def plain(text: object) -> str:
    """Markdown that shows exactly ``text``."""
    return _PUNCTUATION.sub(r"\\\1", _LINK_OR_ICON.sub("\u2060", " ".join(str(text).split())))


def for_page(message: str) -> str:
    """A message of the package, pointing at the sidebar where it would name a flag."""

    def control(hint: re.Match[str]) -> str:
        return (
            f" (in the sidebar, under “{_CONTROLS[hint[1]]}”)" if hint[1] in _CONTROLS else hint[0]
        )

    return plain(_FLAG_HINT.sub(control, message))


def show_error(message: str) -> None:
    st.error(for_page(message), icon=":material/error:")


def show_warnings(messages: Iterable[str]) -> None:
    if lines := [for_page(message) for message in messages]:
        st.warning("\n\n".join(lines), icon=":material/warning:")


def guarded(body: Callable[[], None]) -> Callable[[], None]:
    """Turn any error into a message, never a traceback."""

    @functools.wraps(body)
    def run() -> None:
        try:
            body()
        except InputError as error:
            show_error(str(error))
        except Exception as error:
            log_failure(error)
            show_error(UNEXPECTED)

    return run
