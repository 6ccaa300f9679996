"""Choosing a study, a slice of it and a cell."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from ipcwvar.figures import atlas as figures
from ipcwvar.models.bagging.model import PRESET
from ipcwvar.models.catalogue import MODELS, label_of
from ipcwvar.simulation.scenario import ALGORITHM_VERSION
from ipcwvar.simulation.study.atlas import Study, read_study, shipped_atlas
from ipcwvar.simulation.study.thesis_tables import Setting
from ipcwvar.ui.common.memory import Memory
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.uploads import FileSlot
from ipcwvar.ui.common.url_controls import UrlControls
from ipcwvar.ui.common.widgets import explained
from ipcwvar.ui.runtime import shell


def _own_study() -> FileSlot:
    return st.session_state.setdefault("own study", FileSlot())


def choose_study(controls: UrlControls) -> Study:
    file = _own_study().file
    presets = dict(sorted((PRESET.choices or {}).items())) | {"blend": label_of("blend")}
    preset = controls.choice(
        "Preset",
        "atlas_preset",
        presets,
        "published",
        help=f"{PRESET.help}\n\n{explained([MODELS['blend']])}",
        disabled=bool(file),
    )
    if file is None:
        return shipped_atlas(preset)
    memory: Memory = st.session_state.setdefault("study memory", Memory())
    return memory.recall("study", file.token, lambda: read_study(file.content))


def own_study_control() -> None:
    with st.expander("Your own study", expanded=bool(_own_study().file)):
        _own_study().uploader(
            "A study's output",
            ["json"],
            remove="Back to the atlas",
            max_upload_size=50,
            help="The file that `ipcwvar study --out FILE` wrote.",
        )


def choose_slice(controls: UrlControls, study: Study) -> tuple[float, int, int]:
    def axis(label: str, key: str, values: Sequence[Any], usual: Any, explanation: str) -> Any:
        default = usual if usual in values else values[-1]
        return controls.segments(
            label, f"atlas_{key}", {v: f"{v:g}" for v in values}, default, help=explanation
        )

    plan = study.plan
    return (
        axis("Weibull shape (k)", "shape", plan.shape, 1.5, "Above 1 the hazard rises with time."),
        axis("Training patients (n)", "n", plan.n, 1999, "The size of each simulated cohort."),
        axis("Trees (B)", "trees", plan.trees, 1000, "Trees in each forest."),
    )


def provenance(study: Study, grid: figures.Grid) -> None:
    counts = sorted({cell.replicates for cell in study.cells})
    replicates = " or ".join(f"{count:,}" for count in counts)
    missing = study.planned_cells - len(study.cells)
    text = (
        f"These results are precomputed: {len(study.cells):,} cells with {replicates} replicates"
        " each"
    )
    if missing:
        text += f", and {missing:,} not run"
    st.caption(f"{text}.  \nCommand: {plain(study.command)}")
    if not any(setting in study.by_setting for row in grid for setting in row):
        sizes = " or ".join(map(str, sorted({cell.setting.n for cell in study.cells})))
        st.info(f"None of these cells was run. Choose n = {sizes}, or open one in Simulate below.")
    if study.algorithm_version != ALGORITHM_VERSION:
        show_warnings(
            [
                "This study was run by another version of the algorithm, so Simulate may give other"
                " numbers."
            ]
        )


def cell_picker(grid: figures.Grid, key: str) -> Setting:
    settings = [setting[-2:] for row in grid for setting in row]
    usual = settings.index((0.3, 0.21)) if (0.3, 0.21) in settings else 0
    shares = st.selectbox(
        "Cell",
        settings,
        usual,
        lambda s: f"{s[0]:.0%} censored, {s[1]:.0%} events",
        key=f"atlas cell {key}",
        width=280,
        help="One panel of the grid.",
    )
    return grid[0][0]._replace(censoring=shares[0], events=shares[1])


def open_in_simulate(study: Study, grid: figures.Grid) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        setting = cell_picker(grid, "open")
        if st.button("Open in Simulate", icon=":material/tune:"):
            cell, plan = study.by_setting.get(setting), study.plan
            query = setting._asdict() | {
                "preset": plan.preset,
                "seed": plan.seed,
                "model": plan.model,
                "panel": plan.panel,
                "methods": list(plan.methods),
                "replicates": cell.replicates if cell else plan.replicates,
            }
            st.session_state["open in simulate"] = query
            st.switch_page(shell.page("simulate"))
