"""Findings and errors on a page, with their remedies as buttons."""

import functools
import zlib
from collections.abc import Callable, Iterable

import streamlit as st

from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.ui.common.controls import CONTROLS
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.jobs.queue import UNEXPECTED, log_failure

_APPLY, _CONTROLS = "apply a remedy", "place of the controls"


def offer_remedies_through(
    apply: Callable[[Remedy], None] | None, controls: str = "in the sidebar"
) -> None:
    """``controls`` says where the options that ``apply`` changes are."""
    st.session_state[_APPLY], st.session_state[_CONTROLS] = apply, controls


def _pointer(remedy: Remedy) -> str:
    controls = [CONTROLS[option] for option, _ in remedy.changes if option in CONTROLS]
    if remedy.is_complete or not controls:
        return ""
    labels = " and ".join(f"“{control.label}”" for control in controls)
    section = f", under “{controls[0].section}”" if controls[0].section else ""
    return f" See {labels} {st.session_state.get(_CONTROLS)}{section}."


def _worded(finding: Finding) -> str:
    return plain(finding.sentence + "".join(map(_pointer, finding.remedies)))


def remedy_buttons(finding: Finding, place: str = "") -> None:
    """``place`` tells apart the buttons of a finding that a page shows twice."""
    apply = st.session_state.get(_APPLY)
    remedies = [remedy for remedy in finding.remedies if remedy.is_complete]
    if apply and remedies:
        with st.container(horizontal=True):
            for remedy in remedies:
                key = f"remedy {zlib.crc32(repr((place, finding.sentence, remedy)).encode())}"
                st.button(plain(remedy.label), key=key, on_click=apply, args=(remedy,))


def show_error(finding: Finding, place: str = "") -> None:
    st.error(_worded(finding), icon=":material/error:")
    remedy_buttons(finding, f"error {place}")


def show_warnings(sentences: Iterable[str]) -> None:
    if lines := [plain(sentence) for sentence in sentences]:
        st.warning("\n\n".join(lines), icon=":material/warning:")


def show_findings(findings: Iterable[Finding], place: str = "") -> None:
    """The gravest first. Mere notes are set in small type."""
    ranked = sorted(dict.fromkeys(findings), key=lambda finding: -finding.severity)
    for finding in ranked:
        if finding.severity == Severity.NOTE:
            st.caption(_worded(finding))
        else:
            is_question = finding.severity == Severity.QUESTION
            st.warning(_worded(finding), icon=f":material/{'help' if is_question else 'warning'}:")
        remedy_buttons(finding, place)


def guarded(body: Callable[[], None]) -> Callable[[], None]:
    """Turn any error into a message, never a traceback."""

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
