"""A visitor's analysis, and the further jobs that hang on it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from ipcwvar.analysis.run import Analysis
from ipcwvar.findings import Severity
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.command import repeat_command
from ipcwvar.report.record import Record
from ipcwvar.ui.common.messages import remedy_buttons
from ipcwvar.ui.data.selection import CohortSelection
from ipcwvar.ui.data.workspace import Workspace
from ipcwvar.ui.jobs import background

_SLOT = "analysis"


@dataclass(frozen=True)
class ShownAnalysis:
    selection: CohortSelection
    analysis: Analysis

    @property
    def workspace(self) -> Workspace:
        return self.selection.workspace

    @property
    def key(self) -> Hashable:
        return self.selection.key, self.analysis.settings

    def job_options(self, *, private: bool = False) -> dict[str, Any]:
        megabytes = self.analysis.fitted.model.megabytes(self.analysis.training, for_everyone=False)
        return self.selection.job_options(megabytes, private=private) | {"follows": self.key}

    def follow_up_job(
        self,
        name: str,
        work: Callable[[], Any],
        label: str,
        *details: Hashable,
        private: bool = False,
    ) -> Any:
        """The result of a job on this analysis, or None while it runs."""
        key = self.key, name, details, private and self.workspace.private_token
        return background.result_of(name, key, work, label, **self.job_options(private=private))

    def record(self, predictions: Predictions, new_file_name: str | None = None) -> Record:
        file = self.workspace.file
        command = repeat_command(self.analysis, file.name, new_file_name)
        if self.workspace.example:
            command = f"ipcwvar example {file.token} --out {file.name} && {command}"
        return Record(self.analysis, predictions, command, self.workspace.description)


def request_analysis(selection: CohortSelection, analysis: Analysis) -> ShownAnalysis | None:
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
    done = background.result_of(
        _SLOT, key, analysis.run, label, patience=1.5, **selection.job_options(megabytes)
    )
    return done and ShownAnalysis(selection, done)
