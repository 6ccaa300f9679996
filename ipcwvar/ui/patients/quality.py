"""How good the model is: in its own cohort, and in another."""

from functools import partial

import streamlit as st

from ipcwvar.analysis.external import ExternalValidation
from ipcwvar.analysis.quality import assess, widths_beside_cox
from ipcwvar.errors import InputError
from ipcwvar.figures import validation as figures
from ipcwvar.models.validation import Validation
from ipcwvar.report.html_report import validation_report
from ipcwvar.report.quality_text import (
    HOW_TO_READ,
    about_calibration,
    about_cox,
    about_quality,
    about_widths,
    group_table,
    quality_table,
)
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.simulation.populations.like_table import require_simulable
from ipcwvar.ui.common.messages import show_findings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart, download, facts
from ipcwvar.ui.patients.run import ShownAnalysis, ShownModel
from ipcwvar.ui.runtime.shell import page_button
from ipcwvar.wording import percent


def accuracy_view(shown: ShownAnalysis) -> None:
    """Draw the Accuracy tab: the model's cross-validated quality in its training cohort."""
    validation = shown.for_any_method.job_result(
        "quality", lambda: assess(shown.analysis, with_cox=True).complete(), "Cross-validating."
    )
    if validation is None:
        return
    with st.container():
        show_findings(validation.findings, "quality")
    _show_validation(shown, validation, key_prefix="own")
    with st.container():
        _show_widths(shown, validation)
    with st.expander("Settings"):
        facts(shown.record(shown.analysis.predictions).settings)
        tuning = shown.analysis.fitted.tuning
        if tuning:
            st.caption(tuning.description)


def link_to_like_my_table(shown: ShownAnalysis) -> None:
    """Draw the way to the Simulate page's cohorts like this table, or say why there is none."""
    with st.container(border=True):
        st.markdown("**Do the intervals hold the truth on a table like this one?**")
        try:
            require_simulable(shown.analysis.training.outcome)
        except InputError as error:
            st.markdown(plain(error))
            return
        st.markdown(
            "Simulated cohorts like yours show which estimator to use, how many trees are enough,"
            " and what more patients would gain."
        )
        page_button(
            "Simulate “Like my table”",
            "simulate",
            before=lambda: setattr(shown.workspace, "is_simulated", True),
            icon=":material/tune:",
        )


def show_external_validation(
    shown: ShownModel, external: ExternalValidation, file_name: str
) -> None:
    """Draw the model's quality in another cohort, and how the two cohorts differ."""
    tau = shown.tau if shown.tau in external.by_horizon else max(external.by_horizon)
    st.subheader(f"Against their outcomes, at {shown.fitted.horizon_phrase(tau)}", anchor=False)
    _show_validation(shown, external.by_horizon[tau], key_prefix="other")
    st.subheader("How the cohorts differ", anchor=False)
    st.dataframe(external.differences, hide_index=True, placeholder="")
    with st.container(horizontal=True):
        download(
            "Download the measures",
            lambda: to_csv(external.table),
            "validation.csv",
            shown.times_in_a_name,
        )
        download(
            "Download the validation report",
            lambda: validation_report(external, file_name),
            "validation.html",
            shown.times_in_a_name,
        )


def _show_validation(shown: ShownModel, validation: Validation, key_prefix: str) -> None:
    model_label = shown.fitted.model.label
    left, right = st.columns(2, gap="large")
    with left:
        calibration = figures.calibration_plot(validation)
        chart(calibration, f"{key_prefix} calibration", "Observed against predicted risk")
    with right:
        net_benefit = figures.decision_curve(validation)
        chart(net_benefit, f"{key_prefix} benefit", "Net benefit by threshold")
    st.markdown(f"{about_quality(validation)} {about_calibration(validation)}")
    if beside_cox := about_cox(validation, model_label):
        st.markdown(f"**{beside_cox}**")
    st.dataframe(quality_table(validation, model_label), hide_index=True, height="content")
    st.caption(f"In brackets, {percent(validation.level)} intervals. {HOW_TO_READ}")
    _show_groups(shown, validation, key_prefix)


def _show_groups(shown: ShownModel, validation: Validation, key_prefix: str) -> None:
    st.subheader("Observed against predicted, by group", anchor=False)
    encoder = shown.fitted.encoder
    name = st.selectbox(
        "Groups by",
        encoder.names,
        width=280,
        help="A number with many values is cut at its quartiles.",
        **shown.workspace.choices.bind("checked by", encoder.names[0], among=encoder.names),
    )
    by_group = validation.by_group(encoder, name)
    figure_column, table_column = st.columns(2, gap="large", vertical_alignment="center")
    with figure_column:
        figure = figures.calibration_by_group(
            by_group, shown.fitted.horizon_phrase(validation.training.tau)
        )
        chart(figure, f"{key_prefix} groups", "Observed against predicted risk in each group")
    with table_column:
        st.dataframe(group_table(by_group), hide_index=True, height="content")


def _show_widths(shown: ShownAnalysis, validation: Validation) -> None:
    widths = shown.job_result(
        "widths", partial(widths_beside_cox, shown.analysis, validation), "Fitting Cox."
    )
    if widths:
        st.subheader("Width beside Cox's", anchor=False)
        st.markdown(about_widths(widths, "“Like my table”, below,"))
