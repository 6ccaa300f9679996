"""The thesis's figure of three patients under every estimator."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import streamlit as st

from ipcwvar.analysis.spotlight import has_slow_methods, spotlight, three_patients, usual_methods
from ipcwvar.figures import patients as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.models.censoring_guard import breaks_weights
from ipcwvar.models.estimate import Estimate
from ipcwvar.report.patient_sentences import ABOUT_THREE_PATIENTS
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.picker import pick_patient
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.variance.bootstrap import RESAMPLES

_PANELS_IN_A_ROW = 3


def three_patients_view(shown: ShownAnalysis) -> None:
    """Draw the Three patients tab: lowest, typical and highest risk, and any patient added."""
    figure_area = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        added_row = pick_patient(shown.analysis.cohort.patients, shown.workspace, "Add any patient")
        slow_too = has_slow_methods(shown.analysis) and st.toggle(
            f"Add the full bootstrap ({RESAMPLES} more forests a patient)",
            help="The thesis's reference method. It takes far longer than the others.",
            **shown.workspace.choices.bind(_full_bootstrap_option(shown), False),
        )
    with figure_area:
        _show_patients(shown, added_row, slow_too=slow_too)


def wants_full_bootstrap(shown: ShownAnalysis) -> bool:
    """Return whether the visitor has added the full bootstrap to this analysis."""
    return bool(shown.workspace.choices.values.get(_full_bootstrap_option(shown)))


def _full_bootstrap_option(shown: ShownAnalysis) -> str:
    """Return the toggle's name, which is new for each analysis, since it costs so much."""
    return f"full {hash(shown.for_any_method.key)}"


def _show_patients(shown: ShownAnalysis, added_row: int | None, *, slow_too: bool) -> None:
    """Draw the three patients as soon as they are ready, and the slower estimates when they are."""
    three_rows = three_patients(shown.analysis)
    quick_estimates = _estimates(shown, "three", three_rows, "Running every estimator.")
    if quick_estimates is None:
        return
    estimates = dict(quick_estimates)
    if slow_too:
        label = "Running the full bootstrap."
        estimates |= _estimates(shown, "full", three_rows, label, slow_too=True) or {}
    if added_row is not None:
        rows = {"Your choice": added_row}
        details = (added_row, slow_too)
        estimates |= _estimates(shown, "chosen", rows, "Predicting.", details, slow_too) or {}

    for position, (title, by_method) in enumerate(estimates.items()):
        if position % _PANELS_IN_A_ROW == 0:
            columns = st.columns(_PANELS_IN_A_ROW)
        with columns[position % _PANELS_IN_A_ROW]:
            figure = figures.patient_under_methods(title, by_method, shown.probability_label)
            chart(figure, f"three {position}", "One patient's interval under each estimator")
    _, typical_estimates, _ = quick_estimates.values()
    st.markdown(
        plain(
            f"Each panel is one patient's probability of being {shown.fitted.state} at"
            f" {shown.horizon_phrase}. {_about_widths(typical_estimates)}"
        )
    )
    st.caption(ABOUT_THREE_PATIENTS)
    if len(typical_estimates) > 1 and breaks_weights(shown.analysis.fitted.findings):
        st.caption("The trees use censoring weights, which the warning above puts in doubt.")


def _estimates(
    shown: ShownAnalysis,
    job_name: str,
    rows: Mapping[str, int],
    label: str,
    details: tuple[Hashable, ...] = (),
    slow_too: bool = False,
) -> dict[str, dict[str, Estimate]] | None:
    """Return the estimates by patient's title and then by method, or None while the job runs."""
    methods = tuple(usual_methods(shown.analysis))
    work = partial(spotlight, shown.analysis, rows, slow_too=slow_too)
    return shown.for_any_method.job_result(job_name, work, label, methods, *details)


def _about_widths(estimates: Mapping[str, Estimate]) -> str:
    widths = {
        method: float((estimate.upper - estimate.lower)[0])
        for method, estimate in estimates.items()
        if np.isfinite(estimate.lower[0])
    }
    if len(widths) < 2:
        return ""
    narrowest = min(widths, key=widths.__getitem__)
    widest = max(widths, key=widths.__getitem__)
    return (
        f"The typical patient's interval is {100 * widths[narrowest]:.0f} points wide under "
        f"{label_of(narrowest)}, and {100 * widths[widest]:.0f} under {label_of(widest)}."
    )
