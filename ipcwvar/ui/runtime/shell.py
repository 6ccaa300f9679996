"""The frame around every page."""

from contextvars import ContextVar

import streamlit as st

from ipcwvar.paths import DASHBOARD
from ipcwvar.ui.common.choices import CURRENT_PAGE
from ipcwvar.ui.common.messages import guarded, offer_remedies_through
from ipcwvar.ui.jobs.drawing import DRAWING
from ipcwvar.ui.runtime.start_up import prepare_process

PAGES = {
    "home": ("Home", "home"),
    "simulate": ("Simulate", "tune"),
    "atlas": ("Atlas", "grid_view"),
    "patients": ("Patients", "groups"),
    "curves": ("Curves", "show_chart"),
    "learn": ("Learn", "school"),
}
_FAVICON = DASHBOARD / ".streamlit" / "icon.svg"
_routed = ContextVar("routed", default=False)


def page(name: str) -> st.Page:
    title, icon = PAGES[name]
    return st.Page(
        DASHBOARD / "pages" / f"{name}.py",
        title=title,
        icon=f":material/{icon}:",
        url_path="start" if name == "home" else name,
        default=name == "home",
    )


def _router() -> st.Page:
    # Set before the navigation, which would fetch the page's icon from another host as a favicon.
    st.set_page_config(page_icon=str(_FAVICON), layout="wide")
    # The default page lives at the root, whatever its path. /home should not be a dead link.
    alias = st.Page(
        lambda: st.switch_page(page("home")), title="Home", url_path="home", visibility="hidden"
    )
    return st.navigation([*map(page, PAGES), alias], position="top")


def navigate() -> None:
    prepare_process()
    chosen = _router()
    st.set_page_config(f"{chosen.title} · ipcwvar", str(_FAVICON))
    st.logo(str(_FAVICON))
    _routed.set(True)
    st.session_state[CURRENT_PAGE] = chosen.title
    offer_remedies_through(None)
    with DRAWING.taken():
        guarded(chosen.run)()


def open_page(title: str = "") -> None:
    """Every page starts with this.

    On a fresh server, a deep link reaches a page without passing app.py, because a folder named
    pages turns on Streamlit's old router. Declaring the navigation turns it off.
    """
    if not _routed.get() and not st.session_state.get("rerouted"):
        st.session_state["rerouted"] = True
        _router()
        st.rerun()
    if title:
        st.title(title, anchor=False)
