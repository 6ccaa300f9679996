"""The views of a study."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from ipcwvar.figures import atlas as figures
from ipcwvar.figures.atlas import Grid
from ipcwvar.models.catalogue import label_of
from ipcwvar.report.spreadsheets import measures_table
from ipcwvar.simulation.measures import MEASURES, grade
from ipcwvar.simulation.study.against_thesis import mrb_of_cells
from ipcwvar.simulation.study.atlas import Study
from ipcwvar.ui.atlas.controls import cells_in_grid, choose_cell
from ipcwvar.ui.common.widgets import MRB_HELP, chart, figure_data, wide_chart

View = Callable[[Study, Grid], None]
_IJK_FAMILY = ("ijk-awb-u", "ijk-stable", "ijk-calibrated")


def views_of(study: Study) -> dict[str, View]:
    """Return the views that suit a study, by the title of their tab."""
    views: dict[str, View] = {"Heat maps": _heat_maps_view, "Trends": trends_view}
    if study.plan.panel:  # a panel's mean prediction is no one's, so it has no error bars
        return views
    if len(_ijk_methods(study)) > 1:
        views["Under heavy censoring"] = _heavy_censoring_view
    return {"Error bars": _error_bars_view, "Models": _models_view, **views}


def offer_study_data(study: Study) -> None:
    """Offer the measures of every cell as CSV."""

    def make_table() -> pd.DataFrame:
        return pd.concat(
            measures_table(cell.measures).assign(**cell.setting._asdict()) for cell in study.cells
        )

    figure_data(make_table, "atlas.csv")


def _shown_measures(study: Study) -> tuple[str, ...]:
    return ("coverage", "width") if study.plan.panel else ("mrb", "cv", "coverage")


def _ijk_methods(study: Study) -> list[str]:
    return [method for method in _IJK_FAMILY if method in study.methods]


def _error_bars_view(study: Study, grid: Grid) -> None:
    figure = figures.estimator_grid(study, grid)
    wide_chart(figure, "estimators", "Each method's error bar in every cell")
    cells = cells_in_grid(study, grid)
    if cells:
        tallies = []
        for method in study.methods:
            grades = [grade(cell.value(method, "mrb").estimate) for cell in cells]
            tallies.append(f"**{label_of(method)}** {grades.count('good')}")
        st.markdown(f"Cells with an MRB within 10%, of {len(cells)}: {', '.join(tallies)}.")
    st.caption(
        "The mean prediction ± 1.96 mean standard errors, as in the thesis's Figure 3.2."
        f" {MRB_HELP}"
    )


def _models_view(study: Study, grid: Grid) -> None:
    figure = figures.model_grid(study, grid)
    wide_chart(figure, "models", "The two models' predictions in every cell")
    model = study.plan.model
    cells = cells_in_grid(study, grid)
    n_wins = sum(
        cell.value(model, "brier").estimate < cell.value("weibull", "brier").estimate
        for cell in cells
    )
    st.markdown(f"{label_of(model)}: the lower Brier score in {n_wins} of {len(cells)} cells.")
    st.caption("The mean prediction ± 1.96 empirical SDs, as in the thesis's Figure 3.1.")


def _heat_maps_view(study: Study, grid: Grid) -> None:
    figure_area = st.container()
    method = st.selectbox(
        "Method",
        study.plan.methods or study.methods,
        format_func=label_of,
        width=280,
        help="Whose measures the maps show.",
    )
    measures = _shown_measures(study)
    with figure_area:
        for column, measure in zip(st.columns(len(measures)), measures, strict=True):
            with column:
                figure = figures.heat_map(study, grid, method, measure)
                chart(figure, f"heat {measure}", f"Heat map: {MEASURES[measure]}")

        coverage = [cell.value(method, "coverage").estimate for cell in cells_in_grid(study, grid)]
        if np.isfinite(coverage).any():
            whose = "a panel patient's" if study.plan.panel else "the reference patient's"
            st.markdown(
                f"The 95% interval of {label_of(method)} holds {whose} true"
                f" probability in {np.nanmin(coverage):.0%} to {np.nanmax(coverage):.0%} of"
                " replicates."
            )
        caption = "The event ratio is the share of events among the uncensored."
        if not study.plan.panel:
            caption += " CV is the spread of the standard errors over their mean."
        st.caption(caption)


def trends_view(study: Study, grid: Grid) -> None:
    """Draw how one cell's measure changes with the number of trees, and with the cohort's size."""
    figure_area = st.container()
    with st.container(horizontal=True):
        setting = choose_cell(grid, "trend")
        measure = st.selectbox(
            "Measure",
            _shown_measures(study),
            format_func=MEASURES.__getitem__,
            width=280,
            help="What the trends show.",
        )
    with figure_area:
        for column, axis in zip(st.columns(2, gap="large"), ("trees", "n"), strict=True):
            settings = [setting._replace(**{axis: value}) for value in getattr(study.plan, axis)]
            with column:
                figure = figures.trend(study, settings, axis, measure)
                chart(figure, f"trend {axis}", f"{MEASURES[measure]} along one axis of the study")
        st.caption(
            f"Left at n = {setting.n:,}; right at B = {setting.trees:,}. Bars are ± 1.96 Monte"
            " Carlo standard errors."
        )


def _heavy_censoring_view(study: Study, _grid: Grid) -> None:
    methods = _ijk_methods(study)
    figure = figures.mrb_by_censoring(study, methods)
    chart(figure, "censoring", "Each method's MRB by the level of censoring")
    mrb = mrb_of_cells(study, methods)  # a row for each cell, indexed by its censoring proportion
    if mrb.empty:
        return
    st.markdown(_about_heaviest_censoring(mrb))
    st.dataframe(_mrb_table(mrb), height="content")
    st.caption(
        "Over all shapes, sizes and numbers of trees, on the same forests. The table has the"
        " median MRB."
    )


def _about_heaviest_censoring(mrb: pd.DataFrame) -> str:
    median_sizes = mrb.abs().groupby(level=0).median()
    heaviest_censoring = median_sizes.index[-1]
    closest_first = median_sizes.iloc[-1].sort_values()
    ranking = ", ".join(f"**{method}** {size:.0f}%" for method, size in closest_first.items())
    return (
        f"At {heaviest_censoring:.0%} censored, {closest_first.index[0]} is closest. The median"
        f" size of the mean relative bias (MRB), whatever its sign: {ranking}."
    )


def _mrb_table(mrb: pd.DataFrame) -> pd.DataFrame:
    """Return, by censoring and method, the median MRB and in how many cells it is closest to 0."""
    medians = mrb.groupby(level=0).median()
    is_closest = pd.get_dummies(mrb.abs().idxmin(axis=1))
    times_closest = is_closest.groupby(level=0).sum().reindex(columns=mrb.columns, fill_value=0)
    table = medians.map("{:+z.0f}%".format) + times_closest.map(", closest in {} cells".format)
    return table.rename(index="{:.0%}".format)
