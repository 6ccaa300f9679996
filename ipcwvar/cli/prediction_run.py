"""What `ipcwvar predict` does, once its flags are read."""

from dataclasses import dataclass
from pathlib import Path

from ipcwvar.analysis.drivers import usual_threshold
from ipcwvar.analysis.extras import find_extras
from ipcwvar.analysis.one_patient import look_at
from ipcwvar.analysis.quality import assess, cross_validate
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.analysis.spotlight import (
    influential_patients,
    row_of,
    typical_patient,
)
from ipcwvar.cli.findings import warn, worded
from ipcwvar.cli.table_flags import read_file
from ipcwvar.cli.terminal import deliver, deliver_table, progress_line, say
from ipcwvar.cohort.cohort import Cohort, read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.new_patients import new_patients, read_options
from ipcwvar.errors import InputError
from ipcwvar.models.fitted import require_influence
from ipcwvar.models.model_file import require_savable, write_model
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.command import repeat_command
from ipcwvar.report.patient_sentences import (
    WITH_COMPETING_EVENTS,
    about_noise,
    about_patients,
    about_scoring,
)
from ipcwvar.report.quality_text import about_quality, quality_table
from ipcwvar.report.record import Record
from ipcwvar.tables.options import ReadOptions


@dataclass(frozen=True)
class Request:
    file: Path
    new: Path | None
    options: ReadOptions
    columns: Columns
    settings: Settings
    quality: bool
    explain: str | None
    out: Path | None
    report: Path | None
    save: Path | None

    @property
    def out_format(self) -> str:
        return self.out.suffix.lower() if self.out else ".csv"

    @property
    def reports(self) -> list[Path]:
        return [
            path for path in (self.out if self.out_format == ".html" else None, self.report) if path
        ]


def run_prediction(request: Request) -> None:
    if request.save:
        require_savable(request.settings.model)
    analysis = Analysis.of(_cohort(request), request.settings)
    fitted, patients = analysis.fitted, analysis.cohort.patients
    say(f"Cohort: {analysis.summary.sentence}")
    for label, value in (analysis.summary.reading | analysis.summary.figures).items():
        say(f"{label}: {value}")
    warn(analysis.findings)
    if request.new:
        try:
            patients = new_patients(read_file(request.new, read_options(fitted)), fitted)
        except InputError as error:
            raise InputError(f"In {request.new}: {error}", *error.remedies) from None
        warn(patients.findings)
    if request.explain is not None:
        require_influence(request.settings.model)
        explained = patients[[row_of(patients, request.explain)]]
    if cost := analysis.cost_notice(new_only=bool(request.new) and not request.reports):
        say(worded(cost))

    with progress_line("Fitting"):
        predictions = analysis.predict(patients) if request.new else analysis.predictions
    _describe(analysis, predictions, are_new=bool(request.new))
    command = repeat_command(analysis, request.file.name, request.new.name if request.new else None)
    record = Record(analysis, predictions, command, request.file.name)
    if request.out_format == ".xlsx":
        deliver(record.workbook(), request.out)
    elif request.out_format != ".html":
        deliver_table(predictions.table, request.out)
    if request.save:
        deliver(write_model(fitted), request.save)

    if request.quality or (not request.new and request.settings.model.holds_out):
        for tau in fitted.horizons:
            _say_quality(request, analysis.at(tau))
    if request.explain is not None:
        say(f"Training patients who move the estimate of '{request.explain}' most:")
        say(influential_patients(analysis, explained).round(4).to_string(index=False))
    if request.reports:
        with progress_line("Writing the report"):
            page = _report(record)
        for path in request.reports:
            deliver(page, path)


def _cohort(request: Request) -> Cohort:
    columns = request.columns
    unused = None if columns.covariates else len(columns.roles) + len(columns.exclude)
    return read_cohort(read_file(request.file, request.options, unused), columns)


def _report(record: Record) -> str:
    from ipcwvar.report.html_report import html_report

    analysis = record.analysis
    typical = analysis.cohort.patients[[typical_patient(analysis.cohort)]]
    patient = look_at(
        analysis.fitted, typical, analysis.method, analysis.settings.level, analysis.tau
    )
    return html_report(record, find_extras(analysis), patient, usual_threshold(analysis))


def _describe(analysis: Analysis, predictions: Predictions, *, are_new: bool) -> None:
    if settings := predictions.settings:
        say("Settings: " + "; ".join(f"{label} {value}" for label, value in settings.items()))
    for tau in analysis.fitted.horizons:
        say(about_patients(predictions, tau, analysis.fitted.unit))
    if analysis.cohort.outcome.has_competing:
        say(WITH_COMPETING_EVENTS)
    if not are_new:
        say(about_scoring(analysis.fitted))
    if noise := about_noise(predictions):
        say(worded(noise))
    warn(predictions.findings if are_new else analysis.later_findings)


def _say_quality(request: Request, analysis: Analysis) -> None:
    check = cross_validate if request.new else assess
    try:
        with progress_line("Cross-validating"):
            quality = check(analysis, with_cox=request.quality)
            sentence = about_quality(quality)
    except InputError as error:  # the results are out, and stand
        say(f"Warning: The quality cannot be checked. {error}")
        return
    say(f"At {analysis.phrase}: {sentence}" if len(analysis.fitted.horizons) > 1 else sentence)
    warn(own for own in quality.findings if own.severity or request.quality)
    if request.quality:
        groups = quality.calibration
        for predicted, observed in zip(groups.predicted[::-1], groups.observed[::-1], strict=True):
            say(f"Calibration: predicted {1 - predicted:.1%}, observed {1 - observed:.1%}")
        say(quality_table(quality, analysis.fitted.model.label).to_string(index=False))
