"""Values that stand for "unknown": those that the user declares, and dates that look like it."""

from collections.abc import Iterator

from ipcwvar.arrays import IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.unknown_codes import CENTURY_IN_DAYS
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.tables.cells import spellings_of
from ipcwvar.tables.table import Table

_LONGEST_LIFE_IN_YEARS = 125
# A spreadsheet's numbers for the days of 1968 to 2050.
_FIRST_SERIAL_DAY, _LAST_SERIAL_DAY = 25_000, 55_000


def placeholder_dates(
    table: Table, columns: Columns, rows: IntArray, outcome: Outcome
) -> Iterator[Finding]:
    """Yield questions about follow-up that is too long to be true. ``outcome`` is of ``rows``."""
    shortest, longest = outcome.time.min(), outcome.time.max()
    if columns.time and _FIRST_SERIAL_DAY < shortest <= longest < _LAST_SERIAL_DAY:
        sentence = (
            f"The follow-up '{columns.time}' is never below {shortest:,.0f}, so it looks"
            " like dates that a spreadsheet shows as numbers. If so, give the start and the end."
        )
        remedy = Remedy.see("start", "end")
        yield Finding("dates as time", sentence, (remedy,), Severity.QUESTION, (columns.time,))

    years = longest * DAYS_IN.get(outcome.unit, 0) / DAYS_IN["years"]
    if columns.time and years > _LONGEST_LIFE_IN_YEARS:
        sentence = (
            f"In {outcome.unit}, the longest follow-up would be {years:,.0f} years. Check the unit."
        )
        yield Finding("wrong unit", sentence, (Remedy.see("time_unit"),), Severity.QUESTION)

    too_long = rows[outcome.time > CENTURY_IN_DAYS]
    if columns.start and columns.end and len(too_long):
        start = quoted([table.cells[columns.start].iloc[too_long[0]]])
        end = quoted([table.cells[columns.end].iloc[too_long[0]]])
        sentence = (
            f"Follow-up is over 100 years in {counted(len(too_long), 'row')}, first from {start} to"
            f" {end}. A placeholder date biases every estimate: put in the real one."
        )
        yield Finding(
            "placeholder date", sentence, severity=Severity.QUESTION, rows=tuple(too_long.tolist())
        )


def declared_codes(table: Table) -> Iterator[Finding]:
    """Yield a finding on each of the user's missing codes that is in no column, or in several."""
    codes_by_column = {name: table.missing_codes(name) for name in table.names}
    for declared in table.options.missing:
        struck_columns = []
        for name, codes in codes_by_column.items():
            if declared in codes:
                n_cells = table.cells[name].str.lower().isin(spellings_of(codes[declared])).sum()
                if n_cells:
                    struck_columns.append(f"'{name}' ({n_cells:,})")
        if not struck_columns:
            yield Finding(
                "unused code",
                f"No cell holds {quoted([declared])}, which is declared missing. Check the"
                " spelling.",
            )
        elif len(struck_columns) > 1:
            yield Finding(
                "code in several columns",
                f"{quoted([declared])} is taken as missing in {', '.join(struck_columns)}. For one"
                " column alone, write its name, = and the value.",
                (Remedy.see("missing"),),
            )
