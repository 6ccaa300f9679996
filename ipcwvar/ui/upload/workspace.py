"""A table, and everything of a visitor's that stems from it. Removing the table drops it all."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ipcwvar.analysis.like_my_table import LikeMyTable
from ipcwvar.analysis.run import Analysis
from ipcwvar.examples.cohorts import Example
from ipcwvar.findings import Remedy
from ipcwvar.inputs.roles import ROLES
from ipcwvar.models.model_file import ENDING
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import ENDINGS
from ipcwvar.ui.common.choices import Choices, model_choices
from ipcwvar.ui.common.memory import Memory
from ipcwvar.ui.common.uploads import File, FileSlot
from ipcwvar.ui.jobs import background

T = TypeVar("T")

_TABLE_OPTIONS = {*ROLES, *(option.name for option in fields(ReadOptions))}
_LISTS_THAT_GROW = ("exclude", "missing", "categorical", "where")  # a remedy adds to these
_JOB_MEGABYTES_PER_FILE_BYTE = 2e-5  # room for twenty times the file


@dataclass
class Workspace:
    """A file, with the visitor's choices about it and the jobs and results that stem from it."""

    file: File
    example: Example | None = None
    choices: Choices = field(default_factory=lambda: Choices(uuid.uuid4().hex))
    memory: Memory = field(default_factory=Memory)
    further_files: dict[str, FileSlot] = field(default_factory=lambda: defaultdict(FileSlot))
    further: dict[str, "Workspace"] = field(default_factory=dict)  # of those files
    # For the Simulate page: the table as it was last analysed, and whether it is the population.
    like_it: LikeMyTable | None = None
    is_simulated: bool = False
    simulation_choices: Choices = field(default_factory=lambda: Choices(uuid.uuid4().hex))

    @property
    def description(self) -> str:
        """An example's credit, or an upload's file name."""
        return self.example.credit if self.example else self.file.name

    @property
    def holds_a_model(self) -> bool:
        """Whether the file is a saved model rather than a table."""
        return self.file.name.lower().endswith(f".{ENDING}")

    @property
    def private_token(self) -> str:
        """A token that keeps jobs on what this visitor typed or uploaded apart from others'."""
        return self.choices.prefix

    def job_options(self, megabytes: float = 0, *, private: bool = False) -> dict[str, Any]:
        """Return the queue's options for a job on this file that needs ``megabytes``.

        Results for an example may serve other visitors; those for an upload never do.
        """
        is_public = self.example is not None and not private
        return {"owner": self.private_token, "public": is_public, "megabytes": megabytes}

    def result_of(
        self, slot: str, key: Hashable, work: Callable[[], T], label: str, expected: float = 0
    ) -> T:
        """Run ``work`` as a job, wait for it under ``label``, and return its result.

        This is for work without which nothing can be drawn.
        """
        megabytes = _JOB_MEGABYTES_PER_FILE_BYTE * len(self.file.content)
        options = self.job_options(megabytes) | {"expected": expected}
        return background.waited_for(slot, (self.file.token, slot, key), work, label, **options)

    def offer_to_simulate(self, analysis: Analysis) -> None:
        """Let the Simulate page draw cohorts like those of this analysis."""
        former = self.like_it.analysis if self.like_it else None
        if not (
            former and former.training is analysis.training and former.method == analysis.method
        ):
            self.like_it = LikeMyTable(analysis)

    def apply(self, remedy: Remedy) -> None:
        """Change the choices about this table, or about the model, as the remedy says."""
        for option, value in remedy.changes:
            choices = self.choices if option in _TABLE_OPTIONS else model_choices()
            if option in _LISTS_THAT_GROW and isinstance(value, tuple):
                value = tuple(dict.fromkeys([*choices.values.get(option, ()), *value]))
            choices.values[option] = value

    def discard(self) -> None:
        """Forget the file, and all the choices, jobs and further files that go with it."""
        background.forget(self.private_token)
        self.choices.discard()
        self.simulation_choices.discard()
        self.like_it = None
        # Emptied, since a page's callbacks may still hold this workspace.
        self.file = File("", b"")
        self.memory = Memory()
        for slot in self.further_files.values():
            slot.empty()
        while self.further:
            _, workspace = self.further.popitem()
            workspace.discard()

    def further_upload(self, label: str, **options: Any) -> "Workspace | None":
        """Draw an uploader for a second table, and return its workspace once there is one.

        That workspace is discarded with this one.
        """
        slot = self.further_files[label]

        def replace_upload() -> None:
            if former := self.further.pop(label, None):
                former.discard()
            if slot.file:
                self.further[label] = Workspace(slot.file)

        slot.uploader(label, ENDINGS, then=replace_upload, **options)
        return self.further.get(label)
