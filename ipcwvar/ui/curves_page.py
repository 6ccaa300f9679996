"""What the Curves page draws."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ipcwvar.analysis.one_patient import look_at
from ipcwvar.analysis.settings import Settings
from ipcwvar.analysis.whole_curves import GroupCurves, group_curves, patient_curve
from ipcwvar.curves.ensemble_bootstrap import BANDS, DEFAULT_BAND, REFITS, RESAMPLES
from ipcwvar.curves.learners import CURVE_MODELS
from ipcwvar.errors import InputError
from ipcwvar.figures import survival_curves as figures
from ipcwvar.findings import Finding
from ipcwvar.models.catalogue import MODELS
from ipcwvar.models.censoring_guard import censoring_findings
from ipcwvar.report.patient_sentences import about_one_patient, about_scoring, covariates_text
from ipcwvar.report.sentences import percent
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.survival.units import time_phrase
from ipcwvar.ui.common.choices import model_choices
from ipcwvar.ui.common.messages import show_findings, show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart, download
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.controls import censoring_control, level_and_seed, usual_settings
from ipcwvar.ui.patients.picker import pick_patient, typical_row
from ipcwvar.ui.patients.reading import reading_view
from ipcwvar.ui.patients.run import plan_analysis, shown_analysis
from ipcwvar.ui.upload.selection import CohortSelection, select_cohort
from ipcwvar.ui.upload.workspace import Workspace

_COMPETING = " With competing events the curve is one minus the cumulative incidence."
_BAND_CAVEAT = (
    "A band is meant to hold the whole true curve at once; pointwise intervals, each time alone. "
    "Both are for the probability, not for one patient's fate."
)


def curves_page(workspace: Workspace) -> None:
    selection, sidebar = select_cohort(workspace)
    names = list(selection.cohort.patients.covariates)
    with sidebar:
        by = st.selectbox(
            "Compare groups by",
            names,
            None,
            placeholder="No groups",
            help="A number with many values is cut at its median.",
            **workspace.choices.bind("groups", among=names),
        )
        with st.expander("Level and seed"):
            level, seed = level_and_seed()
    with st.container():
        planned = plan_analysis(selection, usual_settings(selection))
        if not reading_view(selection, planned):
            return
        show_findings(planned.summary.findings)
    with st.container():
        _cohort_view(selection, by, level, seed)
    st.header("One patient", anchor=False)
    with st.container():
        _patient_view(selection, planned.settings)


def _readable(summary: pd.DataFrame, tau: float, unit: str) -> pd.DataFrame:
    table = pd.DataFrame({"Group": summary.group, "Patients": summary.patients})
    rmst = "rmst", f"RMST in {unit}" if unit else "RMST", "{:,.1f}" if tau >= 100 else "{:.3f}"
    for name, label, form in (("survival", "Event-free", "{:.1%}"), rmst):
        estimate, se, lower, upper = (
            summary[name + suffix].map(form.format) for suffix in ("", "_se", "_lower", "_upper")
        )
        table[f"{label} (SE)"] = estimate + " (" + se + ")"
        table[f"{label}, interval"] = lower + " to " + upper
    return table


def _cohort_view(selection: CohortSelection, by: str | None, level: float, seed: int) -> None:
    groups: GroupCurves | None = background.result_of(
        "groups",
        (selection.key, selection.tau, "groups", by, level, seed),
        lambda: group_curves(selection.cohort, by, selection.tau, level, seed),
        "Perturbing the curves.",
        patience=1.5,
        **selection.job_options(),
    )
    if groups is None:
        return
    unit = selection.cohort.outcome.unit
    show_findings(groups.findings)
    chart(
        figures.group_curves(groups, selection.tau, unit),
        "cohort",
        "Kaplan-Meier curves with pointwise intervals and simultaneous bands",
    )
    summary, tau = groups.summary(), time_phrase(selection.tau, unit)
    low, high = (summary.loc[row] for row in (summary.survival.idxmin(), summary.survival.idxmax()))
    if len(summary) == 1:
        st.markdown(
            f"At {tau}, **{low.survival:.1%}** are event-free ({percent(level)} interval"
            f" {low.survival_lower:.1%} to {low.survival_upper:.1%}). The mean event-free time up"
            f" to then (RMST) is **{f'{low.rmst:,.4g} {unit}'.strip()}**"
            f" ({low.rmst_lower:,.4g} to"
            f" {low.rmst_upper:,.4g})."
        )
    else:
        st.markdown(
            f"At {tau}, the share event-free runs from **{low.survival:.1%}** ({plain(by)}"
            f" {plain(low.group)}) to **{high.survival:.1%}** ({plain(high.group)}). The groups may"
            " differ in other ways too."
        )
    st.caption(
        "Inner: pointwise intervals. Outer: the simultaneous band. Both are from the"
        " perturbation bootstrap; standard errors are from influence functions."
        + (_COMPETING if selection.cohort.outcome.has_competing else "")
    )
    st.dataframe(_readable(summary, selection.tau, unit), hide_index=True)
    download(
        "Download the cohort's curves (CSV)", lambda: to_csv(groups.table()), "cohort-curves.csv"
    )


def _patient_view(selection: CohortSelection, settings: Settings) -> None:
    labels = {name: own.label for name, own in MODELS.items() if own.abilities.curves}
    labels |= {name: own.label for name, own in CURVE_MODELS.items()}
    controls = st.container(horizontal=True)
    with controls:
        row = pick_patient(selection.cohort.patients, selection.workspace, "The typical patient")
        model = st.selectbox(
            "Model",
            list(labels),
            format_func=labels.__getitem__,
            width=210,
            help="Trees are fitted at 12 horizons; the others give the whole curve.",
            **model_choices().bind("curve model", settings.model.name),
        )
    row = typical_row(selection) if row is None else row
    if model in CURVE_MODELS:
        _resampled_curve(selection, row, model, settings, controls)
    else:
        _hazard_curve(selection, row, usual_settings(selection, model))


def _hazard_curve(selection: CohortSelection, row: int, settings: Settings) -> None:
    shown = shown_analysis(selection, plan_analysis(selection, settings), selection.tau)
    patient = selection.cohort.patients[[row]]
    work = partial(look_at, shown.fitted, patient, None, shown.level, shown.tau)
    if (result := shown.follow_up_job("curve", work, "Fitting.", row)) is None:
        return
    show_warnings(f"Note: {note}." for note in result.notes)
    figure = figures.curve_with_band(result.curve, shown.fitted.horizons, result.unit)
    chart(figure.update_layout(height=400), "patient curve", "One patient's curve with its band")
    st.markdown(plain(" ".join(about_one_patient(result))))
    st.caption(f"{plain(covariates_text(patient))}  \n{about_scoring(shown.fitted)} {_BAND_CAVEAT}")
    table = result.curve.assign(
        patient=patient.ids.iloc[0],
        model=settings.model.name,
        level=shown.level,
        seed=settings.seed,
        note=" ".join(result.notes),
    )
    download("Download the patient's curve (CSV)", lambda: to_csv(table), "patient-curve.csv")


def _resampled_curve(
    selection: CohortSelection, row: int, model: str, settings: Settings, controls: Any
) -> None:
    cohort, entry, level, seed = (
        selection.cohort,
        CURVE_MODELS[model],
        settings.level,
        settings.seed,
    )
    with controls:
        band = st.selectbox(
            "Band",
            list(BANDS),
            format_func=BANDS.__getitem__,
            width=210,
            help=(
                "KS (Kolmogorov-Smirnov) has one width throughout. Proportional-KS narrows near 0"
                " and 1, but for trees covers less than stated. The naive band counts the"
                " learner's randomness twice."
            ),
            **model_choices().bind("band", DEFAULT_BAND),
        )
        censoring = censoring_control(210) if entry.weighted else Settings.censoring_model
    try:
        entry.learner.require_installed()
    except InputError as error:
        st.info(plain(error), icon=":material/extension:")
        return

    def work() -> tuple[pd.DataFrame, list[Finding]]:
        training = cohort.training(selection.tau, censoring)
        findings = censoring_findings(entry.weighted, training) if entry.weighted else []
        return patient_curve(cohort, training, row, model, level, seed), findings

    found = background.result_of(
        "curve",
        (selection.key, selection.tau, "curve", row, model, censoring, level, seed),
        work,
        "Refitting on resamples.",
        **selection.job_options(entry.megabytes),
    )
    if found is None:
        return
    curve, unit = found[0], cohort.outcome.unit
    show_warnings([*(own.sentence for own in found[1]), *filter(None, curve.note[-1:])])
    chart(
        figures.patient_curve(curve, band, unit),
        "patient curve",
        "One patient's survival curve with its bands",
    )
    last, width = curve.iloc[-1], (curve[f"{band}_upper"] - curve[f"{band}_lower"]).mean()
    st.markdown(
        f"At {time_phrase(last.time, unit)}, this patient's survival probability is"
        f" **{last.survival:.0%}** ({percent(level)} pointwise interval {last.lower:.0%} to"
        f" {last.upper:.0%}). The {BANDS[band]} is {100 * width:.0f} points wide on average."
    )
    refits = f" and {REFITS} refits" if entry.learner.randomised else ""
    st.caption(
        f"{plain(covariates_text(cohort.patients[[row]]))}  \nFitted without this patient, on"
        f" {RESAMPLES} bootstrap resamples{refits}. {_BAND_CAVEAT} {entry.caveat}"
    )
    download("Download the patient's curve (CSV)", lambda: to_csv(curve), "patient-curve.csv")
