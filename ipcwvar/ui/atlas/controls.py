"""Choosing a study, a slice of it and a cell."""

from collections.abc import Sequence
from typing import TypeVar

import streamlit as st

from ipcwvar.errors import counted
from ipcwvar.figures.atlas import Grid
from ipcwvar.models.bagging.model import PRESET
from ipcwvar.models.catalogue import MODELS, label_of
from ipcwvar.simulation.scenario import algorithm_version
from ipcwvar.simulation.study.atlas import Cell, Study, read_study, shipped_atlas
from ipcwvar.simulation.study.thesis_tables import Setting
from ipcwvar.ui.common.link import Link
from ipcwvar.ui.common.memory import Memory
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.uploads import FileSlot
from ipcwvar.ui.common.widgets import explained
from ipcwvar.ui.runtime import shell
from ipcwvar.wording import percent

AxisValue = TypeVar("AxisValue", int, float)

# The cell that Home shows, and that the Atlas opens on if the study has it.
DEFAULT_SETTING = Setting(shape=1.5, n=1999, trees=1000, censoring=0.3, events=0.21)
_MOST_STUDY_MB = 50


def _uploaded_study() -> FileSlot:
    return st.session_state.setdefault("own study", FileSlot())


def has_own_study() -> bool:
    """Return whether the visitor has opened a study of their own, to which no link can lead."""
    return _uploaded_study().file is not None


def study_uploader() -> None:
    """Draw the uploader for the output of a study that the visitor has run."""
    with st.expander("Your own study", expanded=bool(_uploaded_study().file)):
        _uploaded_study().uploader(
            "A study's output",
            ["json"],
            remove="Back to the atlas",
            max_upload_size=_MOST_STUDY_MB,
            help="The file that `ipcwvar study --out FILE` wrote.",
        )


def choose_study(link: Link) -> Study:
    """Draw the choice of preset, and return its atlas, or else the study that was uploaded."""
    if file := _uploaded_study().file:
        memory: Memory = st.session_state.setdefault("study memory", Memory())
        return memory.recall("study", file.token, lambda: read_study(file.content))
    tree_presets = dict(sorted((PRESET.choices or {}).items()))
    preset = link.choice(
        "Model",
        "atlas_preset",
        tree_presets | {"blend": label_of("blend")},
        "published",
        help=f"{PRESET.help}\n\n{explained([MODELS['blend']])}",
    )
    return shipped_atlas(preset)


def choose_slice(link: Link, study: Study) -> tuple[float, int, int]:
    """Draw the controls for a slice of the study, and return its shape, n and number of trees."""

    def choose(label: str, axis: str, values: Sequence[AxisValue], explanation: str) -> AxisValue:
        preferred = getattr(DEFAULT_SETTING, axis)
        default = preferred if preferred in values else values[-1]
        labels = {value: f"{value:g}" for value in values}
        return link.segments(label, f"atlas_{axis}", labels, default, help=explanation)

    plan = study.plan
    shape = choose("Weibull shape (k)", "shape", plan.shape, "Above 1 the hazard rises with time.")
    n = choose("Patients in a study (n)", "n", plan.n, "The size of each simulated cohort.")
    n_trees = choose("Trees (B)", "trees", plan.trees, "Trees in each forest.")
    return shape, n, n_trees


def show_provenance(study: Study, grid: Grid) -> None:
    """Say how large the study is, and warn if it lacks this grid's cells or is out of date."""
    counts = sorted({cell.total_replicates for cell in study.cells})
    text = (
        f"Computed in advance: {counted(len(study.cells), 'setting')}, each with"
        f" {' or '.join(f'{count:,}' for count in counts)} simulated studies"
    )
    fewest = min(cell.replicates for cell in study.cells)
    if fewest < counts[0]:
        text += f", of which the slow estimators ran in at least {fewest:,}"
    n_missing = study.planned_cells - len(study.cells)
    if n_missing:
        text += f"; {n_missing:,} were not run"
    st.caption(f"{text}.")

    if not cells_in_grid(study, grid):
        cohort_sizes = sorted({cell.setting.n for cell in study.cells})
        sizes = " or ".join(map(str, cohort_sizes))
        st.info(
            f"None of these settings was run. Choose n = {sizes}, or open one in Simulate below."
        )
    if study.algorithm_version != algorithm_version(MODELS[study.plan.model]):
        warning = (
            "This study was run by another version of the algorithm, so Simulate may give other"
            " numbers."
        )
        show_warnings([warning])


def show_command(study: Study) -> None:
    """Give the command that runs the study again."""
    st.caption(f"Command: {plain(study.command)}")


def cells_in_grid(study: Study, grid: Grid) -> list[Cell]:
    """Return the cells of the grid that were run, row by row."""
    settings = [setting for row in grid for setting in row]
    return [study.by_setting[setting] for setting in settings if setting in study.by_setting]


def choose_cell(link: Link, grid: Grid) -> Setting:
    """Draw a list of the grid's cells, and return the setting of the chosen one."""
    labels = {
        (setting.censoring, setting.events): (
            f"{percent(setting.censoring)} censored, {percent(setting.events)} events"
        )
        for row in grid
        for setting in row
    }
    preferred = (DEFAULT_SETTING.censoring, DEFAULT_SETTING.events)
    default = preferred if preferred in labels else next(iter(labels))
    explanation = "One of the combinations of censoring and events."
    censoring, events = link.choice("Setting", "cell", labels, default, width=280, help=explanation)
    return grid[0][0]._replace(censoring=censoring, events=events)


def open_in_simulate(study: Study, setting: Setting) -> None:
    """Draw a button that opens a cell's settings on the Simulate page."""
    cell = study.by_setting.get(setting)
    plan = study.plan
    settings = setting._asdict() | {
        "preset": plan.preset,
        "seed": plan.seed,
        "model": plan.model,
        "panel": plan.panel,
        "methods": ",".join(plan.methods),
        "replicates": cell.replicates if cell else plan.replicates,
    }
    address = {key: str(value) for key, value in settings.items()}
    shell.page_button("Open in Simulate", "simulate", address, icon=":material/tune:")
