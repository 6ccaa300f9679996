"""What the Atlas page draws."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from ipcwvar.figures import atlas as figures
from ipcwvar.models.bagging.model import PRESET
from ipcwvar.models.catalogue import MODELS, label_of
from ipcwvar.report.spreadsheets import measures_table
from ipcwvar.simulation.measures import MEASURES, grade
from ipcwvar.simulation.scenario import ALGORITHM_VERSION
from ipcwvar.simulation.study.against_thesis import compare, findings
from ipcwvar.simulation.study.atlas import Study, read_study, shipped_atlas
from ipcwvar.simulation.study.thesis_tables import TITLES, Setting
from ipcwvar.ui.common.memory import Memory
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.uploads import FileSlot
from ipcwvar.ui.common.url_controls import UrlControls
from ipcwvar.ui.common.widgets import MRB_HELP, chart, explained, figure_data, wide_chart
from ipcwvar.ui.runtime import shell
from ipcwvar.ui.simulate.views import format_value

View = Callable[[Study, figures.Grid], None]
_IJK_FAMILY = ("ijk-awb-u", "ijk-stable", "ijk-calibrated")
_DIFFERENCES = """
**Why the numbers differ.** Nothing was tuned to match.

- **Monte Carlo error.** An MRB from 1,000 replicates has a standard error of about 2.5% of
  100 + MRB, on both sides. Cells share their random numbers, so their errors lean the same way.
- **Shared feature draws.** In the thesis's code all trees of a forest get the same random state,
  which its text does not say. The published preset imitates that by a node's position; there, the
  draws also depend on the order in which nodes are visited. They decide much of the spread, and
  so the MRB of IJK-AWB and JAB-U.
- **The bootstrap.** Ours is the fast one; the thesis ran the full one.
- **The population.** Its parameters are solved for the exact proportions, where the thesis's are
  approximate. Continuous covariates are cut into 256 bins.
"""


def _shown_measures(study: Study) -> tuple[str, ...]:
    return ("coverage", "width") if study.plan.panel else ("mrb", "cv", "coverage")


def views_of(study: Study) -> dict[str, View]:
    """A panel's mean prediction is no one's, so it has no figures of error bars."""
    views: dict[str, View] = {"Heat maps": heat_maps, "Trends": trends}
    if study.plan.panel:
        return views
    if len(set(_IJK_FAMILY) & set(study.methods)) > 1:
        views["Under heavy censoring"] = heavy_censoring
    return {"Error bars": estimators, "Models": models, **views}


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


def _cell_picker(grid: figures.Grid, key: str) -> Setting:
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
        setting = _cell_picker(grid, "open")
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


def estimators(study: Study, grid: figures.Grid) -> None:
    wide_chart(
        figures.estimator_grid(study, grid), "estimators", "Each method's error bar in every cell"
    )
    cells = [cell for row in grid for setting in row if (cell := study.by_setting.get(setting))]
    good = {
        name: sum(grade(cell.value(name, "mrb").estimate) == "good" for cell in cells)
        for name in study.methods
    }
    if cells:
        st.markdown(
            f"Cells with an MRB within 10%, of {len(cells)}: "
            + ", ".join(f"**{label_of(name)}** {count}" for name, count in good.items())
            + "."
        )
    st.caption(
        "The mean prediction ± 1.96 mean standard errors, as in the thesis's Figure 3.2."
        f" {MRB_HELP}"
    )


def models(study: Study, grid: figures.Grid) -> None:
    wide_chart(
        figures.model_grid(study, grid), "models", "The two models' predictions in every cell"
    )
    cells = [cell for row in grid for setting in row if (cell := study.by_setting.get(setting))]
    wins = sum(
        cell.value(study.plan.model, "brier").estimate < cell.value("weibull", "brier").estimate
        for cell in cells
    )
    st.markdown(
        f"{label_of(study.plan.model)}: the lower Brier score in {wins} of {len(cells)} cells."
    )
    st.caption("The mean prediction ± 1.96 empirical SDs, as in the thesis's Figure 3.1.")


def heat_maps(study: Study, grid: figures.Grid) -> None:
    place = st.container()
    method = st.selectbox(
        "Method",
        study.methods,
        format_func=label_of,
        width=280,
        help="Whose measures the maps show.",
    )
    with place:
        for column, measure in zip(
            st.columns(len(_shown_measures(study))), _shown_measures(study), strict=True
        ):
            with column:
                chart(
                    figures.heat_map(study, grid, method, measure),
                    f"heat {measure}",
                    f"Heat map: {MEASURES[measure]}",
                )
        coverage = [
            cell.value(method, "coverage").estimate
            for row in grid
            for s in row
            if (cell := study.by_setting.get(s))
        ]
        if np.isfinite(coverage).any():
            whose = (
                f"the {study.plan.panel} patients'"
                if study.plan.panel
                else "the reference patient's"
            )
            st.markdown(
                f"The 95% interval of {label_of(method)} holds {whose} true"
                f" probability in {np.nanmin(coverage):.0%} to {np.nanmax(coverage):.0%} of"
                " replicates."
            )
        st.caption(
            "The event ratio is the share of events among the uncensored."
            + (
                ""
                if study.plan.panel
                else " CV is the spread of the standard errors over their mean."
            )
        )


def trends(study: Study, grid: figures.Grid) -> None:
    place = st.container()
    with st.container(horizontal=True):
        setting = _cell_picker(grid, "trend")
        measure = st.selectbox(
            "Measure",
            _shown_measures(study),
            format_func=MEASURES.__getitem__,
            width=280,
            help="What the trends show.",
        )
    with place:
        for column, axis in zip(st.columns(2, gap="large"), ("trees", "n"), strict=True):
            settings = [setting._replace(**{axis: value}) for value in getattr(study.plan, axis)]
            with column:
                chart(
                    figures.trend(study, settings, axis, measure),
                    f"trend {axis}",
                    f"{MEASURES[measure]} along one axis of the study",
                )
        st.caption(
            f"Left at n = {setting.n:,}; right at B = {setting.trees:,}. Bars are ± 1.96 Monte"
            " Carlo standard errors."
        )


def heavy_censoring(study: Study, _: figures.Grid) -> None:
    methods = [name for name in _IJK_FAMILY if name in study.methods]
    chart(
        figures.mrb_by_censoring(study, methods),
        "censoring",
        "Each method's MRB by the level of censoring",
    )
    mrb = pd.DataFrame(
        {
            label_of(name): [cell.value(name, "mrb").estimate for cell in study.cells]
            for name in methods
        },
        pd.Index([cell.setting.censoring for cell in study.cells], name="Censored"),
    ).dropna()
    if mrb.empty:
        return
    medians, sizes = mrb.groupby(level=0).median(), mrb.abs().groupby(level=0).median()
    st.markdown(
        " ".join(
            f"At {share:.0%} censored, **{sizes.loc[share].idxmin()}** is closest: its median"
            " |MRB| is"
            f" {sizes.loc[share].min():.0f}%, against {sizes.loc[share].max():.0f}% for"
            f" {sizes.loc[share].idxmax()}."
            for share in dict.fromkeys(sizes.index[[-1, 0]])
        )
    )
    closest = (
        pd.get_dummies(mrb.abs().idxmin(axis=1))
        .groupby(level=0)
        .sum()
        .reindex(columns=mrb.columns, fill_value=0)
    )
    table = medians.map("{:+.0f}%".format) + closest.map(", closest in {} cells".format)
    st.dataframe(table.rename(index="{:.0%}".format), height="content")
    st.caption(
        "Over all shapes, sizes and numbers of trees, on the same forests. The table has the"
        " median MRB."
    )


def study_data(study: Study) -> None:
    def table() -> pd.DataFrame:
        return pd.concat(
            measures_table(cell.measures).assign(**cell.setting._asdict()) for cell in study.cells
        )

    figure_data(table, "atlas.csv")


def against_thesis(study: Study) -> None:
    study = (
        study
        if study.plan.preset == "published" and not study.plan.panel
        else shipped_atlas("published")
    )
    st.markdown(
        "**Do the thesis's findings hold?** Over every cell of the published preset; a finding"
        " holds if it does in four fifths of them."
    )
    st.markdown(
        "\n".join(
            f"- {':green-badge[✓ Holds]' if f.holds else ':orange-badge[! Not throughout]'}"
            f" **{f.claim}.** {f.evidence}"
            for f in findings(study)
        )
    )
    table = st.selectbox(
        "Table of Butt (2024)",
        list(TITLES),
        format_func=lambda number: f"{number}: {TITLES[number]}",
        help="The published values beside ours.",
    )
    rows = [
        {
            "k": c.published.setting.shape,
            "n": c.published.setting.n,
            "B": c.published.setting.trees,
            "Censored": c.published.setting.censoring,
            "Events": c.published.setting.events,
            "Of": label_of(c.published.owner),
            "Measure": MEASURES[c.published.measure],
            "Thesis": f"{c.published.value:g}",
            "Ours ± Monte Carlo SE": format_value(c.published.measure, c.ours),
            "Gap in SEs": round(c.gap, 1),
        }
        for c in compare(study)
        if c.published.table == table
    ]
    if rows:
        st.dataframe(pd.DataFrame(rows), hide_index=True, height="content")
    else:
        st.caption("This study has none of that table's cells.")
    st.markdown(_DIFFERENCES)
