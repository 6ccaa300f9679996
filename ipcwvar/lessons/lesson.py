"""What a lesson consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import plotly.graph_objects as go

Panels = list[go.Figure]
PANEL_HEIGHT = 390  # pixels
MONTE_CARLO_Z = 1.96  # error bars for Monte Carlo error are 95% intervals


class Slider(NamedTuple):
    """A control that sets a number."""

    argument: str  # the keyword of the lesson's computation that gets the value
    label: str
    limits: tuple[float, float]
    default: float
    step: float
    help: str


class Choice(NamedTuple):
    """A control that picks one of a few options."""

    argument: str  # the keyword that gets the value
    label: str
    options: tuple[str, ...]  # the first is the default
    help: str
    for_figure: bool = False  # passed to the figure, not to the computation


@dataclass(frozen=True)
class Lesson:
    """A lesson's text and controls, its experiment, and how the results are shown."""

    title: str
    text: str  # Markdown
    formulas: tuple[str, ...]  # LaTeX
    controls: tuple[Slider | Choice, ...]
    compute: Callable[..., Any]  # from the controls' values to results of the lesson's own type
    figure: Callable[..., Panels]  # from those results
    sentence: Callable[[Any], str]  # likewise
    exercise: str  # one question, to predict and then try


SEED = Slider("seed", "Random sample", (1, 20), 1, 1, "Another draw of the same experiment.")
