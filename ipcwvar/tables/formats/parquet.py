"""Parquet files."""

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from ipcwvar.errors import InputError
from ipcwvar.tables import limits
from ipcwvar.tables.formats.typed import TypedColumns

_SIGNATURE = b"PAR1"  # at both ends of a file
_PANDAS_INDEX = "__index_level_0__"  # what pandas calls an index without a name


def is_parquet(content: bytes) -> bool:
    """Return whether the file is Parquet, even if it is cut short."""
    if not content.startswith(_SIGNATURE):
        return False
    # A text file's first column could be called PAR1, but no zero byte would follow.
    return content.endswith(_SIGNATURE) or b"\x00" in content[:1000]


def parquet_columns(content: bytes) -> TypedColumns:
    """Return the columns of a Parquet file, whose size is checked before it is unpacked."""
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        limits.require_rectangle(metadata.num_rows, metadata.num_columns)
        row_groups = map(metadata.row_group, range(metadata.num_row_groups))
        limits.require_unpacked(sum(row_group.total_byte_size for row_group in row_groups))
        # One long text can be repeated in every row at no cost, so count before expanding.
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=range(metadata.num_columns))
        table = file.read()
        declared_types = metadata.schema.to_arrow_schema().types
        chunks = (chunk for column in table.columns for chunk in column.chunks)
        limits.require_unpacked(sum(map(_expanded_bytes, chunks)))
    except (pa.ArrowException, OSError):
        raise InputError("This Parquet file is damaged or encrypted. Export it again.") from None
    columns = TypedColumns("Parquet")
    for name, values, declared in zip(
        table.column_names, table.columns, declared_types, strict=True
    ):
        if (
            pa.types.is_dictionary(declared)
            and declared.ordered
            and pa.types.is_dictionary(values.type)
        ):
            # Reading every column as a dictionary has dropped the flag.
            values = values.cast(pa.dictionary(pa.int32(), values.type.value_type, ordered=True))
        columns.add("" if name == _PANDAS_INDEX else name, values)
    return columns


def _expanded_bytes(chunk: pa.Array) -> int:
    """Return the size that a column's chunk would have with each repeated text written out."""
    if pa.types.is_dictionary(chunk.type) and len(chunk.dictionary):
        with suppress(pa.ArrowNotImplementedError):  # the dictionary holds no text
            lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
            return int(pc.sum(lengths).as_py() or 0)
    return int(chunk.nbytes)
