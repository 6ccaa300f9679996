"""Parquet files."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ipcwvar.errors import InputError
from ipcwvar.tables import limits
from ipcwvar.tables.formats.typed import TypedColumns


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\x00" in content[:1000])


def parquet_columns(content: bytes) -> TypedColumns:
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(pa.BufferReader(content))
        limits.require_rectangle(about.num_rows, about.num_columns)
        limits.require_unpacked(
            sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        )
        # One long text can be repeated in every row at no cost, so count before expanding.
        table = pq.ParquetFile(
            pa.BufferReader(content), read_dictionary=range(about.num_columns)
        ).read()
        limits.require_unpacked(
            sum(_expanded_size(part) for own in table.columns for part in own.chunks)
        )
    except (pa.ArrowException, OSError):
        raise InputError("This Parquet file is damaged or encrypted. Export it again.") from None
    columns = TypedColumns("Parquet")
    for name, values in zip(table.column_names, table.columns, strict=True):
        columns.add("" if name == "__index_level_0__" else name, values)
    return columns


def _expanded_size(part: Any) -> int:
    if pa.types.is_dictionary(part.type) and len(part.dictionary):
        with suppress(pa.ArrowNotImplementedError):
            return int(pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0)
    return int(part.nbytes)
