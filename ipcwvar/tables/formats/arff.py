"""Weka's ARFF files, which OpenML offers: a list of attributes, and then rows as in a CSV file."""

import csv
import re
from collections.abc import Iterator

from ipcwvar.errors import InputError
from ipcwvar.tables.formats.delimited import Row

_SIGNATURE = re.compile(r"(?:\s|%[^\n]*+)*+@relation\s", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"""\s*@attribute\s+(?:'([^']*)'|"([^"]*)"|([^\s{]+))""", re.IGNORECASE)
_DOUBLE_QUOTED = re.compile(r'(^|,)\s*"')


def is_arff(text: str) -> bool:
    """Return whether the text starts with a relation, after any comments."""
    return bool(_SIGNATURE.match(text))


def arff_rows(text: str) -> Iterator[Row]:
    """Yield the attributes' names as a header, and then each row of data with its line."""
    lines = enumerate(text.split("\n"), 1)
    names = []
    for number, line in lines:
        if attribute := _ATTRIBUTE.match(line):
            names.append("".join(attribute.groups("")))
        elif line.strip().lower().startswith("@data"):
            yield number, names
            break
    for number, line in lines:
        line = line.strip()
        if line.startswith("{"):
            raise InputError("This ARFF file is in the sparse form. Save it in full, or as CSV.")
        if line and not line.startswith("%"):
            yield number, _cells(line)


def _cells(line: str) -> list[str]:
    quote = '"' if _DOUBLE_QUOTED.search(line) else "'"
    try:
        return next(csv.reader([line], quotechar=quote, escapechar="\\", skipinitialspace=True))
    except csv.Error:
        raise InputError("This ARFF file is damaged. Export it again, or save it as CSV.") from None
