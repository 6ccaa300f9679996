"""From a user's X and y to the patients that a model learns from."""

from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

from ipcwvar.api.arguments import about_numbers_as_text, read_horizons, without_identifiers
from ipcwvar.api.sample import read_sample
from ipcwvar.findings import Finding, Severity
from ipcwvar.inputs.frames import as_frame
from ipcwvar.inputs.screening import PYTHON, screen
from ipcwvar.inputs.training_set import TrainingSet, encode_patients


class Arguments(NamedTuple):
    """X, y and tau as they were read, and what looks wrong in them."""

    training_set: TrainingSet
    horizons: tuple[float, ...]
    names: list[Hashable]  # of all the columns of X
    findings: list[Finding]


def read_arguments(
    X: Any, y: Any, tau: Any, *, competing_events: Collection[float], **design: Any
) -> Arguments:
    """Return the training set in X and y. ``design`` holds further arguments of `read_sample`."""
    whole_frame = as_frame(X)
    frame, set_aside = without_identifiers(whole_frame)
    sample = read_sample(y, competing_events, frame, **design)
    horizons, horizon_findings = read_horizons(tau, sample.outcome)
    training_set = encode_patients(frame, sample)
    covariates = training_set.covariates
    given_roles = ["entry"] if design.get("entry") is not None else []
    doubts = screen(covariates, sample.outcome, PYTHON, given_roles=given_roles).findings
    findings = [
        *set_aside,
        *sample.findings,
        *horizon_findings,
        *training_set.patients.findings,
        *(finding for finding in doubts if finding.severity > Severity.NOTE),
        *about_numbers_as_text(covariates),
    ]
    return Arguments(training_set, horizons, list(whole_frame), findings)
