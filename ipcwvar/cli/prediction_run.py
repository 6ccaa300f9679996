"""What `ipcwvar predict` does, once its flags are read."""

from dataclasses import dataclass
from pathlib import Path

from ipcwvar.analysis.quality import Quality, assess, cross_validate
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.analysis.spotlight import influential_patients, row_of, spotlight, three_patients
from ipcwvar.cli.findings import warn, worded
from ipcwvar.cli.terminal import deliver, progress_line, say
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.new_patients import new_patients, read_options
from ipcwvar.errors import InputError
from ipcwvar.models.fitted import require_influence
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.command import repeat_command
from ipcwvar.report.html_report import html_report
from ipcwvar.report.record import Record
from ipcwvar.report.sentences import about_noise, about_patients, about_scoring
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.tables import limits
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.table import Table, read_table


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

    @property
    def out_format(self) -> str:
        return self.out.suffix.lower() if self.out else ".csv"

    @property
    def reports(self) -> list[Path]:
        return [
            path for path in (self.out if self.out_format == ".html" else None, self.report) if path
        ]


def _read(path: Path, options: ReadOptions) -> Table:
    try:
        limits.require_bytes(path.stat().st_size)
        with path.open("rb") as stream:  # bounded, since a pipe has no size
            content = stream.read(limits.MAX_MEGABYTES * 2**20 + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return read_table(content, options)


def run_prediction(request: Request) -> None:
    cohort = read_cohort(_read(request.file, request.options), request.columns)
    analysis = Analysis.of(cohort, request.settings)
    for label, value in (analysis.summary.reading | analysis.summary.figures).items():
        say(f"{label}: {value}")
    warn(analysis.summary.findings)

    patients = cohort.patients
    if request.new:
        try:
            patients = new_patients(
                _read(request.new, read_options(analysis.fitted)), analysis.fitted
            )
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
        deliver(
            to_csv(predictions.table, "\t" if request.out_format == ".tsv" else ","), request.out
        )

    quality = _quality(request, analysis)
    if request.explain is not None:
        say(f"Training patients who move the estimate of '{request.explain}' most:")
        say(influential_patients(analysis, explained).round(4).to_string(index=False))
    if request.reports and quality:
        with progress_line("Writing the report"):
            page = html_report(record, spotlight(analysis, three_patients(analysis)), quality)
        for path in request.reports:
            deliver(page, path)


def _describe(analysis: Analysis, predictions: Predictions, *, are_new: bool) -> None:
    if settings := predictions.settings:
        say("Settings: " + "; ".join(f"{label} {value}" for label, value in settings.items()))
    say(about_patients(predictions, analysis.tau))
    if not are_new:
        say(about_scoring(analysis.fitted))
    if noise := about_noise(predictions):
        say(worded(noise))
    warn(predictions.findings)


def _quality(request: Request, analysis: Analysis) -> Quality | None:
    is_free = not request.new and request.settings.model.holds_out
    if not (is_free or request.quality or request.reports):
        return None
    with progress_line("Cross-validating"):
        quality = (
            cross_validate(analysis) if request.new and not request.reports else assess(analysis)
        )
    say(str(quality))
    if request.quality:
        for predicted, observed in zip(
            quality.calibration.predicted, quality.calibration.observed, strict=True
        ):
            say(f"Calibration: predicted {predicted:.1%}, observed {observed:.1%}")
    return quality
