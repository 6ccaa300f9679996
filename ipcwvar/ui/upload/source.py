"""The table that the Patients and Curves pages share: an example, or the visitor's upload.

No widget here is bound to the URL.
"""

from dataclasses import dataclass, field

import streamlit as st

from ipcwvar.examples.cohorts import EXAMPLES, example_csv
from ipcwvar.models.model_file import ENDING
from ipcwvar.tables.reading import ENDINGS
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.messages import offer_remedies_through
from ipcwvar.ui.common.uploads import File, FileSlot
from ipcwvar.ui.upload.workspace import Workspace

_UPLOAD = "upload"


@dataclass
class _Tables:
    """A visitor's upload, which table they have chosen, and a workspace for each one opened."""

    slot: FileSlot = field(default_factory=FileSlot)
    choices: Choices = field(default_factory=lambda: Choices("tables"))
    workspaces: dict[str, Workspace] = field(default_factory=dict)

    def replace_upload(self) -> None:
        """Drop all that stems from the former upload, and choose the new one if there is one."""
        if former := self.workspaces.pop(_UPLOAD, None):
            former.discard()
        self.choices.values.clear()
        if self.slot.file:
            self.workspaces[_UPLOAD] = Workspace(self.slot.file)
            self.choices.values["table"] = _UPLOAD


def open_workspace() -> Workspace | None:
    """Return the workspace of the table that the visitor has chosen, if they have opened one."""
    tables: _Tables = st.session_state.get("tables") or _Tables()
    return tables.workspaces.get(tables.choices.values.get("table", next(iter(EXAMPLES))))


def choose_workspace() -> Workspace:
    """Draw the choice of an example and the uploader, and return the chosen table's workspace."""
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
        [*ENDINGS, ENDING],
        then=tables.replace_upload,
        help=(
            "A table of up to 500,000 rows with follow-up, status and covariates, or a saved model."
            " It stays in the server's memory, for you alone, and is gone soon after you close the"
            f" tab. It can end in {', '.join(ENDINGS)} or {ENDING}."
        ),
    )
    if not tables.slot.file:
        st.caption("A table, or a model that you saved earlier.")
    if chosen not in tables.workspaces:
        file = File(f"{chosen}.csv", example_csv(chosen), token=chosen)
        tables.workspaces[chosen] = Workspace(file, EXAMPLES[chosen])
    workspace = tables.workspaces[chosen]
    offer_remedies_through(workspace.apply)
    return workspace
