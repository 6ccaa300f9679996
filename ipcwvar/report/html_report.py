"""Self-contained HTML files to hand on: an analysis, one patient, and a validation."""

import itertools

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from ipcwvar.analysis.drivers import sides_of
from ipcwvar.analysis.external import ExternalValidation
from ipcwvar.analysis.extras import Extras
from ipcwvar.analysis.one_patient import PatientResult
from ipcwvar.cohort.checks import cohort_sentence
from ipcwvar.figures import explaining, patients, survival_curves
from ipcwvar.figures import validation as validation_figures
from ipcwvar.inputs.profile import covariate_table
from ipcwvar.models.cox.summary import CoxSummary
from ipcwvar.models.fitted import FittedModel
from ipcwvar.report import cox_text, patient_sentences, quality_text
from ipcwvar.report.methods_paragraph import VALIDATION_METHODS
from ipcwvar.report.record import FORMAT_VERSION, Record, versions
from ipcwvar.wording import RESEARCH_ONLY

MOST_ROWS = 2000  # of the table of patients; the CSV has them all
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ipcwvar.report", "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


def html_report(record: Record, extras: Extras, outlook: PatientResult, threshold: float) -> str:
    """Return the report of an analysis, with one patient's ``outlook`` and a threshold of risk."""
    analysis = record.analysis
    fitted = analysis.fitted
    at_horizon = record.predictions.patients_at(analysis.tau)
    all_rows = record.predictions.table
    return _render(
        "analysis",
        record=record,
        analysis=analysis,
        fitted=fitted,
        extras=extras,
        cox=CoxSummary.of(fitted) if fitted.model.abilities.hazard_ratios else None,
        cox_text=cox_text,
        outlook=outlook,
        threshold=threshold,
        at_horizon=at_horizon,
        sides=sides_of(at_horizon, threshold),
        covariates=covariate_table(fitted.encoder, {"Cohort": fitted.profile}),
        rows=list(all_rows[:MOST_ROWS].itertuples()),
        n_rows=len(all_rows),
    )


def patient_page(fitted: FittedModel, outlook: PatientResult) -> str:
    """Return the report of one patient's outlook, which prints on one page."""
    return _render("patient", fitted=fitted, outlook=outlook)


def validation_report(external: ExternalValidation, source: str) -> str:
    """Return the report of a model's validation on another cohort, which ``source`` names."""
    return _render(
        "validation",
        external=external,
        fitted=external.fitted,
        source=source,
        cohort_sentence=cohort_sentence(external.cohort),
        methods=VALIDATION_METHODS,
    )


def _render(template: str, **values: object) -> str:
    """Return a template filled with ``values``, and with the figures and sentences that all use."""
    figure_numbers = itertools.count()

    def draw(figure: go.Figure, height: int | None = None) -> Markup:
        figure.update_layout(
            template="plotly_white", font_family="system-ui, sans-serif", font_size=11
        )
        figure.update_layout(height=height or figure.layout.height)
        html = figure.to_html(
            full_html=False,
            include_plotlyjs=False,  # the page holds it once
            config={"displayModeBar": False, "responsive": True},
            div_id=f"figure-{next(figure_numbers)}",
        )
        return Markup(html)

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
            "validation": validation_figures,
        },
        say=patient_sentences,
        quality_text=quality_text,
        **values,
    )
