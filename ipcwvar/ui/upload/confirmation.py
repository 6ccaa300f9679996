"""Asking the visitor to confirm how the outcome was read, before any result."""

import streamlit as st

from ipcwvar.cohort.as_read import patients_as_read, reading_sentences
from ipcwvar.cohort.follow_up import FollowUp
from ipcwvar.cohort.guesses import times_named_like
from ipcwvar.findings import Remedy
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.upload.workspace import Workspace

CONFIRM = "Yes, that is right"

# Kept among the choices.
_CONFIRMED = "confirmed readings"
_FORMER_STATUS = "confirmed status"


def ask_to_confirm(workspace: Workspace, follow_up: FollowUp, guessed_status: str | None) -> bool:
    """Show the reading until the visitor confirms it, and return whether that is still to come.

    An example needs it only once its status has been changed.
    """
    chosen = workspace.choices.values
    status = follow_up.columns.event
    if follow_up.fingerprint in chosen.get(_CONFIRMED, ()):
        return False
    if workspace.example and status == guessed_status:
        return False

    def confirm() -> None:
        chosen.setdefault(_CONFIRMED, set()).add(follow_up.fingerprint)
        chosen[_FORMER_STATUS] = status

    with st.container(border=True):
        st.subheader("Is this how your table should be read?", anchor=False)
        st.markdown(plain(reading_sentences(follow_up)))
        st.dataframe(patients_as_read(follow_up), hide_index=True, width="content")
        former_status = chosen.get(_FORMER_STATUS, guessed_status)
        has_new_status = bool(status and former_status and status != former_status)
        if has_new_status:
            question = (
                f"The status is now '{status}'. Is '{follow_up.columns.last_seen}' the time of that"
                " event too?"
            )
            st.warning(plain(question), icon=":material/help:")
        with st.container(horizontal=True, vertical_alignment="center"):
            key = workspace.choices.key("confirm")
            st.button(CONFIRM, key=key, type="primary", icon=":material/check:", on_click=confirm)
            for name in (
                times_named_like(follow_up.table, follow_up.columns) if has_new_status else ()
            ):
                remedy = Remedy.setting(f"No, its time is '{name}'", time=name)
                st.button(plain(remedy.label), on_click=workspace.apply, args=(remedy,))
            st.caption("If not, change the roles below.", width="content")
    return True
