"""What the Curves page draws."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ipcwvar.analysis.one_patient import explain_patient
from ipcwvar.analysis.settings import Settings
from ipcwvar.analysis.whole_curves import GroupCurves, group_curves, patient_curve
from ipcwvar.curves.ensemble_bootstrap import BANDS, DEFAULT_BAND, REFITS, RESAMPLES
from ipcwvar.curves.learners import curve_learners
from ipcwvar.errors import InputError
from ipcwvar.figures import survival_curves as figures
from ipcwvar.findings import Finding
from ipcwvar.models.catalogue import MODELS
from ipcwvar.models.censoring_guard import censoring_findings
from ipcwvar.report.patient_sentences import about_one_patient, about_scoring, covariates_text
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.survival.outcome import Outcome
from ipcwvar.ui.common.choices import model_choices
from ipcwvar.ui.common.messages import show_findings, show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart, download
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.controls import censoring_control, level_and_seed_controls, shared_settings
from ipcwvar.ui.patients.picker import pick_patient_or_typical
from ipcwvar.ui.patients.reading import confirm_reading
from ipcwvar.ui.patients.run import PATIENCE_FOR_FIT, plan_analysis, shown_analysis
from ipcwvar.ui.upload.selection import CohortSelection
from ipcwvar.ui.upload.workspace import Workspace
from ipcwvar.wording import percent

_CONTROL_WIDTH = 210  # pixels
_LONG_HORIZON = 100  # from here on, one decimal is enough for the restricted mean survival time
_COMPETING_CAVEAT = " With competing events the curve is one minus the cumulative incidence."
_BAND_CAVEAT = (
    "A band is meant to hold the whole true curve at once; pointwise intervals, each time alone. "
    "Both are for the probability, not for one patient's fate."
)


def curves_page(workspace: Workspace) -> None:
    """Draw the Curves page for a table: the cohort's survival curves, then one patient's."""
    confirmed = confirm_reading(workspace, shared_settings)
    if confirmed is None:
        return
    selection, planned = confirmed
    covariates = list(selection.cohort.patients.covariates)
    with st.sidebar:
        group_by = st.selectbox(
            "Compare groups by",
            covariates,
            index=None,
            placeholder="No groups",
            help="A number with many values is cut at its median.",
            **workspace.choices.bind("groups", among=covariates),
        )
        with st.expander("Confidence level and seed"):
            level, seed = level_and_seed_controls()
    with st.container():
        show_findings(planned.summary.findings)
    with st.container():
        _cohort_view(selection, group_by, level, seed)
    st.header("One patient", anchor=False)
    with st.container():
        _patient_view(selection, planned.settings)


def _cohort_view(selection: CohortSelection, group_by: str | None, level: float, seed: int) -> None:
    tau = selection.tau
    outcome = selection.cohort.outcome
    curves = background.result_of(
        "groups",
        (selection.key, tau, "groups", group_by, level, seed),
        lambda: group_curves(selection.cohort, group_by, tau, level, seed),
        "Perturbing the curves.",
        patience=PATIENCE_FOR_FIT,
        **selection.job_options(),
    )
    if curves is None:
        return

    show_findings(curves.findings)
    chart(
        figures.group_curves(curves, tau, outcome),
        "cohort",
        "Kaplan-Meier curves with pointwise intervals and simultaneous bands",
    )
    summary = curves.summary()
    st.markdown(_about_groups(curves, group_by, tau, outcome, level))
    caption = (
        "Inner: pointwise intervals. Outer: the simultaneous band. Both are from the"
        " perturbation bootstrap; standard errors are from influence functions."
    )
    if outcome.weight is not None:
        caption += " The curves are weighted, but the numbers at risk count the patients sampled."
    if outcome.has_competing:
        caption += _COMPETING_CAVEAT
    st.caption(caption)
    st.dataframe(_summary_table(summary, tau, outcome), hide_index=True)
    download(
        "Download the cohort's curves (CSV)",
        lambda: to_csv(curves.table()),
        "cohort-curves.csv",
        selection.times_in_a_name,
    )


def _about_groups(
    curves: GroupCurves, group_by: str | None, tau: float, outcome: Outcome, level: float
) -> str:
    """Return a sentence on the range of the groups' survival, or on the one curve that is shown."""
    summary = curves.summary()
    horizon = outcome.horizon_phrase(tau)
    lowest = summary.loc[summary.survival.idxmin()]
    highest = summary.loc[summary.survival.idxmax()]
    if len(summary) > 1:
        text = (
            f"At {horizon}, the share {outcome.state} runs from **{lowest.survival:.1%}**"
            f" ({plain(group_by)} {plain(lowest.group)}) to **{highest.survival:.1%}**"
            f" ({plain(highest.group)})."
        )
        if len(summary) == 2:
            text += f" {_about_the_difference(curves, outcome, level)}"
        return f"{text} The groups may differ in other ways too."
    shown = summary.iloc[0]
    who = f" of those with {plain(group_by)} {plain(shown.group)}" if group_by else ""
    rmst = f"{shown.rmst:,.4g} {outcome.unit}".strip()
    origin = ", counted from time zero," if outcome.landmark else ""
    return (
        f"At {horizon}, **{shown.survival:.1%}**{who} are {outcome.state} ({percent(level)}"
        f" interval {shown.survival_lower:.1%} to {shown.survival_upper:.1%}). Their mean time"
        f" {outcome.state} up to then (RMST){origin} is **{rmst}** ({shown.rmst_lower:,.4g} to"
        f" {shown.rmst_upper:,.4g})."
    )


def _about_the_difference(curves: GroupCurves, outcome: Outcome, level: float) -> str:
    first, second = curves.curves
    points, lower, upper = 100 * np.array(curves.difference("survival"))
    rmst = curves.difference("rmst")
    text = (
        f"The difference, {plain(second)} minus {plain(first)}, is **{points:+.1f} points**"
        f" ({percent(level)} interval {lower:+.1f} to {upper:+.1f}), and in RMST"
        f" {f'{rmst.estimate:+,.4g} {outcome.unit}'.strip()} ({rmst.lower:+,.4g} to"
        f" {rmst.upper:+,.4g})."
    )
    if outcome.cluster is not None:
        text += " These intervals take the two groups as independent, even if they share clusters."
    return text


def _summary_table(summary: pd.DataFrame, tau: float, outcome: Outcome) -> pd.DataFrame:
    """Return each group's survival and restricted mean survival time (RMST), as text."""
    table = pd.DataFrame({"Group": summary.group, "Patients": summary.patients})

    def add_measure(name: str, label: str, template: str) -> None:
        estimate = summary[name].map(template.format)
        se = summary[f"{name}_se"].map(template.format)
        lower = summary[f"{name}_lower"].map(template.format)
        upper = summary[f"{name}_upper"].map(template.format)
        table[f"{label} (SE)"] = estimate + " (" + se + ")"
        table[f"{label}, interval"] = lower + " to " + upper

    rmst_label = f"RMST in {outcome.unit}" if outcome.unit else "RMST"
    rmst_template = "{:,.1f}" if tau >= _LONG_HORIZON else "{:.3f}"
    add_measure("survival", outcome.state.capitalize(), "{:.1%}")
    add_measure("rmst", rmst_label, rmst_template)
    return table


def _patient_view(selection: CohortSelection, settings: Settings) -> None:
    labels = {name: model.label for name, model in MODELS.items() if model.abilities.curves}
    labels |= {name: learner.label for name, learner in curve_learners().items()}
    controls_area = st.container(horizontal=True)
    with controls_area:
        row = pick_patient_or_typical(selection)
        model_name = st.selectbox(
            "Model",
            list(labels),
            format_func=labels.__getitem__,
            width=_CONTROL_WIDTH,
            help="Trees are fitted at 12 horizons; the others give the whole curve.",
            **model_choices().bind("curve model", settings.model.name),
        )
    if model_name in curve_learners():
        _show_resampled_curve(selection, row, model_name, settings, controls_area)
    else:
        _show_fitted_curve(selection, row, shared_settings(selection, model_name))


def _show_fitted_curve(selection: CohortSelection, row: int, settings: Settings) -> None:
    """Draw one patient's curve under a model whose fit gives a curve and a band itself."""
    shown = shown_analysis(selection, plan_analysis(selection, settings), selection.tau)
    patient = selection.cohort.patients[[row]]
    predict = partial(explain_patient, shown.fitted, patient, None, shown.level, shown.tau)
    outlook = shown.job_result("curve", predict, "Fitting.", row)
    if outlook is None or outlook.curve is None:
        return

    show_warnings(f"Note: {note}." for note in outlook.notes)
    figure = figures.curve_with_band(outlook)
    chart(figure.update_layout(height=400), "patient curve", "One patient's curve with its band")
    st.markdown(plain(" ".join(about_one_patient(outlook))))
    scoring = about_scoring(shown.analysis.fitted)
    st.caption(f"{plain(covariates_text(patient))}  \n{scoring} {_BAND_CAVEAT}")
    table = outlook.curve.assign(
        patient=patient.ids.iloc[0],
        model=settings.model.name,
        level=shown.level,
        seed=settings.seed,
        note=" ".join(outlook.notes),
    )
    download(
        "Download the patient's curve (CSV)",
        lambda: to_csv(table),
        "patient-curve.csv",
        selection.times_in_a_name,
    )


def _show_resampled_curve(
    selection: CohortSelection,
    row: int,
    model_name: str,
    settings: Settings,
    controls_area: DeltaGenerator,
) -> None:
    """Draw one patient's curve under a model whose bands come from refitting on resamples."""
    cohort = selection.cohort
    learner = curve_learners()[model_name]
    weighted = learner.model if learner.model and learner.model.abilities.weights else None
    level = settings.level
    seed = settings.seed
    censoring_model = Settings.censoring_model
    with controls_area:
        band = _band_control()
        if weighted:
            censoring_model = censoring_control(_CONTROL_WIDTH)
    try:
        learner.require_installed()
    except InputError as error:
        st.info(plain(error), icon=":material/extension:")
        return

    def resample() -> tuple[pd.DataFrame, list[Finding]]:
        training = cohort.training(selection.tau, censoring_model)
        findings = censoring_findings(weighted, training) if weighted else []
        return patient_curve(cohort, training, row, model_name, level, seed), findings

    curve_and_findings = background.result_of(
        "curve",
        (selection.key, selection.tau, "curve", row, model_name, censoring_model, level, seed),
        resample,
        "Refitting on resamples.",
        **selection.job_options(learner.megabytes),
    )
    if curve_and_findings is None:
        return
    curve, findings = curve_and_findings

    warnings = [finding.sentence for finding in findings]
    last_note = curve.note.iloc[-1]
    if last_note:
        warnings.append(last_note)
    show_warnings(warnings)
    chart(
        figures.patient_curve(curve, band, cohort.outcome),
        "patient curve",
        "One patient's survival curve with its bands",
    )
    st.markdown(_about_resampled_curve(curve, band, cohort.outcome, level))
    refits = f" and {REFITS} refits" if learner.randomised else ""
    st.caption(
        f"{plain(covariates_text(cohort.patients[[row]]))}  \nFitted without this patient, on"
        f" {RESAMPLES} bootstrap resamples{refits}. {_BAND_CAVEAT} {learner.caveat}"
    )
    download(
        "Download the patient's curve (CSV)",
        lambda: to_csv(curve),
        "patient-curve.csv",
        selection.times_in_a_name,
    )


def _band_control() -> str:
    return st.selectbox(
        "Band",
        list(BANDS),
        format_func=BANDS.__getitem__,
        width=_CONTROL_WIDTH,
        help=(
            "KS (Kolmogorov-Smirnov) has one width throughout. Proportional-KS narrows near 0"
            " and 1, but for trees covers less than stated. The naive band counts the"
            " learner's randomness twice."
        ),
        **model_choices().bind("band", DEFAULT_BAND),
    )


def _about_resampled_curve(curve: pd.DataFrame, band: str, outcome: Outcome, level: float) -> str:
    end = curve.iloc[-1]
    mean_width = (curve[f"{band}_upper"] - curve[f"{band}_lower"]).mean()
    return (
        f"At {outcome.horizon_phrase(end.time)}, this patient's probability of being"
        f" {outcome.state} is **{end.survival:.0%}** ({percent(level)} pointwise interval"
        f" {end.lower:.0%} to {end.upper:.0%}). The {BANDS[band]} is {100 * mean_width:.0f} points"
        " wide on average."
    )
