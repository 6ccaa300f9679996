"""What `simulate` returns."""

import html
from collections.abc import Callable, Sequence

import pandas as pd
import plotly.graph_objects as go

from ipcwvar.errors import InputError
from ipcwvar.figures.error_bars import error_bars
from ipcwvar.figures.series import sweep_plot
from ipcwvar.lazy import lazy
from ipcwvar.report.measure_text import format_value
from ipcwvar.report.simulation_text import run_text, settings_text, studies
from ipcwvar.report.spreadsheets import measures_table
from ipcwvar.simulation.measures import MEASURES, methods_in
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.simulation.summaries import replicates_table
from ipcwvar.simulator.plan import Plan

_HEADLINE_MEASURES = ("mrb", "coverage", "width", "negative_share", "nan_share", "trees")
_HOW_TO_READ = (
    "“Too wide by” is the mean relative bias, mrb: by how many percent the mean standard error"
    " exceeds the real spread of the predictions. ± is the 95% margin of Monte Carlo error."
)


class SimulationResult:
    """The measures and the replicates of a simulation. It prints as a table of the main measures.

    Attributes
    ----------
    measures : frame with the columns method, measure, estimate and mcse
        What ``ipcwvar simulate`` writes. mcse is one Monte Carlo standard error. The bias and the
        spread of the predictions stand under the model's name.
    replicates : frame with a row for each method, replicate and patient
        Its columns are method, replicate, patient, truth, survival, variance, lower, upper and se.
        A variance that is negative or NaN has se 0 and no limits, and counts as a miss.

    In a sweep, both have a last column with the swept setting.
    """

    def __init__(self, plan: Plan, snapshots: Sequence[Snapshot]) -> None:
        self._plan = plan
        self._snapshots = snapshots

    @lazy
    def measures(self) -> pd.DataFrame:
        """The measures of each model and method, with their Monte Carlo standard errors."""
        return self._along_the_sweep(lambda snapshot: measures_table(snapshot.measures))

    @lazy
    def replicates(self) -> pd.DataFrame:
        """Every prediction, variance and interval."""
        return self._along_the_sweep(replicates_table)

    def plot(self) -> go.Figure:
        """Return the first figure of the Simulate page, as a Plotly figure."""
        if not any(methods_in(snapshot.measures) for snapshot in self._snapshots):
            raise InputError(
                "A figure takes at least two replicates in which the model was fitted. Raise n, the"
                " share of events or the replicates."
            )
        first = self._snapshots[0]
        level = first.scenario.level
        if self._plan.is_sweep:
            setting = self._plan.series.setting
            return sweep_plot(self.measures, setting, "mrb", level, len(first.results))
        return error_bars({"": first.scoreboard})

    def __repr__(self) -> str:
        return f"{self._title}\n\n{self._headline.to_string(index=False)}\n\n{_HOW_TO_READ}"

    def _repr_html_(self) -> str:
        table = self._headline.to_html(index=False)
        return f"<p><b>{html.escape(self._title)}</b></p>{table}<p>{_HOW_TO_READ}</p>"

    @property
    def _title(self) -> str:
        first = self._snapshots[0]
        if not self._plan.is_sweep:
            return run_text(first)
        settings = settings_text(first.scenario, without=[self._plan.series.setting])
        return f"{settings}; at least {studies(len(first.results))} at each value"

    @property
    def _headline(self) -> pd.DataFrame:
        return self._along_the_sweep(_headline_table).fillna("")

    def _along_the_sweep(self, make_table: Callable[[Snapshot], pd.DataFrame]) -> pd.DataFrame:
        """Return the table of the one scenario, or those of a sweep with its setting last."""
        if not self._plan.is_sweep:
            return make_table(self._snapshots[0])
        series = self._plan.series
        tables = [
            make_table(snapshot).assign(**{series.setting: value})
            for snapshot, value in zip(self._snapshots, series.labels, strict=True)
        ]
        return pd.concat(tables, ignore_index=True)


def _headline_table(snapshot: Snapshot) -> pd.DataFrame:
    rows = []
    for method in methods_in(snapshot.measures):
        values = snapshot.measures[method]
        n_replicates = len(snapshot.results_by_method[method])
        row = {"Method": method}
        for name in _HEADLINE_MEASURES:
            if name in values and (values[name].estimate or not name.endswith("_share")):
                row[MEASURES[name]] = format_value(name, values[name], n_replicates)
        rows.append(row)
    return pd.DataFrame(rows)
