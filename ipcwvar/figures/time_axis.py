"""An axis of time in a handy unit, and the numbers at risk beneath it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import SERIES, as_text
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import handy_unit

_MOST_TICKS, _ROW_PIXELS = 7, 20


@dataclass(frozen=True)
class TimeAxis:
    divisor: float
    title: str
    end: float  # in the axis's unit

    @classmethod
    def up_to(cls, longest: float, unit: str) -> "TimeAxis":
        divisor, handy = handy_unit(longest, unit)
        return cls(divisor, handy.capitalize() or "Time", longest / divisor)

    def __call__(self, times: Any) -> Any:
        return times / self.divisor

    @property
    def ticks(self) -> FloatArray:
        scale, end = 10 ** math.floor(math.log10(self.end / _MOST_TICKS)), 1.003 * self.end
        step = next(own * scale for own in (1, 2, 5, 10, 20) if end / (own * scale) < _MOST_TICKS)
        return np.arange(0, end, step)

    @property
    def layout(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "tickvals": self.ticks,
            "range": [-0.05 * self.end, 1.05 * self.end],
            "hoverformat": ",.3~r",
        }


def with_numbers_at_risk(
    figure: go.Figure, axis: TimeAxis, groups: Mapping[str, Outcome]
) -> go.Figure:
    rows = len(groups) + 1
    height = figure.layout.height + _ROW_PIXELS * rows
    share = _ROW_PIXELS * rows / (height - 42)
    for row, outcome in enumerate(groups.values()):
        # At time zero itself, nobody with delayed entry has come in yet.
        times = np.minimum(axis.ticks, axis.end) * axis.divisor
        figure.add_scatter(
            x=axis.ticks,
            y=np.full(len(times), row),
            text=[f"{count:,}" for count in outcome.at_risk(times)],
            mode="text",
            textfont={"size": 12} | ({"color": SERIES[row]} if len(groups) > 1 else {}),
            name="At risk",
            yaxis="y2",
            showlegend=False,
            hoverinfo="skip",
            cliponaxis=False,
        )
    labels = ["At risk", *(as_text(name, 14) for name in groups)]
    ticks = {"tickvals": list(range(-1, len(groups))), "ticktext": labels}
    if len(groups) == 1:
        ticks = {"tickvals": [0], "ticktext": labels[:1]}
    return figure.update_layout(
        height=height,
        yaxis_domain=[share + 44 / height, 1],
        yaxis2={
            "domain": [0, share],
            "range": [len(groups) - 0.5, -1.5],
            "showgrid": False,
            "zeroline": False,
            "automargin": True,
            **ticks,
        },
    )
