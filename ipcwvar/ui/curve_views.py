"""What the Curves page draws."""

import pandas as pd
import streamlit as st

from ipcwvar.figures import curves as figures
from ipcwvar.models.coxtime import INSTALL_ADVICE, neural_extra_installed
from ipcwvar.models.curve_learners import CURVE_MODELS
from ipcwvar.models.ensemble_bootstrap import BANDS, DEFAULT_BAND, REFITS, RESAMPLES
from ipcwvar.models.training import Training
from ipcwvar.registry.checks import summarise
from ipcwvar.registry.curves import GroupCurves, group_curves, patient_curve
from ipcwvar.registry.spotlight import typical_patient
from ipcwvar.report.sentences import percent
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.survival.outcome import format_time
from ipcwvar.ui import background
from ipcwvar.ui.analysis_controls import kept
from ipcwvar.ui.cohort_controls import Data
from ipcwvar.ui.data_source import remembered
from ipcwvar.ui.patient_views import covariates_line, pick_patient
from ipcwvar.ui.text import plain, show_warnings
from ipcwvar.ui.widgets import chart, download

_BAND_CAVEAT = (
    "A band is meant to hold the whole true curve at once; pointwise intervals, each time alone. "
    "Both are for the probability, not for one patient's fate."
)
_TREE_CAVEAT = (
    " For trees they hold at the marked horizons, and pointwise intervals cover a little less than"
    " stated: the Patients page has the better interval for one horizon."
)


def _training(data: Data) -> Training:
    return data.cohort.training(data.tau, "kaplan-meier")


def cohort_warnings(data: Data) -> None:
    checks = remembered("checks", data.key, lambda: summarise(data.cohort, _training(data)))
    show_warnings(checks.warnings)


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


def cohort_view(data: Data, by: str | None, level: float, seed: int) -> None:
    groups: GroupCurves | None = background.result_of(
        "data groups",
        (data.key, "groups", by, level, seed),
        lambda: group_curves(data.cohort, by, data.tau, level, seed),
        "Perturbing the curves.",
        patience=1.5,
        **data.job_options(),
    )
    if groups is None:
        return
    chart(
        figures.group_curves(groups.curves),
        "cohort",
        "Kaplan-Meier curves with pointwise intervals and simultaneous bands",
    )
    summary, tau = groups.summary(), format_time(data.tau)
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
        + " With competing events the curve is one minus the cumulative incidence."
        * data.cohort.outcome.has_competing
    )
    show_warnings(groups.warnings)
    st.dataframe(_readable(summary, data.tau), hide_index=True)
    download(
        "Download the cohort's curves (CSV)", lambda: to_csv(groups.table()), "cohort-curves.csv"
    )


def patient_view(data: Data, level: float, seed: int) -> None:
    cohort = data.cohort
    with st.container(horizontal=True):
        picked = pick_patient(cohort.patients, data.source, "patient", "The typical patient")
        model = st.selectbox(
            "Model",
            list(CURVE_MODELS),
            format_func=lambda name: CURVE_MODELS[name].label,
            width=210,
            help="Trees are fitted at 12 horizons; the others give the whole curve.",
            **kept("curve model"),
        )
        band = st.selectbox(
            "Band",
            list(BANDS),
            list(BANDS).index(DEFAULT_BAND),
            BANDS.__getitem__,
            width=210,
            help=(
                "KS (Kolmogorov-Smirnov) has one width throughout. Proportional-KS narrows near 0"
                " and 1, but for trees covers less than stated. The naive band counts the"
                " learner's randomness twice."
            ),
            **kept("band"),
        )
    if model == "coxtime" and not neural_extra_installed():
        st.info(plain(INSTALL_ADVICE), icon=":material/extension:")
        return
    row = picked
    if row is None:
        row = remembered("typical", data.key, lambda: typical_patient(cohort))
    options = data.job_options(400 if model == "coxtime" else 0)
    curve = background.result_of(
        "data curve",
        (data.key, "curve", row, model, level, seed),
        lambda: patient_curve(cohort, _training(data), row, model, level, seed),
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
    refits = f" and {REFITS} refits" * CURVE_MODELS[model].learner.randomised
    marks = _TREE_CAVEAT * (model == "trees")
    st.caption(
        f"{covariates_line(cohort.patients, row)}  \nFitted without this patient, on {RESAMPLES}"
        f" bootstrap resamples{refits}. {_BAND_CAVEAT}{marks}"
    )
    download("Download the patient's curve (CSV)", lambda: to_csv(curve), "patient-curve.csv")
