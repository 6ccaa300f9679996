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

from ipcwvar.survival.units import with_condition

BLUE = "#2380c8"
ORANGE = "#e09a00"
GREEN = "#009e73"
PINK = "#cc79a7"
RED = "#d55e00"
SKY = "#56b4e9"
VIOLET = "#8d6fd1"
TEAL = "#44aa99"
OLIVE = "#999933"
ROSE = "#cc6677"
PLUM = "#b455a5"
GREY = "#848b96"

# For things that have no colour of their own, such as groups of patients, in turn.
SERIES = (BLUE, ORANGE, GREEN, PINK, RED, SKY, VIOLET, OLIVE)
_METHOD_AND_MODEL_COLOURS = {
    "ijk-stable": GREEN,
    "ijk-calibrated": OLIVE,
    "ijk-awb-u": BLUE,
    "ijk-awb": SKY,
    "bootstrap-fast": ORANGE,
    "bootstrap": RED,
    "jab-u": PINK,
    "jab-weighted": PLUM,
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
DARK_TEXT = "#11161d"
# For each grade of a mean relative bias (MRB): its mark, its colour, and a paler one.
GRADES = {
    "good": ("✓", "#00795a", "#b5dfd0"),
    "fair": ("!", "#8f6400", "#eedcae"),
    "poor": ("✗", "#b8432a", "#f2c6bb"),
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
# The layout of an axis from 0% to 100%.
PROBABILITY = {"range": [-0.02, 1.02], "tickformat": ".0%", "hoverformat": ".1%"}
# In pixels.
TOP_MARGIN = 34
MARGIN = 8


def colour_of(name: str) -> str:
    """Return the colour of a method or model. One that is not listed gets a colour by its name."""
    if name in _METHOD_AND_MODEL_COLOURS:
        return _METHOD_AND_MODEL_COLOURS[name]
    return SERIES[zlib.crc32(name.encode()) % len(SERIES)]


def faded(colour: str, opacity: float) -> str:
    """Return a colour of the form "#rrggbb" as a translucent "rgba(…)"."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def as_text(value: object, max_length: int = 40) -> str:
    """Return a user's text, shortened, so that Plotly reads it as neither markup nor a template."""
    text = str(value)
    if len(text) > max_length:
        text = text[: max_length - 1] + "…"
    return html.escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def axis_title(text: str, condition: str = "") -> str:
    """Return a title with a landmark's condition, which ``text`` may end in, on a second line."""
    return (
        with_condition(text, condition)
        .replace(" (if ", "<br>(if ")
        .replace(" (alive ", "<br>(alive ")
    )


def styled(
    figure: go.Figure, height: int, x_title: str = "", y_title: str = "", **layout: Any
) -> go.Figure:
    """Give a figure the shared margins, legend and axes, then any ``layout``, and return it."""
    shared_layout: dict[str, Any] = {
        "height": height,
        "margin": {"l": MARGIN, "r": MARGIN, "t": TOP_MARGIN, "b": MARGIN},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "title": None},
        "dragmode": False,
    }
    for axis in (*figure.select_xaxes(), *figure.select_yaxes()):
        axis.automargin = True
        axis.zeroline = False
    figure.layout.xaxis.title = x_title or None
    figure.layout.yaxis.title = y_title or None
    return figure.update_layout(shared_layout, **layout)


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str, **style: Any) -> go.Scatter:
    """Return the trace of a line, which is in the legend if it has a name.

    ``style`` holds Plotly's properties of a line, such as dash or shape.
    """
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
    """Return the lower and upper edges of a shaded area, which must be added in that order."""
    edge = {
        "mode": "lines",
        "line": {"width": 0, "shape": shape},
        "hoverinfo": "skip",
        "legendgroup": name,
    }
    lower_edge = go.Scatter(x=x, y=lower, showlegend=False, **edge)
    upper_edge = go.Scatter(
        x=x, y=upper, fill="tonexty", fillcolor=fill, name=name, showlegend=bool(name), **edge
    )
    return [lower_edge, upper_edge]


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
    """Return a trace of points with error bars, which lie flat unless ``upright``.

    ``position`` is the place on the other axis, and ``weight`` the bars' thickness in pixels.
    """
    centres = np.atleast_1d(centre)
    lowers = np.atleast_1d(lower)
    uppers = np.atleast_1d(upper)
    positions = np.atleast_1d(position)
    bars = {
        "array": uppers - centres,
        "arrayminus": centres - lowers,
        "thickness": weight,
        "width": weight + 1,
        "color": colour,
    }
    if upright:
        coordinates = {"x": positions, "y": centres, "error_y": bars}
    else:
        coordinates = {"x": centres, "y": positions, "error_x": bars}
    hover_texts = [
        f"{estimate:.3f} ({low:.3f} to {high:.3f})"
        for estimate, low, high in zip(centres, lowers, uppers, strict=True)
    ]
    return go.Scatter(
        mode="markers",
        name=name,
        legendgroup=name,
        showlegend=in_legend,
        marker={"color": colour, "size": 4 + 2 * weight, "symbol": symbol},
        hovertext=hover_texts,
        hovertemplate=f"%{{hovertext}}<extra>{name}</extra>",
        **coordinates,
    )


def label_rows(figure: go.Figure, labels: Sequence[str], **subplot: int) -> None:
    """Name the positions 0, 1, … of the y axis, from the top down."""
    figure.update_yaxes(
        range=[len(labels) - 0.5, -0.5],
        showgrid=False,
        tickvals=list(range(len(labels))),
        ticktext=list(labels),
        **subplot,
    )


def reference_line(
    figure: go.Figure, name: str = "", *, x: float | None = None, y: float | None = None
) -> None:
    """Draw a dashed line across the plot at ``x`` or ``y``, in the legend if it has a name."""
    if x is None:
        ends = {"y0": y, "y1": y, "xref": "x domain", "x0": 0, "x1": 1}
    else:
        ends = {"x0": x, "x1": x, "yref": "y domain", "y0": 0, "y1": 1}
    dashes = {"color": GREY, "dash": "dash", "width": 1.5}
    figure.add_shape(type="line", line=dashes, name=name, showlegend=bool(name), **ends)
