"""R's POSIXct times, as the clock showed them where they were recorded."""

import datetime
import re
from collections.abc import Mapping
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray

# One zone for each usual offset and rule of summer time. The first of equals is taken.
_ZONES = (
    *("UTC", "Europe/London", "Europe/Berlin", "Europe/Athens", "Europe/Moscow", "Africa/Lagos"),
    *("Africa/Johannesburg", "Africa/Nairobi", "Asia/Jerusalem", "Asia/Tehran", "Asia/Dubai"),
    *("Asia/Karachi", "Asia/Kolkata", "Asia/Kathmandu", "Asia/Dhaka", "Asia/Bangkok"),
    *("Asia/Shanghai", "Asia/Tokyo", "Australia/Adelaide", "Australia/Brisbane"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Sao_Paulo", "America/Santiago"),
    *("America/Argentina/Buenos_Aires", "America/Halifax", "America/La_Paz", "America/New_York"),
    *("America/Bogota", "America/Chicago", "America/Mexico_City", "America/Denver"),
    *("America/Phoenix", "America/Los_Angeles", "America/Anchorage", "Pacific/Honolulu"),
)
_HOURS = {"midnight": 0, "noon": 12}  # at which a date without a time of its own is stored
_MOST_TIMES_TRIED = 500
_POSIX_ZONE = re.compile(r"[A-Za-z]{3,}([+-]?)(\d{1,2})(?::(\d\d))?")


class AssumedZone(NamedTuple):
    """The zone that is taken for times which name none."""

    name: str
    usual_time: str  # "midnight" or "noon" there, or "" if the times do not reveal a zone


def likely_zones(columns: Mapping[str, FloatArray]) -> dict[str, AssumedZone]:
    """Return the zone in which most of each column's seconds are midnights or noons.

    Among equals, the zone that suits the whole table wins. If none suits it, that is UTC.
    """
    zones = [AssumedZone(name, usual_time) for name in _ZONES for usual_time in _HOURS]
    shares = np.array([_shares_that_fit(seconds, zones) for seconds in columns.values()])
    is_revealing = shares.max(axis=1) > 0.5
    overall = shares[is_revealing].sum(axis=0)
    otherwise = AssumedZone(zones[overall.argmax()].name, "")
    return {
        name: zones[np.argmax(overall * (own == own.max()))] if reveals else otherwise
        for name, own, reveals in zip(columns, shares, is_revealing, strict=True)
    }


def _shares_that_fit(seconds: FloatArray, zones: list[AssumedZone]) -> list[float]:
    seconds = seconds[np.isfinite(seconds)][:: 1 + len(seconds) // _MOST_TIMES_TRIED]
    shares = []
    for name, usual_time in zones:
        local = local_times(seconds, name)
        fits = local - local.normalize() == pd.Timedelta(hours=_HOURS[usual_time])
        shares.append(float(fits.sum() / max(len(seconds), 1)))
    return shares


def local_times(seconds: FloatArray, zone_name: str) -> pd.DatetimeIndex:
    """Return seconds since 1970 as times on the clock of a zone."""
    moments = pd.to_datetime(seconds, unit="s", utc=True, errors="coerce")
    return moments.tz_convert(_zone(zone_name)).tz_localize(None)


def _zone(name: str) -> datetime.tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        posix = _POSIX_ZONE.match(name)
    if not posix:  # R takes a zone that it does not know for UTC, too
        return datetime.UTC
    # In this notation, "UTC+2" is two hours behind UTC.
    behind = datetime.timedelta(hours=int(posix[2]) % 24, minutes=int(posix[3] or 0))
    return datetime.timezone(behind if posix[1] == "-" else -behind)
