"""What is this?"""

import streamlit as st

from ipcwvar.figures.error_bars import error_bars
from ipcwvar.report import simulation_sentences as sentences
from ipcwvar.simulation.study.atlas import shipped_atlas
from ipcwvar.ui.atlas.controls import DEFAULT_SETTING
from ipcwvar.ui.common.widgets import MRB_HELP, chart
from ipcwvar.ui.runtime.shell import open_page, page_button
from ipcwvar.wording import RESEARCH_ONLY


def _door(page_name: str, title: str, text: str, action: str) -> None:
    """Draw a card whose button leads to another page."""
    with st.container(border=True, height="stretch"):
        st.subheader(title, anchor=False)
        st.markdown(text)
        icon = ":material/arrow_forward:"
        page_button(action, page_name, type="primary", icon=icon, icon_position="right")


with st.container(horizontal_alignment="center"), st.container(width=960):
    open_page("How far can you trust a survival prediction?")
    st.markdown(
        "A model fitted to censored data gives each patient a probability. "
        "**ipcwvar** tells you how sure that probability is, and which error bar to believe."
    )
    cell = shipped_atlas("published").by_setting[DEFAULT_SETTING]
    board = cell.scoreboard()
    chart(
        error_bars({"": board}), "home", "Each error bar for one prediction, beside its real spread"
    )
    st.markdown(f"Several error bars for one prediction. {sentences.verdict(board)}")
    st.caption(
        f"From {cell.total_replicates:,} simulated studies of {cell.setting.n:,} patients."
        f" {MRB_HELP}"
    )

    left, right = st.columns(2)
    with left:
        _door(
            "simulate",
            title="Simulate",
            text="Move the sliders, and watch which estimator holds up.",
            action="Compare the estimators",
        )
    with right:
        _door(
            "patients",
            title="Bring data",
            text="Upload a table, and get each patient's probability with an interval.",
            action="Get intervals",
        )
    st.caption(f"Built on the IJK-AWB-U estimator of Butt (2024). {RESEARCH_ONLY}")
