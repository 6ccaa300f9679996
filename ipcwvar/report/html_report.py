"""Self-contained HTML files to hand on: an analysis, one patient, and a validation."""

import itertools
from typing import Any

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from ipcwvar.analysis.drivers import sides_of
from ipcwvar.analysis.external import ExternalValidation
from ipcwvar.analysis.extras import Extras
from ipcwvar.analysis.one_patient import PatientResult
from ipcwvar.cohort.checks import cohort_sentence
from ipcwvar.figures import explaining, patients, survival_curves, validation
from ipcwvar.inputs.profile import covariate_table
from ipcwvar.models.fitted import FittedModel
from ipcwvar.report import patient_sentences, quality_text
from ipcwvar.report.methods_paragraph import VALIDATION_METHODS
from ipcwvar.report.record import FORMAT_VERSION, Record, versions
from ipcwvar.report.sentences import RESEARCH_ONLY

MOST_ROWS = 2000
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ipcwvar.report", "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


def _rendered(template: str, **values: Any) -> str:
    numbers = itertools.count()

    def draw(figure: go.Figure, height: int | None = None) -> Markup:
        figure.update_layout(
            template="plotly_white", font_family="system-ui, sans-serif", font_size=11
        )
        figure.update_layout(height=height or figure.layout.height)
        config, name = {"displayModeBar": False, "responsive": True}, f"figure-{next(numbers)}"
        return Markup(
            figure.to_html(full_html=False, include_plotlyjs=False, config=config, div_id=name)
        )

    return _TEMPLATES.get_template(f"{template}.html.j2").render(
        format_version=FORMAT_VERSION,
        research_only=RESEARCH_ONLY,
        plotly=Markup(get_plotlyjs()),
        versions=versions(),
        draw=draw,
        figures={
            "curves": survival_curves,
            "explaining": explaining,
            "patients": patients,
            "validation": validation,
        },
        say=patient_sentences,
        quality_text=quality_text,
        **values,
    )


def html_report(record: Record, extras: Extras, patient: PatientResult, threshold: float) -> str:
    analysis, fitted = record.analysis, record.analysis.fitted
    in_view, table = record.predictions.table_at(analysis.tau), record.predictions.table
    return _rendered(
        "analysis",
        record=record,
        analysis=analysis,
        fitted=fitted,
        extras=extras,
        patient=patient,
        threshold=threshold,
        in_view=in_view,
        sides=sides_of(in_view, threshold),
        covariates=covariate_table(fitted.encoder, {"Cohort": fitted.profile}),
        rows=list(table[:MOST_ROWS].itertuples()),
        n_rows=len(table),
    )


def patient_page(fitted: FittedModel, patient: PatientResult) -> str:
    """It prints on one page."""
    return _rendered("patient", fitted=fitted, patient=patient)


def validation_report(found: ExternalValidation, source: str) -> str:
    return _rendered(
        "validation",
        found=found,
        fitted=found.fitted,
        source=source,
        cohort_sentence=cohort_sentence(found.cohort),
        methods=VALIDATION_METHODS,
    )
