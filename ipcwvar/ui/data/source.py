"""The table that the Patients and Curves pages share: an example, or the visitor's upload.

No widget here is bound to the URL.
"""

from dataclasses import dataclass, field

import streamlit as st

from ipcwvar.datasets.examples import EXAMPLES, example_csv
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.messages import offer_remedies_through
from ipcwvar.ui.common.uploads import File, FileSlot
from ipcwvar.ui.data.workspace import Workspace

FILE_TYPES = ["csv", "xlsx", "tsv", "txt"]
_UPLOAD = "upload"


@dataclass
class _Tables:
    slot: FileSlot = field(default_factory=FileSlot)
    choices: Choices = field(default_factory=lambda: Choices("tables"))
    workspaces: dict[str, Workspace] = field(default_factory=dict)

    def follow_upload(self) -> None:
        if former := self.workspaces.pop(_UPLOAD, None):
            former.discard()
        self.choices.values.clear()
        if self.slot.file:
            self.workspaces[_UPLOAD] = Workspace(self.slot.file)
            self.choices.values["table"] = _UPLOAD


def choose_workspace() -> Workspace:
    tables: _Tables = st.session_state.setdefault("tables", _Tables())
    labels = {name: example.label for name, example in EXAMPLES.items()}
    if tables.slot.file:
        labels[_UPLOAD] = "Your file"
    chosen = st.selectbox(
        "Data",
        list(labels),
        format_func=labels.__getitem__,
        help="An example, or the file that you upload below.",
        **tables.choices.bind("table", next(iter(labels))),
    )
    tables.slot.uploader(
        "Upload your own",
        FILE_TYPES,
        then=tables.follow_upload,
        help=(
            "One row a patient: follow-up, status and covariates. Up to 500,000 rows and 500"
            " columns. It stays in the server's memory, for you alone, and is gone soon after you"
            " close the tab."
        ),
    )
    if chosen not in tables.workspaces:
        file = File(f"{chosen}.csv", example_csv(chosen), token=chosen)
        tables.workspaces[chosen] = Workspace(file, EXAMPLES[chosen])
    offer_remedies_through(tables.workspaces[chosen].apply)
    return tables.workspaces[chosen]
