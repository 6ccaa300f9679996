"""The Simulate page: the choice of a population, and then one of four views."""

import streamlit as st

from ipcwvar.simulation.populations.like_table import TablePopulation
from ipcwvar.simulation.scenario import POPULATIONS
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.link import Link
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.simulate import shared_figures
from ipcwvar.ui.simulate.controls import Areas, simulation_controls
from ipcwvar.ui.simulate.follow_up import stop_follow_up
from ipcwvar.ui.simulate.like_my_table import leave_like_my_table, show_like_my_table
from ipcwvar.ui.simulate.run import request_run, shared_store
from ipcwvar.ui.simulate.series import leave_series, leave_single_run, show_models, show_sweep
from ipcwvar.ui.simulate.sharpening import stop_sharpening
from ipcwvar.ui.simulate.views import show_picture, show_run
from ipcwvar.ui.upload.source import open_workspace
from ipcwvar.ui.upload.workspace import Workspace

_MY_TABLE = "my table"
_POPULATION_HELP = (
    "Where the simulated patients come from: the population of the thesis (Butt, 2024), or one of"
    " the five of Ben Arie and Gorfine, which fix their own censoring and events. Once you have"
    " opened a table on the Patients page, you can simulate cohorts like it."
)


def simulate_page() -> None:
    """Draw the controls, and the simulation that they ask for."""
    link = Link.of_page()
    workspace = open_workspace()
    if workspace and link.was_followed:
        workspace.is_simulated = False
    with st.sidebar:
        _population_control(link, workspace)
    if workspace and workspace.like_it and workspace.is_simulated:
        leave_single_run()
        leave_series()
        stop_sharpening()
        show_like_my_table(workspace, workspace.like_it)
        return
    leave_like_my_table()

    areas = Areas.in_sidebar()
    scenario, replicates, sharpens, series = simulation_controls(link, areas)
    if series is None:
        leave_series()
        with st.container():
            run = request_run(scenario, replicates)
            if store_notice := shared_store().notice:
                show_warnings([store_notice])
        if run:
            show_run(run, link, sharpens=sharpens)
        else:
            stop_follow_up()
            stop_sharpening()
    elif series.setting:
        show_sweep(series, replicates, sharpens=sharpens)
        return  # no one cohort stands for a sweep
    else:
        show_models(series, replicates)
    with areas.picture:
        show_picture(shared_figures.picture(scenario), scenario.n)


def _population_control(link: Link, workspace: Workspace | None) -> None:
    """Draw the choice of a population. That of the visitor's table is kept out of the link."""
    labels = dict(POPULATIONS)
    chosen = link.chosen("Population", "population", POPULATIONS, "thesis")
    if workspace and workspace.like_it:
        labels[_MY_TABLE] = TablePopulation.label
        chosen = _MY_TABLE if workspace.is_simulated else chosen

    def keep_choice(name: str) -> None:
        if workspace:
            workspace.is_simulated = name == _MY_TABLE
        if name != _MY_TABLE:
            link.choose("population", name)

    binding = Choices("simulate").mirror("population", chosen, keep_choice)
    st.selectbox(
        "Population", list(labels), format_func=labels.__getitem__, help=_POPULATION_HELP, **binding
    )
