"""Files of SPSS, Stata and SAS, with their value labels and declared missing values."""

import io
import re
from typing import Any

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.formats.typed import TypedColumns

_READERS = {
    "SPSS": (rb"\$FL[23]", "read_sav"),
    "SPSS portable": (rb".{0,60}ASCII SPSS PORT FILE", "read_por"),
    "Stata": (rb"<stata_dta>|[h-s][\x01\x02]\x01\x00", "read_dta"),
    "SAS": (rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat"),
    "SAS transport": (rb"HEADER RECORD\*{7}LIB", "read_xport"),
}


def statistical_kind(content: bytes) -> str | None:
    return next(
        (kind for kind, (mark, _) in _READERS.items() if re.match(mark, content, re.DOTALL)), None
    )


def statistical_columns(content: bytes, kind: str, encoding: str | None) -> TypedColumns:
    import pyreadstat

    def read(**options: Any) -> Any:
        if encoding and kind != "SPSS portable":
            options["encoding"] = encoding
        return getattr(pyreadstat, _READERS[kind][1])(
            io.BytesIO(content), output_format="dict", **options
        )

    try:
        if kind == "SAS transport" and len(content) % 80:  # its reader would stop without a word
            raise ValueError
        about = read(metadataonly=True)[1]
        rows = about.number_rows
        if not rows or rows < 0:  # some formats do not say
            first = about.column_names[:1]
            rows = len(read(usecols=first, row_limit=limits.MAX_ROWS + 1)[0][first[0]])
        limits.require_rectangle(rows, about.number_columns)
        limits.require_unpacked(
            rows * sum(own or 8 for own in about.variable_storage_width.values()) // 4
        )
        data, about = read()
    except InputError:
        raise
    except Exception:  # the library has no one kind of error for a damaged file
        raise InputError(
            f"This {kind} file is damaged, or its text is in another encoding than it says. Export"
            " it again, or name the encoding.",
            Remedy.see("encoding"),
        ) from None
    columns = TypedColumns(kind)
    for name, values in data.items():
        labels = about.variable_value_labels.get(name, {})
        # Stata's and SAS's own missing values, such as .a, have letters for codes.
        numbered = {code: label for code, label in labels.items() if not isinstance(code, str)}
        columns.add(name, values, numbered or labels, about.column_names_to_labels.get(name) or "")
    return columns
