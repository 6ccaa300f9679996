"""A table, and everything of a visitor's that stems from it. Removing the table drops it all."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ipcwvar.cohort.columns import Columns
from ipcwvar.examples.cohorts import Example
from ipcwvar.findings import Remedy
from ipcwvar.models.model_file import ENDING
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import ENDINGS
from ipcwvar.ui.common.choices import Choices, model_choices
from ipcwvar.ui.common.memory import Memory
from ipcwvar.ui.common.uploads import File, FileSlot
from ipcwvar.ui.jobs import background

T = TypeVar("T")
_TABLE_OPTIONS = {own.name for options in (ReadOptions, Columns) for own in fields(options)}
_LISTS_THAT_GROW = ("exclude", "missing", "categorical", "where")


@dataclass
class Workspace:
    file: File
    example: Example | None = None
    choices: Choices = field(default_factory=lambda: Choices(uuid.uuid4().hex))
    memory: Memory = field(default_factory=Memory)
    further_files: dict[str, FileSlot] = field(default_factory=lambda: defaultdict(FileSlot))
    further: dict[str, "Workspace"] = field(default_factory=dict)  # of those files

    @property
    def description(self) -> str:
        return self.example.credit if self.example else self.file.name

    @property
    def holds_a_model(self) -> bool:
        return self.file.name.lower().endswith(f".{ENDING}")

    @property
    def private_token(self) -> str:
        """Keeps a job on what this visitor typed or uploaded apart from anyone else's."""
        return self.choices.prefix

    def job_options(self, megabytes: float = 0, *, private: bool = False) -> dict[str, Any]:
        """Results for an example may serve other visitors; those for an upload never do."""
        is_public = self.example is not None and not private
        return {"owner": self.private_token, "public": is_public, "megabytes": megabytes}

    def result_of(
        self, slot: str, key: Hashable, work: Callable[[], T], label: str, expected: float = 0
    ) -> T:
        """Off the page's thread, which waits for it: nothing can be drawn without."""
        options = self.job_options(2e-5 * len(self.file.content)) | {"expected": expected}
        return background.waited_for(slot, (self.file.token, slot, key), work, label, **options)

    def apply(self, remedy: Remedy) -> None:
        for option, value in remedy.changes:
            values = (self.choices if option in _TABLE_OPTIONS else model_choices()).values
            if option in _LISTS_THAT_GROW and isinstance(value, tuple):
                value = tuple(dict.fromkeys([*values.get(option, ()), *value]))
            values[option] = value

    def discard(self) -> None:
        background.forget(self.private_token)
        self.choices.discard()
        self.file, self.memory = File("", b""), Memory()  # a page's callbacks may still hold this
        for slot in self.further_files.values():
            slot.empty()
        while self.further:
            self.further.popitem()[1].discard()

    def further_upload(self, label: str, **options: Any) -> "Workspace | None":
        """An uploader for a second table, which goes when this one does."""
        slot = self.further_files[label]

        def follow() -> None:
            if former := self.further.pop(label, None):
                former.discard()
            if slot.file:
                self.further[label] = Workspace(slot.file)

        slot.uploader(label, ENDINGS, then=follow, **options)
        return self.further.get(label)
