"""The views of a study."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from ipcwvar.errors import counted
from ipcwvar.figures import atlas as figures
from ipcwvar.figures.atlas import Grid
from ipcwvar.models.catalogue import label_of
from ipcwvar.report.spreadsheets import measures_table
from ipcwvar.simulation.grades import closest_to_zero, grade, is_settled, width_text
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.simulation.study.atlas import Cell, Study
from ipcwvar.ui.atlas.controls import cells_in_grid, choose_cell
from ipcwvar.ui.common.link import Link
from ipcwvar.ui.common.widgets import MRB_HELP, chart, figure_data, show_names, wide_chart
from ipcwvar.wording import percent, share_text

View = Callable[[Study, Grid, Link], None]
_IJK_FAMILY = ("ijk-awb-u", "ijk-stable", "ijk-calibrated")


def views_of(study: Study) -> dict[str, View]:
    """Return the views that suit a study, by the title of their tab."""
    views: dict[str, View] = {"Heat maps": _heat_maps_view, "Trends": trends_view}
    if not study.plan.panel:  # a panel's mean prediction is no one's, so it has no error bars
        views = {"Error bars": _error_bars_view, "Models": _models_view, **views}
        if len(_ijk_methods(study)) > 1:
            views["Under heavy censoring"] = _heavy_censoring_view
    return {"Overview": _overview, **views}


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


def _overview(study: Study, grid: Grid, _link: Link) -> None:
    if not cells_in_grid(study, grid):
        return
    measure = "coverage" if study.plan.panel else "mrb"
    medians = study.medians_by_censoring(grid, measure)
    if medians.empty:
        st.info(
            "In these settings the model was hardly ever fitted, or its predictions never vary."
        )
        return
    setting = grid[0][0]
    question = (
        "how often each interval holds the truth"
        if study.plan.panel
        else ("how each estimator's error bar compares with the real spread of the predictions")
    )
    st.markdown(
        f"For studies of {setting.n:,} patients and {setting.trees:,} trees: {question}, as more"
        " patients are censored."
    )
    chart(figures.overview(medians, measure), "overview", "Each estimator against censoring")
    st.markdown(_about_overview(medians, measure))
    band = "" if study.plan.panel else " The grey band is within 10% of right."
    st.caption(f"Each point is the median over {counted(len(grid[0]), 'share')} of events.{band}")
    if not study.plan.panel:
        show_names(medians.columns)


def _about_overview(medians: pd.DataFrame, measure: str) -> str:
    """Say how far each estimator stays right, and where it ends under the heaviest censoring."""
    heaviest = percent(medians.index[-1])
    sentences = []
    for method, values in medians.items():
        label = f"**{label_of(str(method))}**"
        if measure == "coverage":
            lowest, highest = share_text(values.min()), share_text(values.max())
            sentences.append(f"{label} holds it {lowest} to {highest} of the time.")
            continue
        n_good = int(values.map(grade).eq("good").cummin().sum())
        last = f"{width_text(Value(values.iloc[-1]))} at {heaviest}"
        if n_good == len(values):
            sentences.append(f"{label} stays within 10%.")
        elif n_good:
            sentences.append(
                f"{label} is within 10% up to {percent(values.index[n_good - 1])} censored, and"
                f" {last}."
            )
        else:
            first = f"{width_text(Value(values.iloc[0]))} at {percent(values.index[0])} censored"
            sentences.append(
                f"{label} is {first}, and {last}." if len(values) > 1 else f"{label} is {first}."
            )
    return " ".join(sentences)


def _error_bars_view(study: Study, grid: Grid, _link: Link) -> None:
    figure = figures.estimator_grid(study, grid)
    wide_chart(figure, "estimators", "Each method's error bar at every setting")
    cells = cells_in_grid(study, grid)
    if cells:
        tallies = [_tally_of_good_cells(cells, method) for method in study.methods]
        st.markdown(
            f"Settings in which the bar is within 10% of right, of {len(cells)}:"
            f" {', '.join(tallies)}."
        )
    st.caption(
        "Bars reach 1.96 mean standard errors from the mean prediction, as in the thesis's Figure"
        " 3.2. Their distance from the true probability is the model's bias, which a standard"
        f" error does not measure. {MRB_HELP}"
    )


def _tally_of_good_cells(cells: list[Cell], method: str) -> str:
    """Return in how many cells a method's grade is good, and how many of those are unsettled."""
    values = [cell.value(method, "mrb") for cell in cells]
    good = [mrb for mrb in values if grade(mrb.estimate) == "good"]
    n_unsettled = sum(not is_settled(mrb) for mrb in good)
    tally = f"**{label_of(method)}** {len(good)}"
    return f"{tally} ({n_unsettled} too close to call)" if n_unsettled else tally


def _models_view(study: Study, grid: Grid, _link: Link) -> None:
    figure = figures.model_grid(study, grid)
    wide_chart(figure, "models", "The two models' predictions at every setting")
    models = list(dict.fromkeys([study.plan.model, "weibull"]))
    cells = cells_in_grid(study, grid)
    tally = _tally_of_wins(cells, models, "brier")
    st.markdown(f"Settings with the lower Brier score, of {len(cells)}: {tally}.")
    st.caption(
        "Bars reach 1.96 times the real spread from the mean prediction, as in the thesis's"
        " Figure 3.1."
    )


def _tally_of_wins(cells: list[Cell], rivals: list[str], measure: str) -> str:
    """Return in how many cells each rival is closest to 0 beyond Monte Carlo error."""
    wins = _count_wins(cells, rivals, measure)
    tallies = [f"**{label_of(rival)}** {count}" for rival, count in wins.items()]
    return f"{', '.join(tallies)}, too close to call {len(cells) - sum(wins.values())}"


def _count_wins(cells: list[Cell], rivals: list[str], measure: str) -> dict[str, int]:
    wins = dict.fromkeys(rivals, 0)
    for cell in cells:
        leaders = closest_to_zero({rival: cell.value(rival, measure) for rival in rivals})
        if len(leaders) == 1:
            wins[leaders[0]] += 1
    return wins


def _heat_maps_view(study: Study, grid: Grid, link: Link) -> None:
    figure_area = st.container()
    labels = {method: label_of(method) for method in study.plan.methods or study.methods}
    explanation = "Whose measures the maps show."
    method = link.choice(
        "Estimator", "method", labels, next(iter(labels)), width=280, help=explanation
    )
    measures = _shown_measures(study)
    with figure_area:
        for column, measure in zip(st.columns(len(measures)), measures, strict=True):
            with column:
                figure = figures.heat_map(study, grid, method, measure)
                chart(figure, f"heat {measure}", f"Heat map: {MEASURES[measure]}")

        coverage = [cell.value(method, "coverage").estimate for cell in cells_in_grid(study, grid)]
        if np.isfinite(coverage).any():
            whose = "a patient's" if study.plan.panel else "the reference patient's"
            st.markdown(
                f"The 95% interval of {label_of(method)} holds {whose} true"
                f" probability in {share_text(np.nanmin(coverage))} to"
                f" {share_text(np.nanmax(coverage))} of the simulated studies."
            )
        caption = "The event ratio is the share of events among the uncensored."
        st.caption(f"{caption} Point at a square for its margin.")


def trends_view(study: Study, grid: Grid, link: Link) -> None:
    """Draw how one cell's measure changes with the number of trees, and with the cohort's size."""
    figure_area = st.container()
    with st.container(horizontal=True):
        setting = choose_cell(link, grid)
        labels = {measure: MEASURES[measure] for measure in _shown_measures(study)}
        explanation = "What the trends show."
        measure = link.choice(
            "Measure", "measure", labels, next(iter(labels)), width=320, help=explanation
        )
    with figure_area:
        for column, axis in zip(st.columns(2, gap="large"), ("trees", "n"), strict=True):
            settings = [setting._replace(**{axis: value}) for value in getattr(study.plan, axis)]
            with column:
                figure = figures.trend(study, settings, axis, measure)
                chart(figure, f"trend {axis}", f"{MEASURES[measure]} along one axis of the study")
        st.caption(
            f"Left at n = {setting.n:,}; right at B = {setting.trees:,}. Bars are 95% margins."
        )


def _heavy_censoring_view(study: Study, _grid: Grid, _link: Link) -> None:
    methods = _ijk_methods(study)
    figure = figures.mrb_by_censoring(study, methods)
    chart(figure, "censoring", "How much too wide each estimator is, by censoring")
    cells_by_censoring: dict[float, list[Cell]] = {}
    for cell in study.cells:
        if all(np.isfinite(cell.value(method, "mrb").estimate) for method in methods):
            cells_by_censoring.setdefault(cell.setting.censoring, []).append(cell)
    if not cells_by_censoring:
        return
    heaviest = max(cells_by_censoring)
    cells = cells_by_censoring[heaviest]
    st.markdown(
        f"Settings at {heaviest:.0%} censored in which an estimator is closest to the real spread,"
        f" of {len(cells)}: {_tally_of_wins(cells, methods, 'mrb')}."
    )
    rows = {
        f"{censoring:.0%}": _median_mrbs(cells, methods)
        for censoring, cells in sorted(cells_by_censoring.items())
    }
    st.dataframe(pd.DataFrame(rows).T.rename_axis("Censored"), height="content")
    st.caption(
        "Over all shapes, sizes and numbers of trees, on the same forests. The table has the"
        " median of “too wide by”, and the settings in which an estimator is clearly closest."
    )


def _median_mrbs(cells: list[Cell], methods: list[str]) -> dict[str, str]:
    """Return each method's median MRB over the cells, and in how many it is closest to 0."""
    texts = {}
    for method, n_wins in _count_wins(cells, methods, "mrb").items():
        median = np.median([cell.value(method, "mrb").estimate for cell in cells])
        texts[label_of(method)] = f"{median:+z.0f}%, closest in {counted(n_wins, 'setting')}"
    return texts
