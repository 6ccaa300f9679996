"""One self-contained HTML file to hand on."""

from collections.abc import Mapping

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from ipcwvar.analysis.quality import Quality
from ipcwvar.figures import patients as figures
from ipcwvar.models.estimate import Estimate
from ipcwvar.report.record import FORMAT_VERSION, Record
from ipcwvar.report.sentences import RESEARCH_ONLY, WHAT_AN_INTERVAL_IS_FOR, about_patients

MOST_ROWS = 2000
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ipcwvar.report", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


def _embedded(name: str, figure: go.Figure) -> Markup:
    figure.update_layout(template="plotly_white", font_family="system-ui, sans-serif")
    config = {"displayModeBar": False, "responsive": True}
    return Markup(
        figure.to_html(full_html=False, include_plotlyjs=False, config=config, div_id=name)
    )


def html_report(
    record: Record, spotlight: Mapping[str, Mapping[str, Estimate]], quality: Quality
) -> str:
    analysis, table = record.analysis, record.predictions.table
    drawn = {
        "caterpillar": figures.caterpillar(table, analysis.training.weights.mean_survival),
        "three": figures.patients_under_methods(spotlight),
        "curves": figures.follow_up_curves(analysis.training),
        "weights": figures.weight_histogram(analysis.training),
        "calibration": figures.calibration_plot(quality.calibration),
    }
    return _TEMPLATES.get_template("report.html.j2").render(
        format_version=FORMAT_VERSION,
        record=record,
        summary=analysis.summary,
        quality=quality,
        headline=about_patients(record.predictions, analysis.tau),
        interval_note=WHAT_AN_INTERVAL_IS_FOR,
        research_only=RESEARCH_ONLY,
        figures={name: _embedded(name, figure) for name, figure in drawn.items()},
        rows=list(table[:MOST_ROWS].itertuples()),
        n_rows=len(table),
        plotly=Markup(get_plotlyjs()),
    )
