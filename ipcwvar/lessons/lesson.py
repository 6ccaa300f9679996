"""What a lesson consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import plotly.graph_objects as go

Panels = list[go.Figure]
PANEL_HEIGHT = 390


class Slider(NamedTuple):
    argument: str
    label: str
    limits: tuple[float, float]
    default: float
    step: float
    help: str


class Choice(NamedTuple):
    argument: str
    label: str
    options: tuple[str, ...]  # the first is the default
    help: str
    for_figure: bool = False  # passed to the figure, not to the computation


@dataclass(frozen=True)
class Lesson:
    title: str
    text: str
    formulas: tuple[str, ...]
    controls: tuple[Slider | Choice, ...]
    compute: Callable[..., Any]
    figure: Callable[..., Panels]
    sentence: Callable[[Any], str]
    exercise: str


SEED = Slider("seed", "Random sample", (1, 20), 1, 1, "Another draw of the same experiment.")
