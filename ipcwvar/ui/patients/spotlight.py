"""The thesis's figure of three patients under every estimator."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from ipcwvar.analysis.spotlight import has_slow_methods, spotlight, three_patients, usual_methods
from ipcwvar.figures import patients as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.models.estimate import Estimate
from ipcwvar.report.patient_sentences import ABOUT_THREE_PATIENTS
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.picker import pick_patient
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.variance.bootstrap import RESAMPLES


def three_patient_view(shown: ShownAnalysis) -> None:
    analysis, figure = shown.analysis, st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        row = pick_patient(analysis.cohort.patients, shown.workspace, "Add any patient")
        slow_too = has_slow_methods(analysis) and st.toggle(
            f"Add the full bootstrap ({RESAMPLES} more forests a patient)",
            key=shown.workspace.choices.key(f"full {hash(shown.for_any_method.key)}"),
            help="The thesis's reference method. It takes far longer than the others.",
        )

    def job(
        name: str,
        work: Callable[[], Any],
        *details: Hashable,
        label: str = "Running every estimator.",
    ) -> Any:
        methods = tuple(usual_methods(analysis))
        return shown.for_any_method.follow_up_job(name, work, label, methods, *details)

    with figure:
        work = partial(spotlight, analysis, three_patients(analysis))
        three = job("three", work)
        if three is None:
            return
        drawn = dict(three)
        if slow_too:
            drawn |= (
                job("full", partial(work, slow_too=True), label="Running the full bootstrap.") or {}
            )
        if row is not None:
            work = partial(spotlight, analysis, {"Your choice": row}, slow_too=slow_too)
            drawn |= job("chosen", work, row, slow_too, label="Predicting.") or {}
        chart(
            figures.patients_under_methods(drawn),
            "three",
            "The lowest-risk, typical and highest-risk patients under each estimator",
        )
        st.markdown(_about_widths(list(three.values())[1]))
        st.caption(ABOUT_THREE_PATIENTS)
        if analysis.fitted.findings:
            st.caption("The trees use censoring weights, which the warning above puts in doubt.")


def _about_widths(estimates: Mapping[str, Estimate]) -> str:
    widths = {
        name: float((e.upper - e.lower)[0])
        for name, e in estimates.items()
        if np.isfinite(e.lower[0])
    }
    if len(widths) < 2:
        return ""
    narrow, wide = (pick(widths, key=widths.__getitem__) for pick in (min, max))
    return (
        f"The typical patient's interval is {100 * widths[narrow]:.0f} points wide under "
        f"{label_of(narrow)}, and {100 * widths[wide]:.0f} under {label_of(wide)}."
    )
