"""`ipcwvar score` and `ipcwvar validate`, which use a saved model."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ipcwvar.cli import table_flags as flags
from ipcwvar.cli import terminal
from ipcwvar.cli.findings import warn
from ipcwvar.cli.terminal import deliver, deliver_table, require_writable, say
from ipcwvar.errors import quoted

if TYPE_CHECKING:
    from ipcwvar.models.fitted import FittedModel
    from ipcwvar.tables.table import Table

Saved = Annotated[Path, typer.Argument(help="A model, from predict --save or from the dashboard.")]


def _open(context: typer.Context, model: Path, file: Path) -> tuple["FittedModel", "Table"]:
    """The table is read as the model's own was, unless flags say otherwise."""
    from ipcwvar.cohort.new_patients import read_options
    from ipcwvar.models.model_file import read_model_file
    from ipcwvar.report.patient_sentences import about_model
    from ipcwvar.tables.options import ReadOptions

    fitted = read_model_file(model)
    say(f"Model: {about_model(fitted)}")
    say(f"Covariates: {quoted(fitted.encoder.names, 30)}")
    options = replace(read_options(fitted), **flags.given(ReadOptions, context))
    return fitted, flags.read_file(file, options)


def score(
    context: typer.Context,
    model: Saved,
    file: flags.File,
    id_column: flags.Id = None,
    where: flags.Where = None,
    level: terminal.Level = 0.95,
    delimiter: flags.Delimiter = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    header_line: flags.HeaderLine = None,
    decimal: flags.Decimal = None,
    date_order: flags.DateOrder = None,
    missing: flags.Missing = None,
    out: terminal.Out = None,
) -> None:
    """Score a table's patients with a saved model. Writes what predict writes."""
    from ipcwvar.cohort.new_patients import new_patients
    from ipcwvar.report.patient_sentences import about_patients
    from ipcwvar.tables.selection import select_rows

    require_writable(out, model, file)
    fitted, table = _open(context, model, file)
    patients = new_patients(select_rows(table, where) if where else table, fitted, id_column)
    predictions = fitted.predict(patients, None, level)
    warn([*patients.findings, *predictions.findings])
    for tau in fitted.horizons:
        say(about_patients(predictions, tau, fitted.unit))
    deliver_table(predictions.table, out)


def validate(
    context: typer.Context,
    model: Saved,
    file: flags.File,
    event: flags.Event = None,
    time: flags.Time = None,
    start: flags.Start = None,
    end: flags.End = None,
    event_time: flags.EventTime = None,
    entry: flags.Entry = None,
    time_unit: flags.TimeUnit = None,
    id_column: flags.Id = None,
    where: flags.Where = None,
    merge_rows: flags.MergeRows = False,
    event_value: flags.EventValue = None,
    competing: flags.Competing = None,
    level: terminal.Level = 0.95,
    delimiter: flags.Delimiter = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    header_line: flags.HeaderLine = None,
    decimal: flags.Decimal = None,
    date_order: flags.DateOrder = None,
    missing: flags.Missing = None,
    out: terminal.Out = None,
    report: terminal.Report = None,
) -> None:
    """Check a saved model on another cohort.

    The columns have the roles that they had in the model's own table, unless flags say otherwise.
    Writes CSV with the columns measure, estimate, lower and upper.
    """
    from ipcwvar.analysis.external import columns_like, validate_on
    from ipcwvar.cohort.checks import cohort_sentence
    from ipcwvar.cohort.columns import Columns
    from ipcwvar.report.html_report import validation_report
    from ipcwvar.report.quality_text import about_calibration, about_quality

    require_writable(out, model, file)
    require_writable(report, model, file, out)
    fitted, table = _open(context, model, file)
    columns = columns_like(fitted, table, flags.given(Columns, context))
    found = validate_on(fitted, table, columns, level)
    say(f"Follow-up: {found.cohort.follow_up.reading}")
    say(f"Status: {found.cohort.follow_up.status_reading}")
    say(f"Cohort: {cohort_sentence(found.cohort)}")
    warn(found.findings)
    say(found.differences.to_string(index=False, na_rep=""))
    for tau, own in found.by_horizon.items():
        say(f"At {fitted.phrase(tau)}: {about_quality(own)} {about_calibration(own)}")
    deliver_table(found.table, out)
    if report:
        deliver(validation_report(found, file.name), report)
