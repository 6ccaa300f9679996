"""What `ipcwvar predict` does, once its flags are read."""

from dataclasses import dataclass
from pathlib import Path

from ipcwvar.analysis.causes import one_for_each_cause
from ipcwvar.analysis.drivers import usual_threshold
from ipcwvar.analysis.extras import find_extras
from ipcwvar.analysis.one_patient import explain_patient
from ipcwvar.analysis.quality import assess, cross_validate, widths_beside_cox
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.analysis.spotlight import influential_patients, row_of, typical_patient
from ipcwvar.cli.findings import warn, worded
from ipcwvar.cli.table_flags import read_file
from ipcwvar.cli.terminal import deliver, deliver_table, say, say_if_on_several_sheets
from ipcwvar.cohort.cohort import Cohort, read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.new_patients import new_patients, read_options
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Severity, last_of_each_kind
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.cox.summary import CoxSummary
from ipcwvar.models.fitted import FittedModel, require_influence
from ipcwvar.models.model_file import require_savable, write_model
from ipcwvar.models.predictions import Predictions
from ipcwvar.models.validation import STRATIFIED_CHECK, Validation
from ipcwvar.report import cox_text
from ipcwvar.report.command import repeat_command
from ipcwvar.report.patient_sentences import (
    WITH_COMPETING_EVENTS,
    about_noise,
    about_patients,
    about_scoring,
)
from ipcwvar.report.quality_text import about_cox, about_quality, about_widths, quality_table
from ipcwvar.report.record import Record
from ipcwvar.simulation.populations.like_table import WHAT_IT_SHOWS, require_simulable
from ipcwvar.status_line import progress_line
from ipcwvar.survival.units import state_phrase
from ipcwvar.tables.options import ReadOptions

_HOW_THE_PAGES_DIFFER = (
    "Note: that suits judging the model, but a patient's number then depends on their fold, by a"
    " few points and at times by ten or more. The dashboard, the report and a saved model use the"
    " fit to everyone: add --in-sample for those numbers."
)


@dataclass(frozen=True)
class Request:
    """All that one `ipcwvar predict` was asked for. The fields are named as its flags."""

    file: Path
    new: Path | None
    options: ReadOptions
    columns: Columns
    settings: Settings
    in_sample: bool
    quality: bool
    coverage: bool
    explain: str | None
    out: Path | None
    report: Path | None
    save: Path | None

    @property
    def out_format(self) -> str:
        """The ending of the output file, in lower case and with its dot."""
        return self.out.suffix.lower() if self.out else ".csv"

    @property
    def report_paths(self) -> list[Path]:
        """The files that get the HTML report."""
        paths = []
        if self.out and self.out_format == ".html":
            paths.append(self.out)
        if self.report:
            paths.append(self.report)
        return paths


def run_prediction(request: Request) -> None:
    """Read the cohort, fit the model and write the results. All else goes to standard error."""
    model = request.settings.model
    if request.save:
        require_savable(model)
    analysis = Analysis.of(read_requested_cohort(request), request.settings)
    if request.in_sample:
        analysis = _in_sample(analysis)
    _say_summary(analysis)
    # Questions come at once, so that nobody waits for a fit to the wrong table.
    questions = [finding for finding in analysis.findings if finding.severity == Severity.QUESTION]
    warn(questions)

    # Whatever can be refused is refused before the long work.
    patients = analysis.cohort.patients
    if request.new:
        patients = _read_new_patients(request.new, analysis.fitted)
        warn(patients.findings)
    if request.explain is not None:
        require_influence(model)
        explained_patient = patients[[row_of(patients, request.explain)]]
    if request.coverage:
        require_simulable(analysis.training.outcome)
    analysis.fitted.require_memory(for_everyone=not request.new)
    if cost := analysis.cost_notice(new_only=bool(request.new) and not request.report_paths):
        say(worded(cost))

    with progress_line("Fitting"):
        predictions = analysis.predict(patients) if request.new else analysis.predictions
        faults = analysis.check_answer(cross_fitted=not request.new)
    qualities, quality_findings = _qualities(request, analysis)
    findings = [*faults, *analysis.findings, *predictions.findings, *quality_findings]
    warn(finding for finding in one_for_each_cause(findings) if finding not in questions)
    _say_predictions(analysis, predictions, are_new=bool(request.new))
    record = _record(request, analysis, predictions)
    if request.save:
        deliver(write_model(analysis.fitted), request.save)
    if request.out_format == ".xlsx":
        deliver(record.workbook(), request.out)
        say_if_on_several_sheets(predictions.table)
    elif request.out_format != ".html":
        deliver_table(predictions.table, request.out)

    if model.abilities.hazard_ratios:
        _say_hazard_ratios(analysis)
    for quality in qualities:
        _say_quality(request, analysis, quality)
    if request.explain is not None:
        say(f"Training patients who move the estimate of '{request.explain}' most:")
        say(influential_patients(analysis, explained_patient).round(4).to_string(index=False))
    if request.report_paths:
        with progress_line("Writing the report"):
            shown = analysis.as_on_pages()
            shown_predictions = predictions if request.new else shown.predictions
            report = _html_report(_record(request, shown, shown_predictions))
        for path in request.report_paths:
            deliver(report, path)
    if request.coverage:
        _say_coverage(analysis)


def read_requested_cohort(request: Request) -> Cohort:
    """Return the cohort in the request's file."""
    columns = request.columns
    n_unused = None if columns.covariates else len(columns.roles) + len(columns.exclude)
    return read_cohort(read_file(request.file, request.options, n_unused), columns)


def _in_sample(analysis: Analysis) -> Analysis:
    shown = analysis.as_on_pages()
    if shown.fitted.is_cross_fitted:
        raise InputError(
            f"--in-sample does not suit --model {analysis.settings.model.name}, which would learn"
            " each patient's outcome by heart. Leave the flag out, or use the blend."
        )
    return shown


def _record(request: Request, analysis: Analysis, predictions: Predictions) -> Record:
    command = repeat_command(analysis, request.file.name, request.new.name if request.new else None)
    return Record(analysis, predictions, command, request.file.name)


def _read_new_patients(path: Path, fitted: FittedModel) -> Patients:
    try:
        return new_patients(read_file(path, read_options(fitted)), fitted)
    except InputError as error:  # there are two files, so say which is at fault
        raise InputError(f"In {path}: {error}", *error.remedies) from None


def _html_report(record: Record) -> str:
    from ipcwvar.report.html_report import html_report

    analysis = record.analysis
    patient = analysis.cohort.patients[[typical_patient(analysis.cohort)]]
    patient_result = explain_patient(
        analysis.fitted, patient, analysis.method, analysis.settings.level, analysis.tau
    )
    return html_report(record, find_extras(analysis), patient_result, usual_threshold(analysis))


def _say_summary(analysis: Analysis) -> None:
    summary = analysis.summary
    say(f"Cohort: {summary.sentence}")
    state = state_phrase(has_competing=analysis.training.outcome.has_competing)
    for label, value in (summary.reading | summary.figures).items():
        # Programs look for the cohort's survival by these words, with competing events too.
        say(f"{label.replace(state.capitalize(), 'Event-free')}: {value}")
    if analysis.training.outcome.has_competing:
        say(f"Note: 'Event-free' above means {state}.")


def _say_predictions(analysis: Analysis, predictions: Predictions, *, are_new: bool) -> None:
    if settings := predictions.settings:
        say("Settings: " + "; ".join(f"{label} {value}" for label, value in settings.items()))
    for tau in analysis.fitted.horizons:
        say(about_patients(predictions, tau, analysis.fitted))
    if analysis.cohort.outcome.has_competing:
        say(WITH_COMPETING_EVENTS)
    if not are_new:
        say(about_scoring(analysis.fitted))
        if analysis.fitted.is_cross_fitted and analysis.fitted.recipe.abilities.in_sample:
            say(_HOW_THE_PAGES_DIFFER)
        if not analysis.fitted.is_cross_fitted:
            say("Note: do not judge the model by these numbers. --quality judges it out of sample.")
    if noise := about_noise(predictions):
        say(worded(noise))


def _qualities(request: Request, analysis: Analysis) -> tuple[list[Validation], list[Finding]]:
    """Return the quality at each horizon, if it is asked for or comes free, and what limits it."""
    if not (request.quality or (analysis.fitted.n_folds and not request.new)):
        return [], []
    measure_quality = cross_validate if request.new else assess
    qualities = []
    findings = []
    for tau in analysis.fitted.horizons:
        try:
            with progress_line("Cross-validating"):
                quality = measure_quality(analysis.at(tau), with_cox=request.quality)
                findings += quality.findings
            qualities.append(quality)
        except InputError as error:
            findings.append(Finding("no quality", f"The quality cannot be checked. {error}"))
    if not request.quality:
        findings = [finding for finding in findings if finding.kind != STRATIFIED_CHECK]
    return qualities, last_of_each_kind(findings)


def _say_quality(request: Request, analysis: Analysis, quality: Validation) -> None:
    sentence = about_quality(quality)
    if len(analysis.fitted.horizons) > 1:
        sentence = f"At {analysis.fitted.phrase(quality.training.tau)}: {sentence}"
    say(sentence)
    if not request.quality:
        return

    # The groups come by rising risk, and are shown by rising survival.
    predicted_risks = quality.calibration.predicted[::-1]
    observed_risks = quality.calibration.observed[::-1]
    for predicted, observed in zip(predicted_risks, observed_risks, strict=True):
        say(f"Calibration: predicted {1 - predicted:.1%}, observed {1 - observed:.1%}")
    label = analysis.fitted.model.label
    say(quality_table(quality, label).to_string(index=False))
    if beside_cox := about_cox(quality, label):
        say(beside_cox)
    if not request.new and (
        widths := widths_beside_cox(analysis.at(quality.training.tau), quality)
    ):
        say(about_widths(widths, "--coverage"))


def _say_hazard_ratios(analysis: Analysis) -> None:
    summary = CoxSummary.of(analysis.fitted)
    say(cox_text.hazard_ratio_table(summary, analysis.settings.level).to_string(index=False))
    say(cox_text.about_hazard_ratios(summary))
    say(cox_text.about_the_check(summary))


def _say_coverage(analysis: Analysis) -> None:
    from ipcwvar.analysis.like_my_table import REPLICATES, LikeMyTable
    from ipcwvar.report import advice_text
    from ipcwvar.simulation.advice import advise

    series = LikeMyTable(analysis).series()
    say(f"Simulating {REPLICATES} studies like this one, at {analysis.horizon_phrase}.")
    with progress_line("Simulating"):
        advice = advise(series, REPLICATES)
    sentences = [*advice_text.about_failures(advice), " ".join(advice_text.which_to_use(advice))]
    if advice.best:
        say(advice_text.comparison_table(advice).to_string(index=False))
        sentences += advice_text.about_special_patients(advice.best)
        sentences += [advice_text.how_many_trees(advice), advice_text.with_more_patients(advice)]
    for sentence in filter(None, [*sentences, f"Note: {WHAT_IT_SHOWS}"]):
        say(sentence)
