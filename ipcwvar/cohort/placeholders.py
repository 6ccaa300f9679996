"""The values that the user declares to stand for "unknown"."""

from collections.abc import Iterator

from ipcwvar.errors import quoted
from ipcwvar.findings import Finding, Remedy
from ipcwvar.tables.cells import spellings_of
from ipcwvar.tables.table import Table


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
