"""Findings and errors on a page, with their remedies as buttons."""

import functools
import zlib
from collections.abc import Callable, Iterable

import streamlit as st

from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding, Remedy, Severity, in_order_of_harm
from ipcwvar.ui.common.controls import CONTROLS
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.jobs.queue import UNEXPECTED, log_failure

_APPLY_REMEDY = "apply a remedy"  # a key of the session's state


def offer_remedies_through(apply: Callable[[Remedy], None] | None) -> None:
    """Let the remedy buttons that follow call ``apply``. With None, no buttons are drawn."""
    st.session_state[_APPLY_REMEDY] = apply


def remedy_buttons(finding: Finding, place: str = "") -> None:
    """Draw a button for each of the finding's remedies that needs no further input.

    ``place`` tells apart the buttons of a finding that a page shows twice.
    """
    apply = st.session_state.get(_APPLY_REMEDY)
    remedies = [remedy for remedy in finding.remedies if remedy.is_complete]
    if not (apply and remedies):
        return
    with st.container(horizontal=True):
        for remedy in remedies:
            checksum = zlib.crc32(repr((place, finding.sentence, remedy)).encode())
            st.button(plain(remedy.label), key=f"remedy {checksum}", on_click=apply, args=(remedy,))


def show_error(finding: Finding, place: str = "") -> None:
    """Show a finding as an error, with the buttons for its remedies."""
    st.error(_as_markdown(finding), icon=":material/error:")
    remedy_buttons(finding, f"error {place}")


def show_warnings(sentences: Iterable[str]) -> None:
    """Show the sentences in one warning box, or nothing if there are none."""
    paragraphs = [plain(sentence) for sentence in sentences]
    if paragraphs:
        st.warning("\n\n".join(paragraphs), icon=":material/warning:")


def show_findings(findings: Iterable[Finding], place: str = "") -> None:
    """Show each finding once with its remedies, the gravest first. Notes are folded away."""
    notes = []
    for finding in in_order_of_harm(findings):
        if finding.severity == Severity.NOTE:
            notes.append(finding)
            continue
        icon = "help" if finding.severity == Severity.QUESTION else "warning"
        st.warning(_as_markdown(finding), icon=f":material/{icon}:")
        remedy_buttons(finding, place)
    if notes:
        with st.expander(counted(len(notes), "note"), type="compact"):
            for note in notes:
                st.caption(_as_markdown(note))
                remedy_buttons(note, place)


def guarded(body: Callable[[], None]) -> Callable[[], None]:
    """Return ``body``, wrapped so that any error shows as a message, never as a traceback."""

    @functools.wraps(body)
    def run() -> None:
        try:
            body()
        except InputError as error:
            show_error(error.finding)
        except Exception as error:
            log_failure(error)
            show_error(UNEXPECTED)

    return run


def _as_markdown(finding: Finding) -> str:
    pointers = [_pointer_to_controls(remedy) for remedy in finding.remedies]
    return plain(finding.sentence + "".join(pointers))


def _pointer_to_controls(remedy: Remedy) -> str:
    """Return a sentence on where to find the controls, for a remedy that a button cannot apply."""
    controls = [CONTROLS[option] for option, _ in remedy.changes if option in CONTROLS]
    if remedy.is_complete or not controls:
        return ""
    labels = " and ".join(f"“{control.label}”" for control in controls)
    return f" See {labels} {controls[0].place}."
