"""The frame around every page."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any

import streamlit as st

from ipcwvar.paths import DASHBOARD
from ipcwvar.ui.common.choices import CURRENT_PAGE
from ipcwvar.ui.common.link import HAS_JUST_ARRIVED
from ipcwvar.ui.common.messages import guarded, offer_remedies_through
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.drawing import DRAWING
from ipcwvar.ui.runtime.start_up import prepare_process

# Each page's title and icon, by the name of its script.
PAGES = {
    "home": ("Home", "home"),
    "simulate": ("Simulate", "tune"),
    "atlas": ("Atlas", "grid_view"),
    "patients": ("Patients", "groups"),
    "curves": ("Curves", "show_chart"),
    "learn": ("Learn", "school"),
}
_FAVICON = DASHBOARD / ".streamlit" / "icon.svg"
_DESTINATION = "destination"  # a key of the session's state: where a button leads
# A figure's camera gets a strip of its own, where legends are wide enough to reach it.
_CAMERA_ABOVE_LEGENDS = """<style>@media (max-width: 1100px) {
  .stPlotlyChart .modebar {top: -24px !important; left: 0; right: auto !important}
  [data-testid=stElementContainer]:has(.stPlotlyChart) {margin-top: 12px}
  .stPlotlyChart, .stPlotlyChart *:has(.modebar), [data-testid=stElementContainer]:has(.modebar) {
    overflow: visible !important;
  }
}</style>"""
# Streamlit's own Stop comes and goes as a page is drawn. It stops the drawing, but not the job.
_ONE_STOP_BUTTON = "<style>[data-testid=stStatusWidget] button {display: none}</style>"
_routed = ContextVar("routed", default=False)


def page(name: str) -> st.Page:
    """Return the page whose script in pages/ has this name."""
    title, icon = PAGES[name]
    return st.Page(
        DASHBOARD / "pages" / f"{name}.py",
        title=title,
        icon=f":material/{icon}:",
        url_path="start" if name == "home" else name,
        default=name == "home",
    )


def page_button(
    label: str,
    name: str,
    address: Mapping[str, str] | None = None,
    before: Callable[[], None] = lambda: None,
    **options: Any,
) -> None:
    """Draw a button that calls ``before``, and then opens a page with these settings."""

    def leave() -> None:
        before()
        st.session_state[_DESTINATION] = name, address

    st.button(label, on_click=leave, **options)


def _declare_navigation() -> st.Page:
    """Tell Streamlit of all pages, and return the one that the visitor asks for."""
    # Set before the navigation, which would fetch the page's icon from another host as a favicon.
    st.set_page_config(page_icon=str(_FAVICON), layout="wide")
    # The default page lives at the root, whatever its path. /home should not be a dead link.
    home_alias = st.Page(
        lambda: st.switch_page(page("home")), title="Home", url_path="home", visibility="hidden"
    )
    return st.navigation([*map(page, PAGES), home_alias], position="top")


def navigate() -> None:
    """Draw the navigation, and run the page that the visitor asks for when it has its turn."""
    prepare_process()
    current_page = _declare_navigation()
    if destination := st.session_state.pop(_DESTINATION, None):
        name, address = destination
        st.switch_page(page(name), query_params=address)
    st.set_page_config(f"{current_page.title} · ipcwvar", str(_FAVICON))
    st.logo(str(_FAVICON))
    _routed.set(True)
    if st.session_state.get(CURRENT_PAGE) != current_page.title:
        background.drop_optional_jobs()
        st.session_state[HAS_JUST_ARRIVED] = True
    st.session_state[CURRENT_PAGE] = current_page.title
    offer_remedies_through(None)
    with DRAWING.taken():
        guarded(current_page.run)()


def open_page(title: str = "") -> None:
    """Make sure that the navigation is declared, and draw the title. Every page starts with this.

    On a fresh server, a deep link reaches a page without passing app.py, because a folder named
    pages turns on Streamlit's old router. Declaring the navigation turns it off.
    """
    if not _routed.get() and not st.session_state.get("rerouted"):
        st.session_state["rerouted"] = True
        _declare_navigation()
        st.rerun()
    st.html(_CAMERA_ABOVE_LEGENDS + _ONE_STOP_BUTTON)
    if title:
        st.title(title, anchor=False)
