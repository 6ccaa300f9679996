"""Files of SPSS, Stata and SAS, with their value labels and declared missing values."""

import io
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.formats.date_formats import with_dates
from ipcwvar.tables.formats.typed import TypedColumns


class _Format(NamedTuple):
    signature: bytes  # a pattern for a file's first bytes
    reader: str  # the name of pyreadstat's function


_FORMATS = {
    "SPSS": _Format(rb"\$FL[23]", "read_sav"),
    "SPSS portable": _Format(rb".{0,60}ASCII SPSS PORT FILE", "read_por"),
    "Stata": _Format(rb"<stata_dta>|[h-s][\x01\x02]\x01", "read_dta"),
    "SAS": _Format(rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat"),
    "SAS transport": _Format(rb"HEADER RECORD\*{7}LIB", "read_xport"),
}
_TRANSPORT_RECORD_BYTES = 80  # a SAS transport file consists of whole records
_DEFAULT_CELL_BYTES = 8  # a double, where the file states no width
_PADDING_FACTOR = 4  # a declared width is only an upper bound, so a quarter of it counts


def statistical_format(content: bytes) -> str | None:
    """Return the name of the file's format if it is one of SPSS, Stata or SAS, and else None."""
    for name, file_format in _FORMATS.items():
        if re.match(file_format.signature, content, re.DOTALL):
            return name
    return None


def statistical_columns(content: bytes, format_name: str, encoding: str | None) -> TypedColumns:
    """Return the columns of a file in the format that `statistical_format` named."""
    import pyreadstat

    def read(**options: Any) -> tuple[dict[str, Any], Any]:
        """Return the values by column, and pyreadstat's metadata."""
        if encoding and format_name != "SPSS portable":
            options["encoding"] = encoding
        reader = getattr(pyreadstat, _FORMATS[format_name].reader)
        # Its own conversion of dates knows only some formats, and misreads SAS's DTDATE.
        return reader(
            io.BytesIO(content), output_format="dict", disable_datetime_conversion=True, **options
        )

    try:
        if format_name == "SAS transport" and len(content) % _TRANSPORT_RECORD_BYTES:
            raise ValueError  # the file is cut short, and its reader would stop without a word
        _require_within_limits(read)
        values_by_column, metadata = read()
    except (InputError, MemoryError, ImportError):
        raise
    except Exception:  # the library has no one kind of error for a damaged file
        raise InputError(
            f"This {format_name} file is damaged, or its text is in another encoding than it says."
            " Export it again, or name the encoding.",
            Remedy.see("encoding"),
        ) from None
    columns = TypedColumns(format_name)
    for name, values in values_by_column.items():
        labels = metadata.variable_value_labels.get(name, {})
        # Stata's and SAS's own missing values, such as .a, have letters for codes.
        number_labels = {code: label for code, label in labels.items() if not isinstance(code, str)}
        description = metadata.column_names_to_labels.get(name) or ""
        values = with_dates(values, format_name, metadata.original_variable_types.get(name) or "")
        columns.add(name, values, number_labels or labels, description)
        if metadata.variable_measure.get(name) == "ordinal":  # as SPSS declares it
            columns.order_last_by_codes()
    return columns


def _require_within_limits(read: Callable[..., tuple[dict[str, Any], Any]]) -> None:
    """Refuse too large a table from its metadata, before its values are read."""
    _, metadata = read(metadataonly=True)
    n_rows = metadata.number_rows
    if not n_rows or n_rows < 0:  # some formats do not say
        first_name = metadata.column_names[0]
        values_by_column, _ = read(usecols=[first_name], row_limit=limits.MAX_ROWS + 1)
        n_rows = len(values_by_column[first_name])
    limits.require_rectangle(n_rows, metadata.number_columns)
    widths = metadata.variable_storage_width.values()
    row_bytes = sum(width or _DEFAULT_CELL_BYTES for width in widths)
    limits.require_unpacked(n_rows * row_bytes // _PADDING_FACTOR)
