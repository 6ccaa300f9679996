"""IDs that are written only in each patient's first row, as in a sheet with merged cells."""

from dataclasses import replace

import numpy as np

from ipcwvar.cohort.columns import Columns
from ipcwvar.errors import counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.identifiers import ID_NAME
from ipcwvar.inputs.vocabulary import PATIENT_ID_NAME
from ipcwvar.tables.table import Table

_FEWEST_IDS = 10  # for a column that was not named as the ID


def with_blank_ids_settled(table: Table, columns: Columns) -> tuple[Table, list[Finding]]:
    """Return the table and a question, if an ID is blank under a filled one.

    When rows are to be merged, and the blank ones have no outcome of their own, the ID is copied
    down and a note says so.
    """
    name = columns.id or _unnamed_id(table, columns)
    if not name:
        return table, []
    has_id = table.categories(name).notna().to_numpy()
    row_above = np.maximum.accumulate(np.where(has_id, np.arange(len(table)), -1))
    is_under_an_id = ~has_id & (row_above >= 0)
    if not is_under_an_id.any():
        return table, []

    def repeats_the_row_above(column: str) -> bool:
        codes, _ = table.category_codes(column)
        above = codes[row_above]
        return bool(((codes == above) | (codes < 0) | (above < 0))[is_under_an_id].all())

    share_the_outcome = all(map(repeats_the_row_above, {columns.last_seen, columns.status_column}))
    where = (
        f"'{name}' is blank under a filled one in {counted(int(is_under_an_id.sum()), 'row')},"
        f" first on line {table.lines[is_under_an_id.argmax()]:,}."
    )
    if share_the_outcome and columns.merge_rows:
        ids = table.cells[name].array.take(
            np.where(is_under_an_id, row_above, np.arange(len(table)))
        )
        sentence = f"{where} They have no outcome of their own, and count as the patient above."
        note = Finding("blank IDs", sentence, severity=Severity.NOTE, columns=(name,))
        return replace(table, cells=table.cells.assign(**{name: ids})), [note]

    sentence = (
        f"{where} Each now counts as a patient of its own. If they belong to the patient above,"
        " every estimate is wrong"
    )
    remedies: tuple[Remedy, ...] = ()
    if share_the_outcome:
        remedies = (Remedy.setting("Merge them into the patient above", id=name, merge_rows=True),)
    sentence += "." if remedies else ": fill in their IDs."
    return table, [Finding("blank IDs", sentence, remedies, Severity.QUESTION, (name,))]


def _unnamed_id(table: Table, columns: Columns) -> str | None:
    for name in table.names:
        if name not in columns.roles and ID_NAME.search(name) and PATIENT_ID_NAME.search(name):
            codes, n_distinct = table.category_codes(name)
            if n_distinct >= _FEWEST_IDS and n_distinct == np.sum(codes >= 0):
                return name
    return None
