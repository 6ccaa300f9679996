"""What drives risk in the cohort."""

from collections.abc import Hashable
from functools import partial

import streamlit as st

from ipcwvar.analysis.drivers import MOST_EFFECTS, find_drivers
from ipcwvar.figures import explaining as figures
from ipcwvar.models.cox.summary import CoxSummary
from ipcwvar.models.explaining import Effect, effect
from ipcwvar.report import cox_text
from ipcwvar.report import patient_sentences as sentences
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.run import ShownAnalysis

_PLOTS_IN_A_ROW = 3


def drivers_view(shown: ShownAnalysis) -> None:
    """Draw the tab "What drives risk": each covariate's importance, and the leading effects."""
    drivers = shown.for_any_method.job_result(
        "drivers", lambda: find_drivers(shown.analysis), "Varying each covariate."
    )
    if drivers is None:
        return
    if shown.fitted.model.abilities.hazard_ratios:
        _show_hazard_ratios(shown)
    chart(figures.importance_bars(drivers.importance), "importance", "Each covariate's importance")
    st.markdown(plain(sentences.about_drivers(drivers, shown.horizon_phrase, shown.fitted.state)))
    st.caption(f"{sentences.ABOUT_IMPORTANCE} {sentences.ONLY_ASSOCIATIONS}")

    plots_area = st.container()
    effects = list(drivers.effects)
    remaining_covariates = list(drivers.importance.index[MOST_EFFECTS:])
    further_effect = _further_effect(shown, remaining_covariates)
    if further_effect:
        effects.append(further_effect)
    for position, figure in enumerate(figures.effect_plots(effects, shown.probability_label)):
        if position % _PLOTS_IN_A_ROW == 0:
            columns = plots_area.columns(_PLOTS_IN_A_ROW)
        with columns[position % _PLOTS_IN_A_ROW]:
            chart(figure, f"effect {position}", "One covariate's effect on the probability")
    st.dataframe(sentences.contrast_table(effects), hide_index=True, height="content")
    st.caption("A number is compared between its quartiles, and a category with the commonest.")


def _show_hazard_ratios(shown: ShownAnalysis) -> None:
    summary = CoxSummary.of(shown.fitted)
    st.subheader("Hazard ratios", anchor=False)
    st.dataframe(
        cox_text.hazard_ratio_table(summary, shown.level), hide_index=True, height="content"
    )
    st.caption(cox_text.about_hazard_ratios(summary))
    st.markdown(plain(cox_text.about_the_check(summary)))
    with st.expander("The check of proportional hazards, by covariate"):
        st.dataframe(cox_text.check_table(summary), hide_index=True, height="content")
    st.subheader("In points of probability", anchor=False)


def _further_effect(shown: ShownAnalysis, covariates: list[Hashable]) -> Effect | None:
    """Let the visitor choose one of these covariates, and return its effect once it is ready."""
    if not covariates:
        return None
    covariate = st.selectbox(
        "Another covariate's effect",
        covariates,
        index=None,
        width=280,
        **shown.workspace.choices.bind("effect", among=covariates),
    )
    if not covariate:
        return None
    find_effect = partial(effect, shown.analysis.fitted, covariate, shown.tau, shown.level)
    return shown.for_any_method.job_result("effect", find_effect, "Varying it.", covariate)
