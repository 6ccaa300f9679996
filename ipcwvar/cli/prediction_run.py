"""What `ipcwvar predict` does, once its flags are read."""

from dataclasses import dataclass
from pathlib import Path

from ipcwvar.cli.terminal import deliver, progress_line, say
from ipcwvar.errors import InputError
from ipcwvar.registry import limits
from ipcwvar.registry.analysis import (
    ENOUGH_TREES_SHARE,
    Analysis,
    Plan,
    Results,
    analyse,
    plan_analysis,
    score_new,
    trees_verdict,
    tuned,
)
from ipcwvar.registry.cohort import read_cohort
from ipcwvar.registry.cost import describe_cost
from ipcwvar.registry.options import Columns, ReadOptions, Settings
from ipcwvar.registry.quality import Quality, assess, cross_validate
from ipcwvar.registry.spotlight import influential_patients, require_trees, row_of, spotlight
from ipcwvar.registry.table import Table, read_table
from ipcwvar.report.command import repeat_command
from ipcwvar.report.html_report import html_report
from ipcwvar.report.record import Record
from ipcwvar.report.sentences import about_patients, about_scoring
from ipcwvar.report.spreadsheets import to_csv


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


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def run_prediction(request: Request) -> None:
    cohort = read_cohort(_read(request.file, request.options), request.columns)
    plan = plan_analysis(cohort, request.settings)
    for label, value in (plan.summary.reading | plan.summary.figures).items():
        say(f"{label}: {value}")
    _warn(plan.summary.warnings)
    patients = cohort.patients
    if request.new:
        try:
            patients = cohort.new_patients(_read(request.new, request.options.for_another_file()))
        except InputError as error:
            raise InputError(f"In {request.new}: {error}") from None
    if request.explain is not None:
        require_trees(plan)
        explained = row_of(patients, request.explain)
    if cost := describe_cost(plan, new_only=bool(request.new) and not request.reports):
        say(cost)

    analysis = None
    with progress_line("Fitting"):
        if request.reports or not request.new:
            analysis = analyse(plan)
        plan = analysis.plan if analysis else tuned(plan)[0]
    with progress_line("Scoring new patients"):
        results = analysis.results if analysis and not request.new else score_new(plan, patients)
    _describe(plan, results, are_new=bool(request.new))

    command = repeat_command(plan, request.file.name, request.new.name if request.new else None)
    record = Record(plan, results, command, request.file.name)
    if request.out_format == ".xlsx":
        deliver(record.workbook(), request.out)
    elif request.out_format != ".html":
        deliver(to_csv(results.table, "\t" if request.out_format == ".tsv" else ","), request.out)
    quality = _quality(request, plan, analysis)
    if request.explain is not None:
        say(f"Training patients who move the estimate of '{request.explain}' most:")
        say(influential_patients(plan, patients, explained).round(4).to_string(index=False))
    if request.reports and analysis and quality:
        with progress_line("Writing the report"):
            page = html_report(record, spotlight(analysis), quality)
        for path in request.reports:
            deliver(page, path)


def _describe(plan: Plan, results: Results, *, are_new: bool) -> None:
    say("Settings: " + "; ".join(f"{label} {value}" for label, value in results.settings.items()))
    say(about_patients(plan, results))
    if not are_new:
        say(about_scoring(plan))
    if verdict := trees_verdict(results):
        say(verdict + " Raise --trees." * (results.noise_share > ENOUGH_TREES_SHARE))
    _warn(results.warnings)


def _quality(request: Request, plan: Plan, analysis: Analysis | None) -> Quality | None:
    is_free = analysis is not None and plan.model.holds_out
    if not (is_free or request.quality or request.reports):
        return None
    with progress_line("Cross-validating"):
        quality = assess(analysis) if analysis else cross_validate(plan)
    say(str(quality))
    if request.quality:
        for predicted, observed in zip(
            quality.calibration.predicted, quality.calibration.observed, strict=True
        ):
            say(f"Calibration: predicted {predicted:.1%}, observed {observed:.1%}")
    return quality
