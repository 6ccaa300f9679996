"""A small picture of one simulated cohort. It is plain SVG, which costs a browser nothing."""

import numpy as np

from ipcwvar.figures.style import BLUE, GREY, RED
from ipcwvar.inputs.training import Training

PATIENTS_SHOWN = 14
# In pixels.
_WIDTH = 240
_HORIZON_AT = 176
_TOP = 24
_ROW = 11
_FONT = f'font-family="sans-serif" font-size="10.5" fill="{GREY}"'
_MARKS = {  # by how follow-up ended: its colour, and a mark around the origin
    "event": (RED, '<path d="M-3-3L3 3M-3 3L3-3" stroke="{0}" stroke-width="2"/>'),
    "censored": (GREY, '<circle r="3" fill="none" stroke="{0}" stroke-width="1.3"/>'),
    "event-free": (BLUE, '<path d="M-2-4L5 0L-2 4Z" fill="{0}"/>'),
}


def cohort_picture(training: Training) -> str:
    """Return an SVG of some patients' follow-up, how it ended, and their censoring weights.

    They are evenly spaced in the order of their follow-up, so that the shares look right.
    """
    outcome = training.outcome
    start = outcome.landmark
    ranks = (np.arange(PATIENTS_SHOWN) + 0.5) * len(outcome) / PATIENTS_SHOWN
    shown = np.argsort(outcome.time, kind="stable")[ranks.astype(int)]
    has_event = outcome.event_by(training.tau)
    bottom = _TOP + _ROW * PATIENTS_SHOWN
    parts = [
        f'<text x="0" y="10" {_FONT}>Follow-up</text>',
        f'<text x="{_HORIZON_AT}" y="10" text-anchor="middle" {_FONT}>Horizon</text>',
        f'<text x="{_WIDTH}" y="10" text-anchor="end" {_FONT}>Weight</text>',
        f'<path d="M{_HORIZON_AT} 15V{bottom - 4}" stroke="{GREY}" stroke-dasharray="3"/>',
    ]
    for position, patient in enumerate(shown):
        weight = training.weights.raw[patient]
        ending = "event" if has_event[patient] else "event-free" if weight else "censored"
        colour, mark = _MARKS[ending]
        x = 3 + (_HORIZON_AT - 3) * min((outcome.time[patient] - start) / (training.tau - start), 1)
        y = _TOP + _ROW * position
        thickness = np.clip(weight, 0.6, 6)
        parts += [
            f'<path d="M0 {y}H{x - 3:.1f}" stroke="{colour}" stroke-width="{thickness:.1f}"/>',
            f'<g class="{ending}" transform="translate({x:.1f} {y})">{mark.format(colour)}</g>',
            f'<text x="{_WIDTH}" y="{y + 4}" text-anchor="end" {_FONT}>{weight:.1f}</text>',
        ]
    for x, (ending, (colour, mark)) in zip((4, 62, 138), _MARKS.items(), strict=True):
        parts += [
            f'<g transform="translate({x} {bottom + 6})">{mark.format(colour)}</g>',
            f'<text x="{x + 9}" y="{bottom + 10}" {_FONT}>{ending}</text>',
        ]
    size = f'viewBox="0 0 {_WIDTH} {bottom + 16}" width="{_WIDTH}" height="{bottom + 16}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(parts)}</svg>'
