"""What drives risk in the cohort."""

from functools import partial

import streamlit as st

from ipcwvar.analysis.drivers import MOST_EFFECTS, find_drivers
from ipcwvar.figures import explaining
from ipcwvar.models.explaining import effect
from ipcwvar.report import patient_sentences as say
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.run import ShownAnalysis

_IN_A_ROW = 3


def drivers_view(shown: ShownAnalysis) -> None:
    drivers = shown.for_any_method.follow_up_job(
        "drivers", lambda: find_drivers(shown.analysis), "Varying each covariate."
    )
    if drivers is None:
        return
    chart(
        explaining.importance_bars(drivers.importance), "importance", "Each covariate's importance"
    )
    st.markdown(plain(say.about_drivers(drivers, shown.phrase)))
    st.caption(f"{say.ABOUT_IMPORTANCE} {say.ONLY_ASSOCIATIONS}")
    effects, names = list(drivers.effects), list(drivers.importance.index[MOST_EFFECTS:])
    plots = st.container()
    if names and (
        name := st.selectbox(
            "Another covariate's effect",
            names,
            None,
            width=280,
            **shown.workspace.choices.bind("effect", among=names),
        )
    ):
        work = partial(effect, shown.fitted, name, shown.tau, shown.level)
        effects += filter(
            None, [shown.for_any_method.follow_up_job("effect", work, "Varying it.", name)]
        )
    for at, figure in enumerate(explaining.effect_plots(effects, shown.phrase)):
        if at % _IN_A_ROW == 0:
            places = plots.columns(_IN_A_ROW)
        with places[at % _IN_A_ROW]:
            chart(figure, f"effect {at}", "One covariate's effect on the probability")
    st.dataframe(say.contrast_table(effects), hide_index=True, height="content")
    st.caption("A number is compared between its quartiles, and a category with the commonest.")
