"""Patients from a table's rows, or from typed values, as a model's encoder reads them."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.cohort.covariates import Covariates, read_like
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Severity
from ipcwvar.inputs.encoding import OUTSIDE, UNSEEN, Category, Encoder
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.fitted import FittedModel
from ipcwvar.tables.cells import TEXT
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.table import Table


def patients_of(
    table: Table, id_column: str | None, covariates: Covariates, encoder: Encoder
) -> Patients:
    numbers = pd.Series(table.numbers).astype(str)
    patients = Patients.new(
        covariates.frame, encoder, table.cells[id_column] if id_column else numbers
    )
    covariates.notes.extend(patients.notes)
    findings = (*table.findings, *covariates.findings)
    return replace(patients, notes=covariates.notes, findings=findings)


def read_options(fitted: FittedModel) -> ReadOptions:
    """How values were spelled in the model's own table."""
    known = {own.name: fitted.reading.get(own.name, own.default) for own in fields(ReadOptions)}
    return ReadOptions(**known)


def new_patients(table: Table, fitted: FittedModel, id_column: str | None = None) -> Patients:
    known_id = fitted.reading.get("id")
    id_column = table.find(id_column, "the ID") if id_column else table.match(known_id or "")
    patients = patients_of(table, id_column, read_like(table, fitted.encoder), fitted.encoder)
    findings = [*patients.findings, *_other_codings(patients, fitted.encoder)]
    if known_id and not id_column:
        sentence = f"The new patients have no column '{known_id}', so they are numbered from 1."
        findings.append(Finding("no ID", sentence, severity=Severity.NOTE))
    unusual = np.flatnonzero(patients.notes.marked(UNSEEN) | patients.notes.marked(OUTSIDE))
    if len(unusual):
        names = [
            own.name
            for own in fitted.encoder.covariates
            if own.is_beyond(patients.covariates[str(own.name)]).any()
        ]
        sentence = (
            "Among the new patients, an unseen category or a value outside the training range is"
            f" noted for {counted(len(unusual), 'patient')}, in {quoted(names)}. Trust those"
            " estimates less."
        )
        findings.append(Finding("extrapolation", sentence, rows=tuple(unusual.tolist())))
    return replace(patients, findings=tuple(findings))


def _other_codings(patients: Patients, encoder: Encoder) -> Iterator[Finding]:
    for own in encoder.covariates:
        values = patients.covariates[str(own.name)].dropna()
        if isinstance(own, Category) and values.nunique() > 1 and own.is_beyond(values).all():
            sentence = (
                f"The model knows none of the values of '{own.name}', {quoted(values.unique())}, so"
                f" everyone is taken as {quoted(list(own.levels.values())[:1])}. If they are other"
                f" codes for {quoted(own.levels.values())}, every estimate is wrong: write them so."
            )
            yield Finding(
                "other coding", sentence, severity=Severity.QUESTION, columns=(str(own.name),)
            )


def typed_patient(values: Mapping[Any, object], encoder: Encoder) -> Patients:
    """None is a missing value."""
    kinds = {own.name: TEXT if isinstance(own, Category) else float for own in encoder.covariates}
    return Patients.new(pd.DataFrame([values]).astype(kinds), encoder, pd.Series(["new"]))
