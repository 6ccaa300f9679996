"""One colour a method, everywhere, and the parts that figures share.

The hues are those of Okabe and Ito and of Tol, which colour-blind readers can tell apart, at a
lightness that shows on both backgrounds. Nothing is told by colour alone.
"""

import html
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

BLUE, ORANGE, GREEN, PINK, RED, SKY = (
    "#2380c8",
    "#e09a00",
    "#009e73",
    "#cc79a7",
    "#d55e00",
    "#56b4e9",
)
VIOLET, TEAL, OLIVE, ROSE, PLUM, GREY = (
    "#8d6fd1",
    "#44aa99",
    "#999933",
    "#cc6677",
    "#b455a5",
    "#848b96",
)
SERIES = (BLUE, ORANGE, GREEN, PINK, RED, SKY, VIOLET, OLIVE)
_COLOURS = {
    "ijk-stable": GREEN,
    "ijk-calibrated": OLIVE,
    "ijk-awb-u": BLUE,
    "ijk-awb": SKY,
    "bootstrap-fast": ORANGE,
    "bootstrap": RED,
    "jab-u": PINK,
    "jab": VIOLET,
    "delta": TEAL,
    "delta-naive": OLIVE,
    "jackknife": PLUM,
    "jackknife-naive": ROSE,
    "blend": TEAL,
    "hazard": VIOLET,
    "posterior": VIOLET,
    "trees": GREY,
    "logistic": ORANGE,
    "boosting": PLUM,
    "weibull": OLIVE,
    "loglogistic": ROSE,
}
GRADES = {
    "good": ("✓", "#00795a"),
    "fair": ("!", "#8f6400"),
    "poor": ("✗", "#b8432a"),
    "unsettled": ("?", "#646c78"),
}
SYMBOLS = (
    "circle",
    "square",
    "diamond",
    "triangle-up",
    "triangle-down",
    "star",
    "hexagon",
    "cross",
    "pentagon",
    "hourglass",
)
PROBABILITY = {"range": [-0.02, 1.02], "tickformat": ".0%", "hoverformat": ".1%"}


def colour_of(name: str) -> str:
    return _COLOURS.get(name) or SERIES[zlib.crc32(name.encode()) % len(SERIES)]


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def as_text(value: object, most: int = 40) -> str:
    """A user's text, which Plotly must read neither as markup nor as a template."""
    text = str(value)
    text = text if len(text) <= most else text[: most - 1] + "…"
    return html.escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def styled(
    figure: go.Figure, height: int, x_title: str = "", y_title: str = "", **layout: Any
) -> go.Figure:
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "title": None}
    margin = {"l": 8, "r": 8, "t": 34, "b": 8}
    figure.update_layout(height=height, margin=margin, legend=legend, dragmode=False)
    figure.update_xaxes(automargin=True, zeroline=False)
    figure.update_yaxes(automargin=True, zeroline=False)
    figure.update_layout(xaxis_title=x_title or None, yaxis_title=y_title or None)
    figure.update_layout(**layout)
    return figure


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str, **style: Any) -> go.Scatter:
    """``style`` is that of the line, such as dash or shape. No name, no legend entry."""
    return go.Scatter(
        x=x,
        y=y,
        mode="lines",
        name=name,
        showlegend=bool(name),
        line={"color": colour, "width": 2} | style,
    )


def ribbon(
    x: ArrayLike, lower: ArrayLike, upper: ArrayLike, name: str, fill: str, shape: str = "linear"
) -> list[go.Scatter]:
    edge = {
        "mode": "lines",
        "line": {"width": 0, "shape": shape},
        "hoverinfo": "skip",
        "legendgroup": name,
    }
    return [
        go.Scatter(x=x, y=lower, showlegend=False, **edge),
        go.Scatter(
            x=x, y=upper, fill="tonexty", fillcolor=fill, name=name, showlegend=bool(name), **edge
        ),
    ]


def interval_marks(
    position: ArrayLike,
    centre: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    name: str,
    colour: str,
    *,
    upright: bool = False,
    weight: float = 3,
    symbol: str = "circle",
    in_legend: bool = False,
) -> go.Scatter:
    """Points with error bars, lying flat unless ``upright``."""
    place, middle, low, high = map(np.atleast_1d, (position, centre, lower, upper))
    bars = {
        "array": high - middle,
        "arrayminus": middle - low,
        "thickness": weight,
        "width": weight + 1,
        "color": colour,
    }
    axes = (
        {"x": place, "y": middle, "error_y": bars}
        if upright
        else {"x": middle, "y": place, "error_x": bars}
    )
    return go.Scatter(
        mode="markers",
        name=name,
        legendgroup=name,
        showlegend=in_legend,
        marker={"color": colour, "size": 4 + 2 * weight, "symbol": symbol},
        hovertext=[
            f"{m:.3f} ({a:.3f} to {b:.3f})" for m, a, b in zip(middle, low, high, strict=True)
        ],
        hovertemplate=f"%{{hovertext}}<extra>{name}</extra>",
        **axes,
    )


def label_rows(figure: go.Figure, labels: Sequence[str], **where: int) -> None:
    """Name the positions 0, 1, … of the y axis, from the top down."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": list(labels)}
    figure.update_yaxes(range=[len(labels) - 0.5, -0.5], showgrid=False, **ticks, **where)


def reference_line(
    figure: go.Figure, name: str = "", *, x: float | None = None, y: float | None = None
) -> None:
    """A dashed line across the plot, with a legend entry if it has a name."""
    across = {"x0": x, "x1": x, "yref": "y domain", "y0": 0, "y1": 1}
    if x is None:
        across = {"y0": y, "y1": y, "xref": "x domain", "x0": 0, "x1": 1}
    dashes = {"color": GREY, "dash": "dash", "width": 1.5}
    figure.add_shape(type="line", line=dashes, name=name, showlegend=bool(name), **across)
