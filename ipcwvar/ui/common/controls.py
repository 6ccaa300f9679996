"""Where each option's control is, so that a message can point to it."""

from typing import NamedTuple

READING, COLUMNS, MODEL = "Reading the file", "Columns", "Model"


class Control(NamedTuple):
    label: str
    section: str  # of the sidebar


CONTROLS = {
    "delimiter": Control("Delimiter", READING),
    "encoding": Control("Encoding", READING),
    "sheet": Control("Sheet", READING),
    "header_line": Control("Header line", READING),
    "decimal": Control("Decimal mark", READING),
    "date_order": Control("Date order", READING),
    "missing": Control("Also missing", READING),
    "time": Control("Follow-up time", COLUMNS),
    "start": Control("Start date", COLUMNS),
    "end": Control("End date", COLUMNS),
    "event": Control("Status", COLUMNS),
    "event_time": Control("Time of the event", COLUMNS),
    "entry": Control("Entry time", COLUMNS),
    "where": Control("Only rows with", COLUMNS),
    "merge_rows": Control("Merge each patient's rows", COLUMNS),
    "covariates": Control("Use only these covariates", COLUMNS),
    "time_unit": Control("Time unit", ""),
    "event_value": Control("Values that mean the event", COLUMNS),
    "competing": Control("Competing events", COLUMNS),
    "id": Control("ID", COLUMNS),
    "exclude": Control("Columns to leave out", COLUMNS),
    "categorical": Control("Numbers that are codes", COLUMNS),
    "model": Control("Model", MODEL),
    "trees": Control("Trees (B)", MODEL),
}
