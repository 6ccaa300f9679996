"""Patients from a table's rows, or from typed values, as a model's encoder reads them."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.cohort.covariates import read_new_covariates
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import OUTSIDE, UNSEEN, Category, Encoder
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.roles import ROLES
from ipcwvar.models.fitted import FittedModel
from ipcwvar.tables.cells import TEXT
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.table import Table


def ids_of(table: Table, id_column: str | None) -> pd.Series:
    """Return each row's ID. Without an ID column, its row number serves."""
    return table.cells[id_column] if id_column else pd.Series(table.numbers).astype(str)


def read_options(fitted: FittedModel) -> ReadOptions:
    """Return the options for reading a table whose values are spelled as the model's were."""
    names = [option.name for option in fields(ReadOptions)]
    return ReadOptions(**{name: fitted.reading[name] for name in names if name in fitted.reading})


def new_patients(table: Table, fitted: FittedModel, id_column: str | None = None) -> Patients:
    """Return the table's patients as the model reads them, with findings on what is new to it."""
    encoder = fitted.encoder
    training_id_column = fitted.reading.get("id")
    if id_column:
        id_column = table.find(id_column, ROLES["id"].phrase)
    else:
        id_column = table.match(training_id_column or "")
    covariates = read_new_covariates(table, encoder)
    patients = Patients.new(covariates.frame, encoder, ids_of(table, id_column))
    findings = [*table.findings, *covariates.findings, *_about_other_codings(patients, fitted)]
    findings += fitted.about_empty_columns(patients)
    if training_id_column and not id_column:
        sentence = (
            f"The new patients have no column '{training_id_column}', so they are numbered from 1."
        )
        findings.append(Finding("no ID", sentence, severity=Severity.NOTE))
    if fitted.reading.get("merge_rows") and id_column and patients.ids.duplicated().any():
        moment = (
            f"at the landmark, {fitted.phrase(fitted.landmark)}" if fitted.landmark else "first"
        )
        sentence = (
            f"'{id_column}' has {counted(patients.ids.nunique(), 'patient')} in {len(table):,}"
            f" rows. Each row is scored by itself, but the model is for what was known {moment}:"
            " read only that row of each patient."
        )
        findings.append(Finding("rows to score", sentence, (Remedy.see("where"),)))
    findings += _about_extrapolation(patients, fitted)
    return replace(patients, notes=covariates.notes, findings=tuple(findings))


def typed_patient(values: Mapping[Any, object], encoder: Encoder) -> Patients:
    """Return one patient from a value for each covariate, with None for a missing one."""
    dtypes = {
        covariate.name: TEXT if isinstance(covariate, Category) else float
        for covariate in encoder.covariates
    }
    return Patients.new(pd.DataFrame([values]).astype(dtypes), encoder, pd.Series(["new"]))


def _about_other_codings(patients: Patients, fitted: FittedModel) -> Iterator[Finding]:
    for covariate in fitted.encoder.covariates:
        if not isinstance(covariate, Category):
            continue
        name = str(covariate.name)
        values = patients.covariates[name].dropna()
        if values.nunique() > 1 and covariate.is_beyond(values).all():
            levels = list(covariate.levels.values())  # the most common first
            if fitted.coding is Coding.VALUES:
                treatment = "each is taken as a new category"
            else:
                treatment = f"everyone is taken as {quoted(levels[:1])}"
            sentence = (
                f"The model knows none of the values of '{name}', {quoted(values.unique())}, so"
                f" {treatment}. If they are other codes for {quoted(levels)}, every estimate is"
                " wrong: write them so."
            )
            yield Finding("other coding", sentence, severity=Severity.QUESTION, columns=(name,))


def _about_extrapolation(patients: Patients, fitted: FittedModel) -> Iterator[Finding]:
    notes = patients.encoding_notes[fitted.coding]
    rows = np.flatnonzero(notes.marked(UNSEEN) | notes.marked(OUTSIDE))
    if not len(rows):
        return
    names = [
        covariate.name
        for covariate in fitted.encoder.covariates
        if covariate.is_beyond(patients.covariates[str(covariate.name)]).any()
    ]
    sentence = (
        "Among the new patients, an unseen category or a value outside the training range is"
        f" noted for {counted(len(rows), 'patient')}, in {quoted(names)}. Trust those"
        " estimates less."
    )
    yield Finding("extrapolation", sentence, rows=tuple(rows.tolist()))
