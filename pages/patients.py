"""What is each patient's survival probability, and how sure is it?"""

from functools import partial

import streamlit as st

from ipcwvar.registry.analysis import plan_analysis
from ipcwvar.registry.quality import assess
from ipcwvar.registry.spotlight import spotlight
from ipcwvar.report.sentences import RESEARCH_ONLY
from ipcwvar.ui import check_views, patient_views, result_views
from ipcwvar.ui.analysis_controls import analysis_controls
from ipcwvar.ui.analysis_run import request_analysis
from ipcwvar.ui.cohort_controls import data_controls
from ipcwvar.ui.data_source import remembered
from ipcwvar.ui.new_patient_views import new_patients
from ipcwvar.ui.shell import open_page
from ipcwvar.ui.text import guarded, show_warnings

open_page("Each patient's survival probability")
data, sidebar = data_controls()
with sidebar:
    settings = analysis_controls(data.tau)
data.caption()
plan = remembered("plan", (data.key, settings), lambda: plan_analysis(data.cohort, settings))
with st.container():
    done = request_analysis(data, plan)
if done is None:
    with st.container(key="checks"):
        show_warnings(plan.summary.warnings)
        check_views.data_summary(plan)
else:
    analysis = done.analysis
    result_views.overview(done)
    result_views.results_table(analysis.results, "all")
    buttons = st.container()
    result_views.enough_trees(done)

    st.header("Three patients under every estimator", anchor=False)
    extras = done.further(
        "extras", lambda: (spotlight(analysis), assess(analysis)), "Running every estimator."
    )
    with buttons:
        result_views.downloads(done.record(analysis.results), extras, "intervals")
    guarded(partial(patient_views.three_patient_figure, done, extras))()

    st.header("Go further", anchor=False)
    sections = {
        "Data checks": partial(check_views.data_summary, done.plan),
        "Quality": partial(check_views.quality_view, done, extras and extras[1]),
        "Coverage on my data": partial(check_views.coverage_view, done),
        "Compare models": partial(patient_views.model_comparison, done),
        "New patients": partial(new_patients, done, extras),
    }
    for tab, draw in zip(
        st.tabs(list(sections), key="further", on_change="rerun"), sections.values(), strict=True
    ):
        if tab.open:
            with tab:
                guarded(draw)()
    st.caption(RESEARCH_ONLY)
