"""What is this?"""

import streamlit as st

from ipcwvar.figures.simulation import error_bars
from ipcwvar.report import sentences
from ipcwvar.simulation.study.atlas import shipped_atlas
from ipcwvar.simulation.study.thesis_tables import Setting
from ipcwvar.ui.common.widgets import MRB_HELP, chart
from ipcwvar.ui.runtime.shell import open_page, page

with st.container(horizontal_alignment="center"), st.container(width=960):
    open_page("How far can you trust a survival prediction?")
    st.markdown(
        "A model fitted to censored data gives each patient a probability. "
        "**ipcwvar** tells you how sure that probability is, and which error bar to believe."
    )
    cell = shipped_atlas("published").by_setting[Setting(1.5, 1999, 1000, 0.3, 0.21)]
    chart(
        error_bars(cell.measures, 0.95),
        "home",
        "Each error bar for one prediction, beside its real spread",
    )
    st.markdown(
        f"Several error bars for one prediction. {sentences.about_standard_errors(cell.measures)}"
    )
    st.caption(
        f"From {cell.replicates:,} simulated cohorts of {cell.setting.n:,} patients. {MRB_HELP}"
    )

    doors = {
        "simulate": (
            "Simulate",
            "Move the sliders, and watch which estimator holds up.",
            "Compare the estimators",
        ),
        "patients": (
            "Bring data",
            "Upload a table, and get each patient's probability with an interval.",
            "Get intervals",
        ),
    }
    for column, (name, (title, text, action)) in zip(st.columns(2), doors.items(), strict=True):
        with column.container(border=True, height="stretch"):
            st.subheader(title, anchor=False)
            st.markdown(text)
            if st.button(
                action, type="primary", icon=":material/arrow_forward:", icon_position="right"
            ):
                st.switch_page(page(name))
    st.caption(f"Built on the IJK-AWB-U estimator of Butt (2024). {sentences.RESEARCH_ONLY}")
