"""The home page's picture: one study, many more, and the error bar that should match them."""

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import BLUE, GREY, faded, interval_marks, label_rows, styled
from ipcwvar.seeds import generator

_HEIGHT = 270  # pixels
_JITTER = 0.3  # of a row's height, to either side


def story_picture(predictions: FloatArray, lower: float, upper: float) -> go.Figure:
    """Return the first study's prediction, those of the others, and the first one's interval."""
    first, others = predictions[0], predictions[1:]
    figure = go.Figure()
    figure.add_scatter(
        x=[first], y=[0], name="One study", mode="markers", marker={"color": BLUE, "size": 14}
    )
    figure.add_scatter(
        x=others,
        y=1 + generator(0, "story").uniform(-_JITTER, _JITTER, len(others)),
        name="Other studies",
        mode="markers",
        marker={"color": faded(GREY, 0.6), "size": 7},
    )
    figure.update_traces(hovertemplate="%{x:.0%}<extra></extra>")
    figure.add_trace(interval_marks(2, first, lower, upper, "The error bar", BLUE, weight=5))
    label_rows(figure, ["<b>1.</b> One study", "<b>2.</b> Others", "<b>3.</b> Error bar"])
    limits = [np.min(predictions, initial=lower) - 0.02, 1.01]
    return styled(
        figure,
        _HEIGHT,
        "Predicted chance of survival",
        xaxis={"range": limits, "tickformat": ".0%"},
        yaxis_tickfont_size=14,
        showlegend=False,
    )
