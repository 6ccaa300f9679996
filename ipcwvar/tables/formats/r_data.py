"""The data frame in an rds or rda file, with each column as R would show it."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.formats.r_objects import RObject, Type, read_r_object
from ipcwvar.tables.formats.r_stream import NA_INTEGER
from ipcwvar.tables.formats.r_times import likely_zones, local_times
from ipcwvar.tables.formats.typed import TypedColumns, dates_after

_SIGNATURE = re.compile(rb"(RD[XA][23]\n)?[XA]\n(\x00\x00\x00[\x02\x03]|[23]\n[0-9]{6}\n)")
_MOST_FRAMES_OFFERED = 4
_EPOCH = "1970-01-01"
_NA_INTEGER_64 = -(2**63)
_SURV_NAMES = {"start": "entry", "stop": "time", "time": "time", "status": "status"}


def is_r_data(content: bytes) -> bool:
    """Return whether the file is an rds or rda file, once any compression is undone."""
    return bool(_SIGNATURE.match(content))


def r_columns(content: bytes, chosen_frame: str | None, encoding: str | None) -> TypedColumns:
    """Return the columns of an R file's only data frame, or of the one called ``chosen_frame``."""
    try:
        frame_name, frame = _choose_frame(read_r_object(content, encoding), chosen_frame)
        _require_within_limits(frame)
        columns = TypedColumns(f"R data frame '{frame_name}'" if frame_name else "R data frame")
        names = [name or "" for name in frame.attribute("names")]
        n_surv_columns = sum(_is_a(column, "Surv") for column in frame.value)
        zones, columns.assumption = _assumed_zones(dict(zip(names, frame.value, strict=True)))
        for name, column in zip(names, frame.value, strict=True):
            for part_name, part in _parts(name, column, names, is_only_one=n_surv_columns == 1):
                _add_column(columns, part_name, part, zones.get(name, "UTC"))
    except (InputError, MemoryError, ImportError):
        raise
    except UnicodeError:
        raise InputError(
            "The text in this R file is in another encoding than it says. Name the encoding, such"
            " as windows-1252.",
            Remedy.see("encoding"),
        ) from None
    except Exception:  # damage surfaces as many kinds of error
        raise InputError(
            "This R file is damaged, or holds more than plain data. Save the data frame alone."
        ) from None
    return columns


def _choose_frame(loaded: RObject, chosen_frame: str | None) -> tuple[str, RObject]:
    """Return a data frame's name, which is "" in an rds file, and the frame."""
    if _is_a(loaded, "data.frame"):
        return "", loaded
    frames = {name: found for name, found in loaded.by_name().items() if _is_a(found, "data.frame")}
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


def _require_within_limits(frame: RObject) -> None:
    for column in frame.value:
        if column.value is not None and "dim" not in column.attributes:
            limits.require_rectangle(len(column.value), len(frame.value))


def _is_a(found: RObject, class_name: str) -> bool:
    return class_name in found.attribute("class")


def _parts(
    name: str, column: RObject, taken: Collection[str], *, is_only_one: bool
) -> Iterator[tuple[str, RObject]]:
    """Yield the column itself, or the entry, time and status that a Surv column holds."""
    if not _is_a(column, "Surv") or column.attribute("type")[0] in ("left", "interval"):
        yield name, column
        return
    part_names = [_SURV_NAMES[part] for part in column.attribute("dimnames")[1].value]
    are_free = is_only_one and not set(part_names) & (set(taken) - {name})
    prefix = "" if are_free else f"{name}_"
    for part_name, values in zip(
        part_names, column.value.reshape(len(part_names), -1), strict=True
    ):
        states = column.attribute("states")
        if part_name == "status" and states:
            labels = ["censored", *states]
            texts = [None if np.isnan(code) else labels[int(code)] for code in values]
            yield prefix + part_name, RObject(Type.CHARACTER, texts)
        else:
            yield prefix + part_name, RObject(Type.DOUBLE, values)


def _add_column(columns: TypedColumns, name: str, column: RObject, assumed_zone: str) -> None:
    is_a_matrix = np.prod(column.attribute("dim")[1:]) > 1
    if _is_a(column, "POSIXlt"):
        columns.add(name, _times_from_fields(column))
    elif is_a_matrix or column.type not in (
        Type.LOGICAL,
        Type.INTEGER,
        Type.DOUBLE,
        Type.CHARACTER,
    ):
        columns.skipped.append(name)
    elif _is_a(column, "factor"):
        columns.add(name, _factor(column))
    elif _is_a(column, "Date"):
        columns.add(name, dates_after(_EPOCH, _as_floats(column)))
    elif _is_a(column, "POSIXct"):
        columns.add(name, local_times(_as_floats(column), _zone_of(column) or assumed_zone))
    else:
        description = column.attribute("units") or column.attribute("label")
        unit = description[0] if isinstance(description, list) and description else ""
        columns.add(name, _without_declared_missing(column), _labels(column), str(unit or ""))


def _values(vector: RObject) -> pa.Array:
    """Return a plain vector, with a null for each NA."""
    values = vector.value
    if vector.type is Type.CHARACTER:
        return pa.array(values, pa.large_string())
    if _is_a(vector, "integer64"):
        integers = values.view(np.int64)
        return pa.array(integers, mask=integers == _NA_INTEGER_64)
    if vector.type is Type.DOUBLE:
        return pa.array(values, from_pandas=True)
    is_missing = values == NA_INTEGER
    return pa.array(values != 0 if vector.type is Type.LOGICAL else values, mask=is_missing)


def _as_floats(vector: RObject) -> FloatArray:
    return np.asarray(_values(vector).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _factor(column: RObject) -> pd.Categorical:
    """Return a factor's levels, by row. A level that is itself NA is a gap."""
    levels = column.attribute("levels")
    distinct = [level for level in dict.fromkeys(levels) if level is not None]
    # R counts levels from 1, so the first entry is left for the rows without one.
    positions = pd.Index(distinct).get_indexer([None, *levels])
    codes = positions[np.where(column.value == NA_INTEGER, 0, column.value)]
    return pd.Categorical.from_codes(codes, distinct, ordered=_is_a(column, "ordered"))


def _without_declared_missing(column: RObject) -> pa.Array:
    """Return a vector without the values that SPSS declared missing, as haven keeps them."""
    values = _values(column)
    if not {"na_values", "na_range"} & set(column.attributes):
        return values
    series = pd.Series(values.to_pandas())
    is_missing = series.isin(column.attribute("na_values"))
    if "na_range" in column.attributes:
        is_missing |= series.between(*column.attribute("na_range"))
    return pc.if_else(is_missing.to_numpy(bool), None, values)


def _labels(column: RObject) -> dict[Any, str]:
    """Return the labels of one of haven's labelled vectors, by code."""
    codes = column.attributes.get("labels")
    if codes is None or not codes.attribute("names"):
        return {}
    pairs = zip(_values(codes).to_pylist(), codes.attribute("names"), strict=True)
    return {code: label for code, label in pairs if code is not None and label}


def _zone_of(column: RObject) -> str:
    return next(iter(column.attribute("tzone")), None) or ""


def _assumed_zones(frame: dict[str, RObject]) -> tuple[dict[str, str], str]:
    """Return the zone to take for each POSIXct column that names none, and words that say so."""
    seconds = {
        name: _as_floats(column)
        for name, column in frame.items()
        if _is_a(column, "POSIXct") and not _zone_of(column)
    }
    zones = likely_zones(seconds) if seconds else {}
    sentences = []
    for zone in dict.fromkeys(zones.values()):
        names = [name for name in zones if zones[name] == zone]
        reason = (
            f"where most fall on {zone.usual_time}"
            if zone.usual_time
            else "which may move a date by a day"
        )
        sentences.append(
            f"The times in {quoted(names)} name no zone, and are read as in {zone.name}, {reason}."
        )
    return {name: zone.name for name, zone in zones.items()}, " ".join(sentences)


def _times_from_fields(column: RObject) -> pd.Series:
    """Return the times of a POSIXlt column, whose years count from 1900 and months from 0."""
    second, minute, hour, day, month, year = map(_as_floats, column.value[:6])
    days = pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day})
    time_of_day = pd.to_timedelta(np.nan_to_num(3600 * hour + 60 * minute + second), unit="s")
    return pd.to_datetime(days, errors="coerce") + time_of_day
