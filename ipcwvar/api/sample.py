"""The patients that a call is about: y, with its entry, weights, clusters and landmark."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.api.arguments import in_days, other_order, read_outcome
from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError, counted
from ipcwvar.inputs.frames import as_pandas
from ipcwvar.inputs.sample import Design, Sample, find_faults, select_sample
from ipcwvar.survival.landmark import require_landmark
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.sampling import require_weights


def read_sample(
    y: Any,
    competing: Collection[float],
    X: Any = None,
    *,
    entry: Any = None,
    sample_weight: Any = None,
    groups: Any = None,
    landmark: Any = None,
    may_start_later: bool = True,
) -> Sample:
    """Return the patients with a positive weight who are followed beyond the landmark.

    With ``may_start_later``, delayed entry moves the landmark to where enough patients are at risk.
    """
    outcome, findings = read_outcome(y, competing, X, entry)
    findings += other_order(X, sample_weight, "sample_weight")
    findings += other_order(X, groups, "groups")
    weight = None if sample_weight is None else _read_weights(sample_weight, len(outcome))
    cluster = None if groups is None else _read_clusters(groups, len(outcome))
    faults = find_faults(outcome, "time")
    landmark = _read_landmark(landmark, outcome)
    design = Design(weight=weight, cluster=cluster)
    sample = select_sample(outcome, faults, design, landmark, None if may_start_later else landmark)
    return replace(sample, findings=[*findings, *faults.findings, *sample.findings])


def _read_weights(sample_weight: Any, n_patients: int) -> FloatArray:
    column = _one_for_each(sample_weight, "sample_weight", n_patients)
    weight = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    require_weights(weight, "sample_weight", _first_position)
    return weight


def _read_clusters(groups: Any, n_patients: int) -> IntArray:
    cluster, _ = pd.factorize(_one_for_each(groups, "groups", n_patients))
    if (cluster < 0).any():
        raise InputError(
            f"groups is missing in {counted(int(np.sum(cluster < 0)), 'row')}, first"
            f" {_first_position(cluster < 0)}. Give each patient a cluster, if only their own."
        )
    return np.asarray(cluster)


def _one_for_each(argument: Any, name: str, n_patients: int) -> pd.Series:
    argument = as_pandas(argument)
    if np.shape(argument) != (n_patients,):
        raise InputError(
            f"{name} has shape {np.shape(argument)}. Give one value for each of"
            f" {n_patients:,} patients."
        )
    return pd.Series(argument)


def _first_position(rows: BoolArray) -> str:
    return f"at position {rows.argmax()}"


def _read_landmark(landmark: Any, outcome: Outcome) -> float:
    days = None if landmark is None else in_days([landmark], "landmark")
    if days is None:
        return require_landmark(landmark)
    if not outcome.unit:
        raise InputError(
            "The landmark is a duration, but the times are numbers. Give it in their unit."
        )
    return require_landmark(days[0])
