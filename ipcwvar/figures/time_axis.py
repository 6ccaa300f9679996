"""An axis of time in a handy unit, and the numbers at risk beneath it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import MARGIN, SERIES, TOP_MARGIN, as_text
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import handy_unit

_MOST_TICKS = 7
_ROUND_STEPS = (1, 2, 5, 10, 20)  # times a power of ten
_TICK_OVERSHOOT = 0.003  # so that 1,095 days, which are 2.998 years, still get a tick at 3
_ROW_PIXELS = 20  # of a row of numbers at risk
_AXIS_LABEL_PIXELS = 44  # between the curves and those rows, for the ticks and the title


@dataclass(frozen=True)
class TimeAxis:
    """An x axis that starts at time zero or a landmark, and shows long follow-up in years."""

    divisor: float  # from the table's unit to the axis's
    title: str
    end: float  # in the axis's unit
    start: float = 0  # likewise

    @classmethod
    def up_to(cls, longest: float, unit: str, landmark: float = 0) -> "TimeAxis":
        """Return the axis for times from ``landmark`` to ``longest``, in the table's ``unit``."""
        divisor, axis_unit = handy_unit(longest, unit)
        return cls(divisor, axis_unit.capitalize() or "Time", longest / divisor, landmark / divisor)

    def positions(self, times: ArrayLike) -> FloatArray:
        """Return times that are in the table's unit in the axis's unit."""
        return np.asarray(times) / self.divisor

    @property
    def ticks(self) -> FloatArray:
        """Evenly spaced round times, in the axis's unit."""
        span = self.end - self.start
        power_of_ten = 10 ** math.floor(math.log10(span / _MOST_TICKS))
        overshoot = _TICK_OVERSHOOT * span
        steps = [multiple * power_of_ten for multiple in _ROUND_STEPS]
        finest_step = next(step for step in steps if (span + overshoot) / step < _MOST_TICKS)
        first = math.ceil((self.start - overshoot) / finest_step) * finest_step
        return np.arange(first, self.end + overshoot, finest_step)

    @property
    def layout(self) -> dict[str, Any]:
        """The axis's title, ticks and range, as Plotly takes them."""
        margin = 0.05 * (self.end - self.start)
        return {
            "title": self.title,
            "tickvals": self.ticks,
            "range": [self.start - margin, self.end + margin],
            "hoverformat": ",.3~r",
        }


def with_numbers_at_risk(
    figure: go.Figure, axis: TimeAxis, groups: Mapping[str, Outcome]
) -> go.Figure:
    """Add a row for each group beneath a figure, with its number at risk at each tick.

    Return the figure, which has grown by the height of those rows.
    """
    # The first and the last tick may lie just outside.
    times = axis.ticks.clip(axis.start, axis.end) * axis.divisor
    for row, outcome in enumerate(groups.values()):
        font: dict[str, int | str] = {"size": 12}
        if len(groups) > 1:
            font["color"] = SERIES[row]
        n_at_risk = outcome.at_risk(times)
        figure.add_scatter(
            x=axis.ticks,
            y=np.full(len(times), row),
            text=[f"{count:,}" for count in n_at_risk],
            mode="text",
            textfont=font,
            name="At risk",
            yaxis="y2",
            showlegend=False,
            hoverinfo="skip",
            cliponaxis=False,
        )

    if len(groups) == 1:
        label_positions = [0]
        labels = ["At risk"]
    else:
        label_positions = list(range(-1, len(groups)))
        labels = ["At risk", *(as_text(name, 14) for name in groups)]
    table_pixels = _ROW_PIXELS * (len(groups) + 1)
    height = figure.layout.height + table_pixels
    table_share = table_pixels / (height - TOP_MARGIN - MARGIN)
    return figure.update_layout(
        height=height,
        yaxis_domain=[table_share + _AXIS_LABEL_PIXELS / height, 1],
        yaxis2={
            "domain": [0, table_share],
            "range": [len(groups) - 0.5, -1.5],
            "showgrid": False,
            "zeroline": False,
            "automargin": True,
            "tickvals": label_positions,
            "ticktext": labels,
        },
    )
