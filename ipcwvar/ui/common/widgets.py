"""Small pieces that several pages use."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from ipcwvar.models.estimate import Method
from ipcwvar.models.model import Model
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.ui.common.text import plain

LEVEL_HELP = "How often an interval is meant to hold the truth."
SEED_HELP = "The same seed gives the same numbers."
_SCROLLS_SIDEWAYS = """<style>
.st-key-wide {overflow-x: auto}
.st-key-wide > div {min-width: 810px}
@media (max-width: 840px) {
  .st-key-wide::before {content: "Scroll sideways for the rest →"; font-size: 14px; opacity: 0.7}
}
</style>"""


MRB_HELP = (
    "MRB, the mean relative bias, is how far the mean standard error is from the real spread of the"
    " predictions: ✓ within 10%, ! within 20%, ✗ beyond, ? unsettled: Monte Carlo error could"
    " change the grade."
)


def explained(entries: Iterable[Method | type[Model]]) -> str:
    """Help text for a choice among models or methods."""
    return "\n\n".join(f"**{entry.label}:** {entry.explanation}" for entry in entries)


def chart(figure: go.Figure, key: str, alt: str, **options: Any) -> None:
    """Its one tool, shown on hovering, saves it as SVG."""
    config = {
        "modeBarButtons": [["toImage"]],
        "displaylogo": False,
        "toImageButtonOptions": {"format": "svg", "filename": key.replace(" ", "-")},
    }
    st.plotly_chart(figure, key=f"chart {key}", alt=alt, config=config, **options)


def figure_data(
    table: Callable[[], pd.DataFrame], name: str, label: str = "Download the figure's data (CSV)"
) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        download(label, lambda: to_csv(table()), name)
        st.caption("The camera at a figure's top right saves it as SVG.")


def wide_chart(figure: go.Figure, key: str, alt: str) -> None:
    """On a narrow screen it scrolls sideways, where squeezing would make it unreadable."""
    st.html(_SCROLLS_SIDEWAYS)
    with st.container(key="wide"):
        chart(figure, key, alt)


def download(label: str, content: Callable[[], str | bytes], name: str, **options: Any) -> None:
    """The file is made on the click, and the page is not rerun."""
    kinds = {
        "csv": "text/csv",
        "html": "text/html",
        "ipcwvar": "application/octet-stream",
        "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    }
    kind = kinds[name.rsplit(".", 1)[1]]
    st.download_button(
        label,
        content,
        name,
        kind,
        key=f"download {name}",
        on_click="ignore",
        icon=":material/download:",
        **options,
    )


def facts(items: Mapping[str, object]) -> None:
    st.markdown(
        "\n".join(f"- **{plain(label)}:** {plain(value)}" for label, value in items.items())
    )
