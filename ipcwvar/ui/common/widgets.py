"""Small pieces that several pages use."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from ipcwvar.models.catalogue import all_methods
from ipcwvar.models.estimate import Method
from ipcwvar.models.model import Model
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.runtime.stores import Offer

LEVEL_RANGE = (0.5, 0.99)
LEVEL_DIGITS = 4  # a slider's level is rounded to these, to shed its floating-point error
LEVEL_HELP = "How often an interval is meant to hold the truth."
SEED_RANGE = (0, 2**32 - 1)
SEED_HELP = "The same seed gives the same numbers."
MARGIN_HELP = "± is the 95% margin of error that comes from simulating only so many studies."
MRB_HELP = (
    "“Too wide” is the mean relative bias: how far the mean standard error is from the real spread."
    f" ✓ is within 10%, ! within 20% and ✗ beyond; pale if too close to call. {MARGIN_HELP}"
)

_SCROLLS_SIDEWAYS = """<style>
.st-key-wide {overflow-x: auto}
.st-key-wide > div {min-width: 810px}
@media (max-width: 840px) {
  .st-key-wide::before {content: "Scroll sideways for the rest →"; font-size: 14px; opacity: 0.7}
}
</style>"""
_MIME_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "ipcwvar": "application/octet-stream",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def explained(entries: Iterable[Method | type[Model]]) -> str:
    """Return the help text for a choice among models or methods, with a paragraph on each."""
    return "\n\n".join(f"**{entry.label}:** {entry.explanation}" for entry in entries)


def show_names(methods: Iterable[str]) -> None:
    """Offer each estimator's full name, one tap away."""
    with st.popover("What the names mean", icon=":material/help:"):
        for method in map(all_methods().__getitem__, methods):
            full_name = f", the {method.full_name}" if method.full_name else ""
            st.markdown(f"**{method.label}**{full_name}. :gray[{method.explanation}]")


def chart(figure: go.Figure, key: str, alt: str, **options: Any) -> None:
    """Draw a figure, with ``alt`` for screen readers. Its one tool, shown on hover, saves SVG."""
    config = {
        "modeBarButtons": [["toImage"]],
        "displaylogo": False,
        "toImageButtonOptions": {"format": "svg", "filename": key.replace(" ", "-")},
    }
    st.plotly_chart(figure, key=f"chart {key}", alt=alt, config=config, **options)


def wide_chart(figure: go.Figure, key: str, alt: str) -> None:
    """Draw a figure that scrolls sideways on a narrow screen, so as to stay readable."""
    st.html(_SCROLLS_SIDEWAYS)
    with st.container(key="wide"):
        chart(figure, key, alt)


def download(
    label: str,
    make_content: Callable[[], str | bytes],
    file_name: str,
    times: str = "",
    **options: Any,
) -> None:
    """Draw a download button. The file is made on the click, and the page is not rerun.

    Its name ends in ``times``, from `times_in_a_name`, if it is about a horizon.
    """
    stem, ending = file_name.rsplit(".", 1)
    st.download_button(
        label,
        Offer(file_name, make_content),
        f"{stem}{times}.{ending}",
        _MIME_TYPES[ending],
        key=f"download {file_name}",
        on_click="ignore",
        icon=":material/download:",
        **options,
    )


def times_in_a_name(horizons: Iterable[float], landmark: float, unit: str) -> str:
    """Return the end of a download's name, such as "-at-730-1095-days-from-365"."""
    words = ["at", *(f"{tau:.10g}" for tau in horizons), unit]
    if landmark:
        words += ["from", f"{landmark:.10g}"]
    return "".join(f"-{word}" for word in words if word)


def figure_data(
    make_table: Callable[[], pd.DataFrame],
    file_name: str,
    label: str = "Download the figure's data (CSV)",
) -> None:
    """Offer the table behind a figure as CSV, and say how to save the figure itself."""
    with st.container(horizontal=True, vertical_alignment="center"):
        download(label, lambda: to_csv(make_table()), file_name)
        st.caption("The camera above a figure saves it as SVG.")


def facts(values_by_label: Mapping[str, object]) -> None:
    """Draw a bulleted list of values, each after its label in bold."""
    lines = [f"- **{plain(label)}:** {plain(value)}" for label, value in values_by_label.items()]
    st.markdown("\n".join(lines))
