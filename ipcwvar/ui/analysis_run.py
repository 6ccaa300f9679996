"""A visitor's analysis, and the further jobs that hang on it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from ipcwvar.models.bagging import Bagging
from ipcwvar.registry.analysis import Analysis, Plan, Results, analyse
from ipcwvar.registry.cost import MANY_REFITS, SUGGESTED_GROUPS, describe_cost
from ipcwvar.report.command import repeat_command
from ipcwvar.report.record import Record
from ipcwvar.ui import background
from ipcwvar.ui.cohort_controls import Data
from ipcwvar.ui.data_source import remembered
from ipcwvar.ui.text import for_page


def _megabytes(plan: Plan, *, for_everyone: bool) -> float:
    """The counts, and for many patients the trees × trees matrix and blocks of votes."""
    if not isinstance(plan.model, Bagging):
        return 0
    n_trees, size = plan.model.n_trees(plan.training), len(plan.training)
    counts = 2e-6 * n_trees * size
    return (
        counts
        + (min(4e-6 * n_trees * min(n_trees, size), 600) + min(2e-5 * n_trees * size, 300))
        * for_everyone
    )


@dataclass(frozen=True)
class Done:
    data: Data
    analysis: Analysis

    @property
    def plan(self) -> Plan:
        return self.analysis.plan

    @property
    def key(self) -> Hashable:
        return self.data.key, self.plan.settings

    def further(
        self,
        name: str,
        work: Callable[[], Any],
        label: str,
        *details: Hashable,
        private: bool = False,
    ) -> Any:
        """The result of a job on this analysis, or None while it runs."""
        options = self.job_options() | ({"public": False} if private else {})
        return background.result_of(
            f"data further {name}", (self.key, name, details), work, label, **options
        )

    def job_options(self) -> dict[str, Any]:
        return self.data.job_options(_megabytes(self.plan, for_everyone=False))

    def record(self, results: Results, new_file_name: str | None = None) -> Record:
        source = self.data.source
        command = repeat_command(self.plan, source.file_name, new_file_name)
        if source.example:
            command = f"ipcwvar example {source.token} --out {source.file_name} && {command}"
        return Record(self.plan, results, command, self.data.description)


def request_analysis(data: Data, plan: Plan) -> Done | None:
    """None while it runs, or waits for the visitor's consent to its cost."""
    key, task = (data.key, plan.settings), background.current("data analysis")
    if task and task.job.key != key:
        background.forget("data analysis", "data further")
    cost = remembered("cost", key, lambda: describe_cost(plan))
    is_quick = plan.model.name == "logistic" and len(plan.training) < MANY_REFITS["logistic"]
    if cost and not is_quick and not background.confirmed(key, for_page(cost)):
        if plan.method.startswith("jackknife") and not plan.settings.model.groups:
            st.button(
                "Use a grouped jackknife",
                on_click=st.session_state.update,
                args=({"analysis groups": SUGGESTED_GROUPS},),
            )
        return None
    options = data.job_options(_megabytes(plan, for_everyone=True))
    label = "Tuning and fitting." if plan.settings.tune else "Fitting."
    analysis = background.result_of(
        "data analysis", key, lambda: analyse(plan), label, patience=1.5, **options
    )
    return analysis and Done(data, analysis)
