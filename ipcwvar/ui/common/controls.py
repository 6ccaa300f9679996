"""Where each option's control is, so that a message can point to it."""

from typing import NamedTuple

from ipcwvar.cohort.roles import ROLES, Kind, Role

# The sections of the sidebar.
READING = "Reading the file"
COLUMNS = "Columns"
MODEL = "Model"


class Control(NamedTuple):
    """How a visitor finds an option's control."""

    label: str
    section: str  # of the sidebar; empty if the control is always in view


def _control_of(role: Role) -> Control:
    is_beside_the_horizon = role.kind in (Kind.TIME_UNIT, Kind.NUMBER)
    return Control(role.label, "" if is_beside_the_horizon else COLUMNS)


CONTROLS = {
    "delimiter": Control("Delimiter", READING),
    "encoding": Control("Encoding", READING),
    "sheet": Control("Sheet", READING),
    "header_line": Control("Header line", READING),
    "decimal": Control("Decimal mark", READING),
    "date_order": Control("Date order", READING),
    "missing": Control("Also missing", READING),
    **{role.name: _control_of(role) for role in ROLES.values()},
    "model": Control("Model", MODEL),
    "trees": Control("Trees (B)", MODEL),
}
