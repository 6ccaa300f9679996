"""Example data, offered as CSV so that it takes the same road as an upload."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ipcwvar.cohort.columns import Columns
from ipcwvar.errors import look_up
from ipcwvar.examples.synthetic import HORIZON, synthetic_registry

_THREE_YEARS = 1095  # days


@dataclass(frozen=True)
class Example:
    """An example cohort, with the columns and the horizon to analyse it by."""

    label: str
    credit: str  # what the data are, and whose
    load: Callable[[], pd.DataFrame]
    columns: Columns
    tau: float


def _from_lifelines(name: str) -> pd.DataFrame:
    from lifelines import datasets

    return getattr(datasets, f"load_{name}")()


EXAMPLES = {
    "gbsg2": Example(
        "Breast cancer (GBSG2)",
        "686 women in a trial of the German Breast Cancer Study Group (Schumacher et al., 1994; "
        "Sauerbrei and Royston, 1999), from lifelines. Time is in days, to recurrence or death.",
        functools.partial(_from_lifelines, "gbsg2"),
        Columns("cens", "time", event_value=("1",), time_unit="days"),
        _THREE_YEARS,
    ),
    "kidney": Example(
        "Kidney transplants",
        "863 kidney transplant patients (Klein and Moeschberger, 1997), from lifelines. "
        "Time is in days, to death.",
        functools.partial(_from_lifelines, "kidney_transplant"),
        Columns("death", "time", time_unit="days"),
        _THREE_YEARS,
    ),
    "registry": Example(
        "Synthetic registry",
        "Synthetic data: 15,786 made-up kidney transplants with the columns of the registry in "
        "Butt (2024). No real patient is in it, and its effects are invented. Time is in days.",
        synthetic_registry,
        Columns("event", "time", time_unit="days"),
        HORIZON,
    ),
}


@functools.cache
def example_csv(name: str) -> bytes:
    """Return the example of this name as the bytes of a CSV file."""
    table = look_up("example", name, EXAMPLES).load()
    text: str = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    return text.encode()
