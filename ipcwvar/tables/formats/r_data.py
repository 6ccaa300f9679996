"""R's rds and rda files. Nothing in them is run."""

import re
import struct
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.formats.typed import TypedColumns

_LIST, _PAIRS, _VECTORS = 19, 2, (10, 13, 14, 16)
_MARK = re.compile(rb"(RD[XA][23]\n)?[XA]\n(\x00\x00\x00[\x02\x03]|[23]\n[0-9]{6}\n)")


class _Frame(dict[str, Any]):
    """Columns by name."""


class _Column(NamedTuple):
    values: Any
    labels: Mapping[Any, str] | None = None
    unit: str = ""


def is_r_data(content: bytes) -> bool:
    return bool(_MARK.match(content))


def _first_length(content: bytes) -> int:
    """The length of a leading data frame's first column, since parsing it all would take long."""
    at = content.index(b"\n", 5 if content.startswith(b"RD") else 0) + 1
    version, *_, encoding = struct.unpack_from(">4i", content, at)
    at += 16 + encoding if version == 3 else 12
    if content[at + 3] == _PAIRS:  # an rda file names its object first
        at += 16 + struct.unpack_from(">i", content, at + 12)[0]
    kind, _, first_kind, length = struct.unpack_from(">4i", content, at)
    return int(length) if kind & 255 == _LIST and first_kind & 255 in _VECTORS else 0


def _labelled(values: Any, about: Mapping[str, Any]) -> _Column:
    """haven's labelled vectors, with what SPSS declared missing."""
    values = pd.Series(values)
    low, high = about.get("na_range", (np.nan, np.nan))
    missing = values.isin(about.get("na_values", ()))
    if "na_range" in about:
        missing |= values.between(low, high)
    named = about.get("labels")  # a named vector arrives with its names as its coordinates
    names = [] if named is None else next(iter(named.coords.values())).values.tolist()
    return _Column(
        values.mask(missing),
        dict(zip(np.asarray(named).tolist(), names, strict=True)) if names else None,
    )


def _elapsed(unit: str) -> Callable[..., _Column]:
    return lambda values, _: _Column(
        pd.to_datetime(
            np.ma.filled(np.ma.asarray(values, float), np.nan), unit=unit, errors="coerce"
        )
    )


class _Constructors(dict[str, Callable[..., Any]]):
    def get(self, name: str, default: Any = None) -> Any:
        """The library would warn of each class that it does not know, such as a tibble's."""
        return super().get(name, self._any)

    def _any(self, value: Any, about: Mapping[str, Any]) -> Any:
        known = (self[name] for name in about["class"] if name in self)
        return next(known, lambda value, _: value)(value, about)


def _bounded_sequence(expand: Callable[..., Any]) -> Callable[..., Any]:
    def checked(state: Any) -> Any:
        limits.require_rows(int(state.value[0]))
        return expand(state)

    return checked


def r_columns(content: bytes, chosen: str | None) -> TypedColumns:
    import rdata

    constructors = _Constructors(
        {
            "data.frame": lambda columns, _: _Frame(columns),
            "factor": rdata.conversion.DEFAULT_CLASS_MAP["factor"],
            "haven_labelled": _labelled,
            "Date": _elapsed("D"),
            "POSIXct": _elapsed("s"),
            "difftime": lambda values, about: _Column(values, unit=str(about["units"][0])),
        }
    )
    sequences = {
        name: _bounded_sequence(expand) if name.startswith(b"compact") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        if b"X\n" in content[:7]:
            limits.require_rows(_first_length(content))
        ending = ".rda" if content.startswith(b"RD") else ".rds"
        parsed = rdata.parser.parse_data(
            content, altrep_constructor_dict=sequences, extension=ending
        )
        found = rdata.conversion.convert(parsed, cast(Any, constructors), default_encoding="utf-8")
    except InputError:
        raise
    except Exception:  # the library has no one kind of error for a damaged file
        raise InputError(
            "This R file is damaged, or holds more than plain data. Save the data frame alone."
        ) from None
    name, frame = _chosen_frame(found, chosen)
    columns = TypedColumns(f"R data frame '{name}'" if name else "R data frame")
    for label, own in frame.items():
        columns.add(label, *(own if isinstance(own, _Column) else [own]))
    return columns


def _chosen_frame(found: Any, chosen: str | None) -> tuple[str, _Frame]:
    if isinstance(found, _Frame):
        return "", found
    objects = found.items() if isinstance(found, dict) else ()
    frames = {str(name): own for name, own in objects if isinstance(own, _Frame)}
    if not frames:
        raise InputError("This R file holds no data frame. Save one, with saveRDS or save.")
    names = [name for name in frames if name == chosen] or list(frames)
    if len(names) > 1:
        raise InputError(
            f"This R file holds several data frames: {quoted(names)}. Choose one.",
            *(Remedy.setting(f"Read {quoted([name])}", sheet=name) for name in names[:4]),
            Remedy.see("sheet"),
        )
    return names[0], frames[names[0]]
