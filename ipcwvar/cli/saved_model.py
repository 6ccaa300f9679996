"""`ipcwvar score` and `ipcwvar validate`, which use a saved model."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ipcwvar.cli import table_flags, terminal
from ipcwvar.cli.findings import warn
from ipcwvar.cli.role_flags import GivenRoles, with_role_flags
from ipcwvar.cli.terminal import deliver, deliver_table, require_writable, say
from ipcwvar.errors import quoted
from ipcwvar.inputs.roles import Stage

if TYPE_CHECKING:
    from ipcwvar.models.fitted import FittedModel
    from ipcwvar.tables.table import Table

ModelFile = Annotated[
    Path, typer.Argument(help="A model, from predict --save or from the dashboard.")
]


def _read_model_and_table(
    context: typer.Context, model: Path, file: Path
) -> tuple["FittedModel", "Table"]:
    """Return the model, and the table read as the model's was, unless flags say otherwise."""
    from ipcwvar.cohort.checks import MOST_COVARIATES_NAMED
    from ipcwvar.cohort.new_patients import read_options
    from ipcwvar.models.model_file import read_model_file
    from ipcwvar.report.patient_sentences import about_model

    fitted = read_model_file(model)
    say(f"Model: {about_model(fitted)}")
    say(f"Covariates: {quoted(fitted.encoder.names, MOST_COVARIATES_NAMED)}")
    options = replace(read_options(fitted), **table_flags.given_read_options(context))
    return fitted, table_flags.read_file(file, options)


@with_role_flags(Stage.SCORING)
def score(
    context: typer.Context,
    model: ModelFile,
    file: table_flags.File,
    roles: GivenRoles,
    level: terminal.Level = 0.95,
    delimiter: table_flags.Delimiter = None,
    encoding: table_flags.Encoding = None,
    sheet: table_flags.Sheet = None,
    header_line: table_flags.HeaderLine = None,
    decimal: table_flags.Decimal = None,
    date_order: table_flags.DateOrder = None,
    missing: table_flags.Missing = None,
    out: terminal.Out = None,
) -> None:
    """Score a table's patients with a saved model. Writes what predict writes."""
    from ipcwvar.cohort.new_patients import new_patients
    from ipcwvar.report.patient_sentences import about_patients
    from ipcwvar.tables.selection import select_rows

    require_writable(out, model, file)
    fitted, table = _read_model_and_table(context, model, file)
    if "where" in roles:
        table = select_rows(table, roles["where"])
    patients = new_patients(table, fitted, roles.get("id"))
    predictions = fitted.predict(patients, None, level)
    warn([*patients.findings, *predictions.findings])
    for tau in fitted.horizons:
        say(about_patients(predictions, tau, fitted))
    deliver_table(predictions.table, out)


@with_role_flags(Stage.VALIDATING)
def validate(
    context: typer.Context,
    model: ModelFile,
    file: table_flags.File,
    roles: GivenRoles,
    level: terminal.Level = 0.95,
    delimiter: table_flags.Delimiter = None,
    encoding: table_flags.Encoding = None,
    sheet: table_flags.Sheet = None,
    header_line: table_flags.HeaderLine = None,
    decimal: table_flags.Decimal = None,
    date_order: table_flags.DateOrder = None,
    missing: table_flags.Missing = None,
    out: terminal.Out = None,
    report: terminal.Report = None,
) -> None:
    """Check a saved model on another cohort.

    The columns have the roles that they had in the model's own table, unless flags say otherwise.
    Writes CSV with the columns measure, estimate, lower and upper.
    """
    from ipcwvar.analysis.external import validate_on, validation_columns
    from ipcwvar.cohort.checks import cohort_sentence
    from ipcwvar.report.html_report import validation_report
    from ipcwvar.report.quality_text import about_calibration, about_quality

    require_writable(out, model, file)
    require_writable(report, model, file, out)
    fitted, table = _read_model_and_table(context, model, file)
    external = validate_on(fitted, table, validation_columns(fitted, table, roles), level)
    say(f"Follow-up: {external.cohort.follow_up.reading}")
    say(f"Status: {external.cohort.follow_up.status_reading}")
    if design := external.cohort.follow_up.design_reading:
        say(f"Design: {design}")
    say(f"Cohort: {cohort_sentence(external.cohort)}")
    warn(external.findings)
    say(external.differences.to_string(index=False, na_rep=""))
    for tau, validation in external.by_horizon.items():
        say(f"At {fitted.phrase(tau)}: {about_quality(validation)} {about_calibration(validation)}")
    deliver_table(external.table, out)
    if report:
        deliver(validation_report(external, file.name), report)
