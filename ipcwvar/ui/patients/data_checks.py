"""The cohort as the model sees it: follow-up, weights, covariates and the rows left out."""

import pandas as pd
import streamlit as st

from ipcwvar.cohort.checks import cohort_figures
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.figures import patients as figures
from ipcwvar.inputs.profile import covariate_table
from ipcwvar.ui.common.widgets import chart, facts
from ipcwvar.ui.patients.run import ShownAnalysis


def data_checks_view(shown: ShownAnalysis) -> None:
    """Draw the Data checks tab."""
    analysis = shown.analysis
    cohort = analysis.cohort
    training = analysis.training
    left, right = st.columns(2, gap="large")
    with left:
        curves = figures.follow_up_curves(training)
        chart(curves, "follow-up", "The Kaplan-Meier and censoring curves")
        facts(cohort_figures(training, analysis.fitted.horizons))
    with right:
        chart(figures.weight_histogram(training), "weights", "Histogram of the censoring weights")
        facts(analysis.summary.reading)
    covariates = covariate_table(cohort.encoder, {"Cohort": analysis.fitted.profile})
    st.dataframe(covariates, hide_index=True)
    if cohort.sample.left_out:
        st.dataframe(_left_out_table(cohort), hide_index=True)


def _left_out_table(cohort: Cohort) -> pd.DataFrame:
    tables_by_reason = [
        pd.DataFrame(
            {
                "ID": cohort.patients.ids.iloc[rows],
                "Line of the file": cohort.table.lines[rows],
                "Left out of the fit for a": reason,
            }
        )
        for reason, rows in cohort.sample.left_out.items()
    ]
    return pd.concat(tables_by_reason)
