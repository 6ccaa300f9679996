"""A visitor's model, fitted here or opened from a file, and the further jobs that hang on it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import streamlit as st

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.findings import Severity
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.command import repeat_command
from ipcwvar.report.record import Record
from ipcwvar.ui.common.messages import remedy_buttons
from ipcwvar.ui.common.widgets import times_in_a_name
from ipcwvar.ui.jobs import background
from ipcwvar.ui.upload.selection import CohortSelection
from ipcwvar.ui.upload.workspace import Workspace

T = TypeVar("T")

_SLOT = "analysis"

# Hints for the queue, in seconds. Each step from a file to a fit expects less than the one before,
# so that a table under way goes before a new one.
_EXPECTED_FOR_PLAN = 2
_EXPECTED_FOR_FIT = 1

# How many seconds the page waits for a job before it draws a progress bar.
PATIENCE_FOR_FIT = 1.5
_PATIENCE_FOR_TAB = 1


@dataclass(frozen=True)
class ShownModel:
    """The model that the page shows, with the method, level and horizon chosen for it."""

    workspace: Workspace
    key: Hashable  # identifies the model in the keys of its jobs
    fitted: FittedModel
    method: str | None
    level: float
    tau: float  # the horizon in view

    @property
    def horizon_phrase(self) -> str:
        """The horizon in view, in words, with the condition of any landmark."""
        return self.fitted.horizon_phrase(self.tau)

    @property
    def probability_label(self) -> str:
        """The label of a survival probability at the horizon in view."""
        return self.fitted.probability_label(self.tau)

    @property
    def times_in_a_name(self) -> str:
        """All the horizons and any landmark, as a download's name has them."""
        return times_in_a_name(self.fitted.horizons, self.fitted.landmark, self.fitted.unit)

    @property
    def _main_job_key(self) -> Hashable:
        """The key of the job whose replacement stops the others."""
        return self.key

    def job_options(self, *, private: bool = False) -> dict[str, Any]:
        """Return the keyword arguments of `background.start` for a job on this model."""
        megabytes = self.fitted.megabytes_for_a_few()
        options = self.workspace.job_options(megabytes, private=private)
        return options | {"follows": self._main_job_key}

    def job_key(self, name: str, *details: Hashable, private: bool = False) -> Hashable:
        """Return the key of a job on this model. No other visitor shares a ``private`` one."""
        visitor_token = private and self.workspace.private_token
        return self.key, self.tau, self.level, name, details, visitor_token

    def job_result(
        self,
        name: str,
        work: Callable[[], T],
        label: str,
        *details: Hashable,
        private: bool = False,
    ) -> T | None:
        """Return the result of a job on this model, or None while ``label`` shows its progress.

        ``details`` are whatever else the result depends on, such as the patient.
        """
        key = self.job_key(name, *details, private=private)
        options = self.job_options(private=private)
        return background.result_of(name, key, work, label, patience=_PATIENCE_FOR_TAB, **options)


@dataclass(frozen=True)
class ShownAnalysis(ShownModel):
    """A shown model that was fitted to the visitor's table, so that its cohort is at hand."""

    selection: CohortSelection
    analysis: Analysis

    @property
    def _main_job_key(self) -> Hashable:
        return self.selection.key, self.analysis.settings

    @property
    def for_any_method(self) -> "ShownAnalysis":
        """A copy for jobs that ignore the interval method, so that changing it keeps them."""
        settings = replace(self.analysis.settings, method=None)
        return replace(self, key=(self.selection.key, settings))

    def record(self, predictions: Predictions, new_file_name: str | None = None) -> Record:
        """Return the predictions with their source and the command that repeats them."""
        file = self.workspace.file
        command = repeat_command(self.analysis, file.name, new_file_name)
        if self.workspace.example:
            command = f"ipcwvar example {file.token} --out {file.name} && {command}"
        return Record(self.analysis, predictions, command, self.workspace.description)


def plan_analysis(selection: CohortSelection, settings: Settings) -> Analysis:
    """Return the analysis of the selected cohort, checked but not yet fitted."""
    settings_for_any_method = replace(settings, method=None)

    def plan() -> Analysis:
        analysis = Analysis.of(selection.cohort, settings_for_any_method).as_on_pages()
        _ = analysis.findings  # worked out here, off the page's thread
        return analysis

    key = (selection.key, settings_for_any_method)
    planned = selection.workspace.result_of(
        "plan", key, plan, "Checking the table…", expected=_EXPECTED_FOR_PLAN
    )
    return planned.with_method(settings.method)


def request_analysis(selection: CohortSelection, analysis: Analysis) -> Analysis | None:
    """Return the fitted analysis, or None while it runs or awaits consent to its cost."""
    key = (selection.key, analysis.settings)
    task = background.current(_SLOT)
    if task and task.job.key != key:
        background.drop(_SLOT)

    cost = selection.workspace.memory.recall("cost", key, analysis.cost_notice)
    if cost and cost.severity == Severity.QUESTION and not background.confirmed(key, cost.sentence):
        remedy_buttons(cost)
        return None

    megabytes = analysis.settings.model.megabytes(analysis.training, for_everyone=True)
    label = "Tuning and fitting." if analysis.settings.tune else "Fitting."
    if cost and cost.severity == Severity.NOTE:
        label += f" {cost.sentence}"
    return background.result_of(
        _SLOT,
        key,
        analysis.run,
        label,
        patience=PATIENCE_FOR_FIT,
        expected=_EXPECTED_FOR_FIT,
        **selection.job_options(megabytes),
    )


def horizon_in_view(workspace: Workspace, fitted: FittedModel, default: float) -> float:
    """Return the horizon to show. If the model has several, a control lets the visitor choose."""
    if len(fitted.horizons) == 1:
        return fitted.horizons[0]
    return st.segmented_control(
        "Horizon in view",
        fitted.horizons,
        format_func=fitted.phrase,
        required=True,
        label_visibility="collapsed",
        **workspace.choices.bind("horizon in view", default, among=fitted.horizons),
    )


def shown_analysis(selection: CohortSelection, analysis: Analysis, tau: float) -> ShownAnalysis:
    """Return the analysis as the page's tabs take it, with the horizon ``tau`` in view."""
    return ShownAnalysis(
        workspace=selection.workspace,
        key=(selection.key, analysis.settings),
        fitted=analysis.fitted,
        method=analysis.method,
        level=analysis.settings.level,
        tau=tau,
        selection=selection,
        analysis=analysis.at(tau),
    )
