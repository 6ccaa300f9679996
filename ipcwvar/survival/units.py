"""Times in words: "3 years" rather than 1,095. An empty unit means that it is not known."""

DAYS_IN = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}


def format_time(time: float) -> str:
    return f"{time:,.10g}"


def with_unit(time: float, unit: str) -> str:
    return f"{format_time(time)} {unit.removesuffix('s') if time == 1 else unit}".strip()


def time_phrase(time: float, unit: str) -> str:
    """In years, if it is a whole number of them."""
    if unit in ("days", "weeks", "months"):
        years = round(time * DAYS_IN[unit] / DAYS_IN["years"])
        year = {"days": 365, "weeks": 52, "months": 12}[unit]
        if years and year * years <= time <= (year + 0.25 * (unit == "days")) * years + 0.5 * (
            unit == "days"
        ):
            return with_unit(years, "years")
    return with_unit(time, unit)


def handy_unit(longest: float, unit: str) -> tuple[float, str]:
    """What to divide times up to ``longest`` by, for an axis or a rough figure; and the unit."""
    if unit and longest * DAYS_IN[unit] >= 2 * 364:
        return DAYS_IN["years"] / DAYS_IN[unit], "years"
    return 1, unit


def rough_phrase(time: float, unit: str) -> str:
    divisor, handy = handy_unit(time, unit)
    value = time / divisor
    return with_unit(
        round(value) if value >= 100 else float(f"{value:.{2 if value < 10 else 3}g}"), handy
    )
