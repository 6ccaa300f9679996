"""What the Curves page draws."""

import pandas as pd
import streamlit as st

from ipcwvar.analysis.curves import GroupCurves, group_curves, patient_curve
from ipcwvar.analysis.spotlight import typical_patient
from ipcwvar.cohort.checks import summarise
from ipcwvar.curves.ensemble_bootstrap import BANDS, DEFAULT_BAND, REFITS, RESAMPLES
from ipcwvar.curves.learners import CURVE_MODELS
from ipcwvar.data.training import Training
from ipcwvar.errors import InputError
from ipcwvar.figures import curves as figures
from ipcwvar.report.sentences import percent
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.survival.outcome import format_time
from ipcwvar.ui.common.choices import model_choices
from ipcwvar.ui.common.messages import show_findings, show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart, download
from ipcwvar.ui.data.selection import CohortSelection
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.spotlight import covariates_line, pick_patient

_COMPETING = " With competing events the curve is one minus the cumulative incidence."
_BAND_CAVEAT = (
    "A band is meant to hold the whole true curve at once; pointwise intervals, each time alone. "
    "Both are for the probability, not for one patient's fate."
)


def _training(selection: CohortSelection) -> Training:
    return selection.cohort.training(selection.tau, "kaplan-meier")


def cohort_warnings(selection: CohortSelection) -> None:
    checks = selection.workspace.memory.recall(
        "checks", selection.key, lambda: summarise(selection.cohort, _training(selection))
    )
    show_findings(checks.findings)


def _readable(summary: pd.DataFrame, tau: float) -> pd.DataFrame:
    table = pd.DataFrame({"Group": summary.group, "Patients": summary.patients})
    rmst_digits = 1 if tau >= 100 else 3
    for name, label, digits in (("survival", "Event-free", 3), ("rmst", "RMST", rmst_digits)):
        estimate, se, lower, upper = (
            summary[name + suffix].map(f"{{:,.{digits}f}}".format)
            for suffix in ("", "_se", "_lower", "_upper")
        )
        table[f"{label} (SE)"] = estimate + " (" + se + ")"
        table[f"{label} interval"] = lower + " to " + upper
    return table


def cohort_view(selection: CohortSelection, by: str | None, level: float, seed: int) -> None:
    groups: GroupCurves | None = background.result_of(
        "groups",
        (selection.key, "groups", by, level, seed),
        lambda: group_curves(selection.cohort, by, selection.tau, level, seed),
        "Perturbing the curves.",
        patience=1.5,
        **selection.job_options(),
    )
    if groups is None:
        return
    chart(
        figures.group_curves(groups.curves),
        "cohort",
        "Kaplan-Meier curves with pointwise intervals and simultaneous bands",
    )
    summary, tau = groups.summary(), format_time(selection.tau)
    low, high = (summary.loc[row] for row in (summary.survival.idxmin(), summary.survival.idxmax()))
    if len(summary) == 1:
        st.markdown(
            f"At {tau}, **{low.survival:.1%}** are event-free ({percent(level)} interval"
            f" {low.survival_lower:.1%} to {low.survival_upper:.1%}). The mean event-free time up"
            f" to then (RMST) is **{low.rmst:,.4g}** ({low.rmst_lower:,.4g} to"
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
    show_findings(groups.findings)
    st.dataframe(_readable(summary, selection.tau), hide_index=True)
    download(
        "Download the cohort's curves (CSV)", lambda: to_csv(groups.table()), "cohort-curves.csv"
    )


def patient_view(selection: CohortSelection, level: float, seed: int) -> None:
    cohort = selection.cohort
    with st.container(horizontal=True):
        picked = pick_patient(
            cohort.patients, selection.workspace, "patient", "The typical patient"
        )
        model = st.selectbox(
            "Model",
            list(CURVE_MODELS),
            format_func=lambda name: CURVE_MODELS[name].label,
            width=210,
            help="Trees are fitted at 12 horizons; the others give the whole curve.",
            **model_choices().bind("curve model", next(iter(CURVE_MODELS))),
        )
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
    entry = CURVE_MODELS[model]
    try:
        entry.learner.require_installed()
    except InputError as error:
        st.info(plain(error), icon=":material/extension:")
        return
    row = picked
    if row is None:
        row = selection.workspace.memory.recall(
            "typical", selection.key, lambda: typical_patient(cohort)
        )
    options = selection.job_options(entry.megabytes)
    curve = background.result_of(
        "curve",
        (selection.key, "curve", row, model, level, seed),
        lambda: patient_curve(cohort, _training(selection), row, model, level, seed),
        "Refitting on resamples.",
        **options,
    )
    if curve is None:
        return
    chart(
        figures.patient_curve(curve, band),
        "patient curve",
        "One patient's survival curve with its bands",
    )
    last, width = curve.iloc[-1], (curve[f"{band}_upper"] - curve[f"{band}_lower"]).mean()
    st.markdown(
        f"At {format_time(last.time)}, this patient's survival probability is"
        f" **{last.survival:.0%}** ({percent(level)} pointwise interval {last.lower:.0%} to"
        f" {last.upper:.0%}). The {BANDS[band]} is {100 * width:.0f} points wide on average."
    )
    show_warnings(filter(None, [last.note]))
    refits = f" and {REFITS} refits" if entry.learner.randomised else ""
    st.caption(
        f"{covariates_line(cohort.patients, row)}  \nFitted without this patient, on {RESAMPLES}"
        f" bootstrap resamples{refits}. {_BAND_CAVEAT} {entry.caveat}"
    )
    download("Download the patient's curve (CSV)", lambda: to_csv(curve), "patient-curve.csv")
