"""Reading numbers back from a Plotly figure, as a viewer would from the screen."""

import numpy as np
from numpy.testing import assert_allclose


def floats(values):
    """Return Plotly's values as an array, with NaN for None."""
    return np.array(values, dtype=float)


def assert_close(drawn, expected, atol=1e-9):
    assert floats(drawn).shape == floats(expected).shape
    assert_allclose(floats(drawn), floats(expected), rtol=0, atol=atol)


def traces_named(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def trace_named(figure, name):
    (trace,) = traces_named(figure, name)
    return trace


def intervals_of(trace):
    """Return a row for each point with an error bar: its centre, lower end and upper end.

    The hover text must give the same three numbers.
    """
    is_upright = trace.error_y.array is not None
    centre = floats(trace.y if is_upright else trace.x)
    bars = trace.error_y if is_upright else trace.error_x
    rows = np.column_stack([centre, centre - floats(bars.arrayminus), centre + floats(bars.array)])
    hovered = [text.replace("(", "").replace(")", "").replace("to", "") for text in trace.hovertext]
    assert_close([text.split() for text in hovered], rows, atol=0.000501)
    return rows


def symmetric(centre, half_width):
    """Return what `intervals_of` should give for ``centre`` ± ``half_width``."""
    return np.column_stack([centre, centre - half_width, centre + half_width])


def ribbons_of(figure):
    """Return each shaded area as its name and an array with the columns x, lower and upper."""
    ribbons = []
    for lower, upper in zip(figure.data, figure.data[1:], strict=False):
        if upper.fill == "tonexty":
            assert_close(lower.x, upper.x)
            ribbons.append((upper.name, floats([upper.x, lower.y, upper.y]).T))
    return ribbons


def segments_of(values):
    """Return the two ends of each separate line of a trace, from its x or its y."""
    return floats(values).reshape(-1, 3)[:, :2]


def reference_lines(figure):
    """Return each dashed line across the plot as (name, "x" or "y", its place on that axis)."""
    lines = []
    for shape in figure.layout.shapes:
        if shape.type != "line":
            continue
        axis = "x" if "domain" in (shape.yref or "") else "y"
        assert shape[f"{axis}0"] == shape[f"{axis}1"]
        lines.append((shape.name, axis, shape[f"{axis}0"]))
    return lines


def label_at(axis, position):
    """Return the label of the tick that is nearest to a position."""
    return axis.ticktext[np.abs(floats(axis.tickvals) - position).argmin()]


def bars_by_label(figure):
    """Return the length of each flat bar, from the top down. Its text must give the same number."""
    (bars,) = figure.data
    assert_close(bars.text, bars.x, atol=0.0501)
    top, bottom = figure.layout.yaxis.range[::-1]
    assert top < bottom
    left, right = figure.layout.xaxis.range
    assert left <= min(bars.x) <= max(bars.x) <= right
    labels = [label_at(figure.layout.yaxis, row) for row in bars.y]
    return dict(zip(labels, bars.x, strict=True))


def axis_titles(figure):
    return figure.layout.xaxis.title.text, figure.layout.yaxis.title.text


def people_by_mark(figure):
    """Count the marks among 100 people: firm circles, pale circles, pale crosses, firm crosses."""
    counts = {("circle", False): 0, ("circle", True): 0, ("x", True): 0, ("x", False): 0}
    places = set()
    for trace in figure.data:
        marks = [place for place in zip(trace.x, trace.y, strict=True) if place[0] is not None]
        is_pale = trace.marker.color.startswith("rgba")
        counts[trace.marker.symbol, is_pale] += len(marks)
        places.update(marks)
    assert places == {(column, row) for column in range(10) for row in range(10)}
    return list(counts.values())
