"""The views of a study."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from ipcwvar.figures import atlas as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.report.spreadsheets import measures_table
from ipcwvar.simulation.measures import MEASURES, grade
from ipcwvar.simulation.study.against_thesis import mrb_of_cells
from ipcwvar.simulation.study.atlas import Study
from ipcwvar.ui.atlas.controls import cell_picker
from ipcwvar.ui.common.widgets import MRB_HELP, chart, figure_data, wide_chart

View = Callable[[Study, figures.Grid], None]
_IJK_FAMILY = ("ijk-awb-u", "ijk-stable", "ijk-calibrated")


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
        study.plan.methods or study.methods,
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
            whose = "a panel patient's" if study.plan.panel else "the reference patient's"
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
        setting = cell_picker(grid, "trend")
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
    mrb = mrb_of_cells(study, methods)
    if mrb.empty:
        return
    medians, sizes = mrb.groupby(level=0).median(), mrb.abs().groupby(level=0).median()
    heaviest = sizes.iloc[-1].sort_values()
    ranking = ", ".join(f"**{name}** {size:.0f}%" for name, size in heaviest.items())
    st.markdown(
        f"At {heaviest.name:.0%} censored, {heaviest.index[0]} is closest. The median size of the"
        f" mean relative bias (MRB), whatever its sign: {ranking}."
    )
    closest = (
        pd.get_dummies(mrb.abs().idxmin(axis=1))
        .groupby(level=0)
        .sum()
        .reindex(columns=mrb.columns, fill_value=0)
    )
    table = medians.map("{:+z.0f}%".format) + closest.map(", closest in {} cells".format)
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
