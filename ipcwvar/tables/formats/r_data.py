"""R's rds and rda files. Nothing in them is run."""

import re
import struct
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.formats.typed import TypedColumns

_SIGNATURE = re.compile(rb"(RD[XA][23]\n)?[XA]\n(\x00\x00\x00[\x02\x03]|[23]\n[0-9]{6}\n)")
_RDA_SIGNATURE = b"RD"  # an rda file holds named objects; an rds file holds one, with no name
# The codes of R's types (SEXPTYPE), which fill the lowest byte of an object's flags.
_TYPE_MASK = 0xFF
_PAIRLIST = 2
_LIST = 19
_VECTORS = (10, 13, 14, 16)  # logical, integer, double and character
_MOST_FRAMES_OFFERED = 4

_Attributes = Mapping[str, Any]
_Constructor = Callable[[Any, _Attributes], Any]
"""Makes a Python object of an R object's value and attributes."""


class _Frame(dict[str, Any]):
    """The columns of a data frame, by name."""


class _Column(NamedTuple):
    values: Any
    labels: Mapping[Any, str] | None = None  # by value
    unit: str = ""


class _Constructors(dict[str, _Constructor]):
    """Constructors by R class. An object of a class that is not listed gets one too."""

    def get(self, name: str, default: Any = None) -> Any:
        # The library would warn of each class that it does not know, such as a tibble's.
        return super().get(name, self._construct_as_first_known_class)

    def _construct_as_first_known_class(self, value: Any, attributes: _Attributes) -> Any:
        for class_name in attributes["class"]:
            if class_name in self:
                return self[class_name](value, attributes)
        return value


def is_r_data(content: bytes) -> bool:
    """Return whether the file is an rds or rda file, once any compression is undone."""
    return bool(_SIGNATURE.match(content))


def r_columns(content: bytes, chosen_frame: str | None) -> TypedColumns:
    """Return the columns of an R file's only data frame, or of the one called ``chosen_frame``."""
    frame_name, frame = _choose_frame(_load(content), chosen_frame)
    columns = TypedColumns(f"R data frame '{frame_name}'" if frame_name else "R data frame")
    for name, column in frame.items():
        if isinstance(column, _Column):
            columns.add(name, column.values, column.labels, column.unit)
        else:
            columns.add(name, column)
    return columns


def _load(content: bytes) -> object:
    """Return the object in an rds file, or the objects in an rda file by name."""
    import rdata

    constructors = _Constructors(
        {
            "data.frame": lambda columns, _: _Frame(columns),
            "factor": rdata.conversion.DEFAULT_CLASS_MAP["factor"],
            "ordered": rdata.conversion.DEFAULT_CLASS_MAP["ordered"],
            "haven_labelled": _labelled_column,
            "Date": partial(_date_column, unit="D"),
            "POSIXct": partial(_date_column, unit="s"),
            "difftime": _duration_column,
        }
    )
    expanders = {
        name: _within_row_limit(expand) if name.startswith(b"compact") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    is_binary = b"X\n" in content[: len(b"RDX3\nX\n")]
    extension = ".rda" if content.startswith(_RDA_SIGNATURE) else ".rds"
    try:
        if is_binary:
            limits.require_rows(_length_of_first_column(content))
        parsed = rdata.parser.parse_data(
            content, altrep_constructor_dict=expanders, extension=extension
        )
        # The library's annotation allows bytes as keys, which ours never are.
        return rdata.conversion.convert(parsed, cast(Any, constructors), default_encoding="utf-8")
    except InputError:
        raise
    except Exception:  # the library has no one kind of error for a damaged file
        raise InputError(
            "This R file is damaged, or holds more than plain data. Save the data frame alone."
        ) from None


def _length_of_first_column(content: bytes) -> int:
    """Return the rows of a data frame that opens a binary file, or 0 if none does.

    This reads a few bytes, where parsing the whole file would take long. The layout is that of
    "Serialization Formats" in R Internals, whose integers have four bytes.
    """
    format_start = len(b"RDX3\n") if content.startswith(_RDA_SIGNATURE) else 0
    offset = content.index(b"\n", format_start) + 1
    version, _, _, encoding_name_length = struct.unpack_from(">4i", content, offset)
    offset += 12  # the versions of the format, of the R that wrote it, and of one that can read it
    if version == 3:
        offset += 4 + encoding_name_length
    if content[offset + 3] == _PAIRLIST:  # an rda file names its object first
        offset += 12  # the flags of the pairlist, of its tag, and of the tag's text
        (name_length,) = struct.unpack_from(">i", content, offset)
        offset += 4 + name_length
    flags, _, column_flags, column_length = struct.unpack_from(">4i", content, offset)
    if flags & _TYPE_MASK == _LIST and column_flags & _TYPE_MASK in _VECTORS:
        return int(column_length)
    return 0


def _within_row_limit(expand: Callable[..., Any]) -> Callable[..., Any]:
    """Guard the expansion of a sequence such as 1:1e9, which R stores in a few bytes."""

    def expand_if_short(state: Any) -> Any:
        length = int(state.value[0])
        limits.require_rows(length)
        return expand(state)

    return expand_if_short


def _labelled_column(values: Any, attributes: _Attributes) -> _Column:
    """Return one of haven's labelled vectors, without the values that SPSS declared missing."""
    values = pd.Series(values)
    is_missing = values.isin(attributes.get("na_values", ()))
    if "na_range" in attributes:
        lowest, highest = attributes["na_range"]
        is_missing |= values.between(lowest, highest)
    label_by_code = None
    codes = attributes.get("labels")
    if codes is not None:
        # A named vector arrives with its names as its coordinates.
        labels = next(iter(codes.coords.values())).values.tolist()
        if labels:
            label_by_code = dict(zip(np.asarray(codes).tolist(), labels, strict=True))
    return _Column(values.mask(is_missing), label_by_code)


def _date_column(values: Any, attributes: _Attributes, unit: str) -> _Column:
    """Return dates from the days or seconds since 1970, as R stores them."""
    elapsed: FloatArray = np.ma.filled(np.ma.asarray(values, float), np.nan)
    return _Column(pd.to_datetime(elapsed, unit=unit, errors="coerce"))


def _duration_column(values: Any, attributes: _Attributes) -> _Column:
    return _Column(values, unit=str(attributes["units"][0]))


def _choose_frame(loaded: object, chosen_frame: str | None) -> tuple[str, _Frame]:
    """Return a data frame's name, which is "" in an rds file, and its columns."""
    if isinstance(loaded, _Frame):
        return "", loaded
    objects = loaded if isinstance(loaded, dict) else {}
    frames = {str(name): value for name, value in objects.items() if isinstance(value, _Frame)}
    if not frames:
        raise InputError("This R file holds no data frame. Save one, with saveRDS or save.")
    names = [name for name in frames if name == chosen_frame] or list(frames)
    if len(names) > 1:
        offered = names[:_MOST_FRAMES_OFFERED]
        raise InputError(
            f"This R file holds several data frames: {quoted(names)}. Choose one.",
            *(Remedy.setting(f"Read {quoted([name])}", sheet=name) for name in offered),
            Remedy.see("sheet"),
        )
    return names[0], frames[names[0]]
