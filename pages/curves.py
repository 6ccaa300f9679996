"""What is the whole curve, for the cohort and for one patient?"""

import streamlit as st

from ipcwvar.report.sentences import RESEARCH_ONLY
from ipcwvar.ui import curves as curve_views
from ipcwvar.ui.data.selection import select_cohort
from ipcwvar.ui.patients.controls import level_and_seed
from ipcwvar.ui.runtime.shell import open_page

open_page("The whole survival curve")
selection, sidebar = select_cohort()
with sidebar:
    by = st.selectbox(
        "Compare groups by",
        list(selection.cohort.patients.covariates),
        None,
        placeholder="No groups",
        help="A number with many values is cut at its median.",
        **selection.workspace.choices.bind(
            "groups", among=list(selection.cohort.patients.covariates)
        ),
    )
    with st.expander("Level and seed"):
        level, seed = level_and_seed()
selection.caption()
with st.container():
    curve_views.cohort_view(selection, by, level, seed)
with st.container():
    curve_views.cohort_warnings(selection)
st.header("One patient", anchor=False)
with st.container():
    curve_views.patient_view(selection, level, seed)
st.caption(RESEARCH_ONLY)
