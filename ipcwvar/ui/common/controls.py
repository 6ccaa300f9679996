"""Where each option's control is, so that a message can point to it."""

from typing import NamedTuple

from ipcwvar.inputs.roles import ROLES

READING = "Reading the file"  # a section under the table of columns
MODEL = "Model"  # a section of the sidebar

_WITH_THE_COLUMNS = "in the table of columns"
_UNDER_READING = f"under “{READING}”"
_UNDER_MODEL = f"in the sidebar, under “{MODEL}”"


class Control(NamedTuple):
    """How a visitor finds an option's control."""

    label: str
    place: str  # completes "See the control ..."


CONTROLS = {
    "delimiter": Control("Delimiter", _UNDER_READING),
    "encoding": Control("Encoding", _UNDER_READING),
    "sheet": Control("Sheet", _UNDER_READING),
    "header_line": Control("Header line", _UNDER_READING),
    "decimal": Control("Decimal mark", _UNDER_READING),
    "date_order": Control("Date order", _UNDER_READING),
    "missing": Control("Also missing", _UNDER_READING),
    **{role.name: Control(role.label, _WITH_THE_COLUMNS) for role in ROLES.values()},
    "landmark": Control(ROLES["landmark"].label, "in the sidebar"),
    "model": Control("Model", _UNDER_MODEL),
    "trees": Control("Trees (B)", _UNDER_MODEL),
}
