"""A visitor's model, fitted here or opened from a file, and the further jobs that hang on it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.findings import Severity
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.command import repeat_command
from ipcwvar.report.record import Record
from ipcwvar.ui.common.messages import remedy_buttons
from ipcwvar.ui.jobs import background
from ipcwvar.ui.upload.selection import CohortSelection
from ipcwvar.ui.upload.workspace import Workspace

_SLOT = "analysis"


@dataclass(frozen=True)
class ShownModel:
    workspace: Workspace
    key: Hashable
    fitted: FittedModel
    method: str | None
    level: float
    tau: float  # the horizon in view

    @property
    def phrase(self) -> str:
        return self.fitted.phrase(self.tau)

    @property
    def _main_job(self) -> Hashable:
        """The key of the job whose replacement stops the others."""
        return self.key

    def job_options(self, *, private: bool = False) -> dict[str, Any]:
        megabytes = 0.0
        if training := self.fitted.training:
            megabytes = self.fitted.recipe.megabytes(training, for_everyone=False)
        return self.workspace.job_options(megabytes, private=private) | {"follows": self._main_job}

    def job_key(self, name: str, *details: Hashable, private: bool = False) -> Hashable:
        return (
            self.key,
            self.tau,
            self.level,
            name,
            details,
            private and self.workspace.private_token,
        )

    def follow_up_job(
        self,
        name: str,
        work: Callable[[], Any],
        label: str,
        *details: Hashable,
        private: bool = False,
    ) -> Any:
        """The result of a job on this model, or None while it runs."""
        key, options = (
            self.job_key(name, *details, private=private),
            self.job_options(private=private),
        )
        return background.result_of(name, key, work, label, patience=1, **options)


@dataclass(frozen=True)
class ShownAnalysis(ShownModel):
    selection: CohortSelection
    analysis: Analysis

    @property
    def _main_job(self) -> Hashable:
        return self.selection.key, self.analysis.settings

    @property
    def for_any_method(self) -> "ShownAnalysis":
        """For jobs that never look at the interval method, so that changing it keeps them."""
        settings = replace(self.analysis.settings, method=None)
        return replace(self, key=(self.selection.key, settings))

    def record(self, predictions: Predictions, new_file_name: str | None = None) -> Record:
        file = self.workspace.file
        command = repeat_command(self.analysis, file.name, new_file_name)
        if self.workspace.example:
            command = f"ipcwvar example {file.token} --out {file.name} && {command}"
        return Record(self.analysis, predictions, command, self.workspace.description)


def plan_analysis(selection: CohortSelection, settings: Settings) -> Analysis:
    """Checked, but not yet fitted."""
    any_method = replace(settings, method=None)

    def plan() -> Analysis:
        analysis = Analysis.of(selection.cohort, any_method)
        _ = analysis.findings
        return analysis

    return selection.workspace.result_of(
        "plan", (selection.key, any_method), plan, "Checking the table…", expected=2
    ).with_method(settings.method)


def horizon_in_view(workspace: Workspace, fitted: FittedModel, usual: float) -> float:
    if len(fitted.horizons) == 1:
        return fitted.horizons[0]
    return st.segmented_control(
        "Horizon in view",
        fitted.horizons,
        format_func=fitted.phrase,
        required=True,
        label_visibility="collapsed",
        **workspace.choices.bind("horizon in view", usual, among=fitted.horizons),
    )


def shown_analysis(selection: CohortSelection, analysis: Analysis, tau: float) -> ShownAnalysis:
    key, level = (selection.key, analysis.settings), analysis.settings.level
    return ShownAnalysis(
        selection.workspace,
        key,
        analysis.fitted,
        analysis.method,
        level,
        tau,
        selection,
        analysis.at(tau),
    )


def request_analysis(selection: CohortSelection, analysis: Analysis) -> Analysis | None:
    """None while it runs, or waits for the visitor's consent to its cost."""
    key, task = (selection.key, analysis.settings), background.current(_SLOT)
    if task and task.job.key != key:
        background.drop(_SLOT)
    cost = selection.workspace.memory.recall("cost", key, analysis.cost_notice)
    if cost and cost.severity == Severity.QUESTION and not background.confirmed(key, cost.sentence):
        remedy_buttons(cost)
        return None
    megabytes = analysis.settings.model.megabytes(analysis.training, for_everyone=True)
    label = "Tuning and fitting." if analysis.settings.tune else "Fitting."
    return background.result_of(
        _SLOT,
        key,
        analysis.run,
        label,
        patience=1.5,
        expected=1,
        **selection.job_options(megabytes),
    )
