"""What is each patient's survival probability, and how sure is it?"""

from functools import partial

import streamlit as st

from ipcwvar.analysis.quality import assess
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.spotlight import spotlight, three_patients
from ipcwvar.report.sentences import RESEARCH_ONLY
from ipcwvar.ui.common.messages import guarded, show_findings
from ipcwvar.ui.data.selection import select_cohort
from ipcwvar.ui.patients import checks, results
from ipcwvar.ui.patients.comparison import model_comparison
from ipcwvar.ui.patients.controls import analysis_controls
from ipcwvar.ui.patients.new_patients import new_patient_view
from ipcwvar.ui.patients.run import request_analysis
from ipcwvar.ui.patients.spotlight import three_patient_figure
from ipcwvar.ui.runtime.shell import open_page

open_page("Each patient's survival probability")
selection, sidebar = select_cohort()
with sidebar:
    settings = analysis_controls(selection.tau)
selection.caption()
planned = selection.workspace.memory.recall(
    "analysis", (selection.key, settings), lambda: Analysis.of(selection.cohort, settings)
)
with st.container():
    shown = request_analysis(selection, planned)
if shown is None:
    with st.container(key="checks"):
        show_findings(planned.summary.findings)
        checks.data_summary(planned)
else:
    analysis = shown.analysis
    results.overview(shown)
    results.results_table(analysis.predictions, shown.workspace.choices.key("search"))
    buttons = st.container()
    results.enough_trees(shown)

    st.header("Three patients under every estimator", anchor=False)
    extras = shown.follow_up_job(
        "extras",
        lambda: (spotlight(analysis, three_patients(analysis)), assess(analysis)),
        "Running every estimator.",
    )
    with buttons:
        results.downloads(shown.record(analysis.predictions), extras, "intervals")
    guarded(partial(three_patient_figure, shown, extras))()

    st.header("Go further", anchor=False)
    sections = {
        "Data checks": partial(checks.data_summary, analysis),
        "Quality": partial(checks.quality_view, shown, extras and extras[1]),
        "Coverage on my data": partial(checks.coverage_view, shown),
        "Compare models": partial(model_comparison, shown),
        "New patients": partial(new_patient_view, shown, extras),
    }
    tabs = st.tabs(list(sections), key="further", on_change="rerun")
    for tab, draw in zip(tabs, sections.values(), strict=True):
        if tab.open:
            with tab:
                guarded(draw)()
    st.caption(RESEARCH_ONLY)
