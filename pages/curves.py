"""What is the whole curve, for the cohort and for one patient?"""

import streamlit as st

from ipcwvar.report.sentences import RESEARCH_ONLY
from ipcwvar.ui import curve_views
from ipcwvar.ui.analysis_controls import level_and_seed
from ipcwvar.ui.cohort_controls import data_controls
from ipcwvar.ui.shell import open_page

open_page("The whole survival curve")
data, sidebar = data_controls()
with sidebar:
    by = st.selectbox(
        "Compare groups by",
        list(data.cohort.patients.covariates),
        None,
        placeholder="No groups",
        help="A number with many values is cut at its median.",
        **data.source.control("groups"),
    )
    with st.expander("Level and seed"):
        level, seed = level_and_seed()
data.caption()
with st.container():
    curve_views.cohort_view(data, by, level, seed)
with st.container():
    curve_views.cohort_warnings(data)
st.header("One patient", anchor=False)
with st.container():
    curve_views.patient_view(data, level, seed)
st.caption(RESEARCH_ONLY)
