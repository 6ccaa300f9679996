"""From a user's X and y to the patients that a model learns from."""

from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from ipcwvar.api.arguments import likely_mistakes, read_horizons, without_identifiers
from ipcwvar.api.sample import read_sample
from ipcwvar.findings import Finding
from ipcwvar.inputs.copies import find_copies
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.frames import as_frame
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training


class TrainingSet(NamedTuple):
    """X and y as they were read, and what looks wrong in them."""

    training: Training  # at the last horizon
    horizons: tuple[float, ...]
    encoder: Encoder
    covariates: pd.DataFrame  # of the training patients
    patients: Patients  # every row of X
    names: list[Hashable]  # of all the columns of X
    findings: list[Finding]


def read_training_set(
    X: Any,
    y: Any,
    tau: Any,
    *,
    competing_events: Collection[float],
    censoring_model: str = "kaplan-meier",
    **design: Any,
) -> TrainingSet:
    """Return the training set in X and y. ``design`` holds further arguments of `read_sample`."""
    whole_frame = as_frame(X)
    frame, set_aside = without_identifiers(whole_frame)
    sample = read_sample(y, competing_events, frame, **design)
    outcome = sample.outcome
    horizons, horizon_findings = read_horizons(tau, outcome)
    covariates = frame.iloc[sample.rows]
    encoder = Encoder.fit(covariates)
    patients = Patients.new(frame, encoder).in_training(sample.rows)
    patients = replace(patients, notes=sample.notes)
    copies = find_copies(covariates, outcome)
    training = Training(
        features=patients.features[sample.rows],
        outcome=copies.outcome if copies else outcome,
        tau=horizons[-1],
        censoring_model=censoring_model,
        columns=encoder.features,
        person=copies.person if copies else None,
        values=patients.values[sample.rows],
        kinds=encoder.kinds,
    )
    findings = [*set_aside, *sample.findings, *horizon_findings]
    if copies:
        findings.append(copies.finding)
    findings += likely_mistakes(covariates, outcome)
    names = list(whole_frame)
    return TrainingSet(training, horizons, encoder, covariates, patients, names, findings)
