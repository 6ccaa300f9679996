"""A study's summaries, and the JSON format that holds them (see docs/reference.md)."""

import functools
import json
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ipcwvar.errors import InputError
from ipcwvar.lazy import lazy
from ipcwvar.models.catalogue import MODELS, all_methods
from ipcwvar.paths import ATLAS_FOLDER
from ipcwvar.simulation.measures import MEASURES, Measures, methods_in
from ipcwvar.simulation.scenario import SETTING_DECIMALS, Scenario
from ipcwvar.simulation.scoreboard import Scoreboard
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.simulation.study.plan import GRID_AXES, StudyPlan
from ipcwvar.simulation.study.thesis_tables import Setting

FORMAT = "ipcwvar-study"
# A study without lean replicates is written as before, so that earlier releases open it too.
_VERSION_WITHOUT_LEAN_REPLICATES = 1
FORMAT_VERSION = 2
_SIGNIFICANT_DIGITS = 5
_MOST_CELLS = 100_000
# What reading raises on JSON of the wrong shape. A refused setting is a ValueError too.
_SIGNS_OF_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)


@dataclass(frozen=True)
class Cell:
    """The measures of a study at one setting."""

    setting: Setting
    replicates: int  # the usual ones, which have every measure
    measures: Measures
    lean_replicates: int = 0  # further ones

    @property
    def total_replicates(self) -> int:
        """The number of simulated cohorts, which the empirical SD and the cheap methods use."""
        return self.replicates + self.lean_replicates

    def scoreboard(self) -> Scoreboard:
        """Return the cell's estimators side by side, for one patient's 95% intervals."""
        studies = {
            method: self.total_replicates if all_methods()[method].is_cheap else self.replicates
            for method in methods_in(self.measures)
        }
        return Scoreboard.of(self.measures, studies, Scenario.level)

    def value(self, owner: str, measure: str) -> Value:
        """Return a measure of the model or method ``owner``, or NaN if the cell lacks it."""
        return self.measures.get(owner, {}).get(measure, Value(math.nan))


@dataclass(frozen=True)
class Study:
    """The results of a grid of simulations. A setting of the plan without a cell was not run."""

    plan: StudyPlan
    command: str  # that runs it again
    algorithm_version: int
    cells: list[Cell]

    @lazy
    def by_setting(self) -> dict[Setting, Cell]:
        """The finished cells, by their setting."""
        return {cell.setting: cell for cell in self.cells}

    @property
    def planned_cells(self) -> int:
        """The number of cells in the plan, whether or not they were run."""
        return math.prod(len(getattr(self.plan, axis)) for axis in GRID_AXES)

    @property
    def methods(self) -> list[str]:
        """The names of the interval methods that any cell has measures for."""
        return [name for name in all_methods() if any(name in cell.measures for cell in self.cells)]

    def includes(self, other: "Study") -> bool:
        """Return whether this study has all the other's cells, from the same replicates or more."""
        settings = ("seed", "model", "preset", "panel")
        if any(getattr(self.plan, name) != getattr(other.plan, name) for name in settings):
            return not other.cells
        return all(
            (own := self.by_setting.get(cell.setting)) is not None
            and own.replicates >= cell.replicates
            and own.total_replicates >= cell.total_replicates
            and set(own.measures) >= set(cell.measures)
            for cell in other.cells
        )

    def estimates(self, owner: str, measure: str) -> pd.Series:
        """Return a measure of a model or method in every cell, or NaN, by the cells' settings."""
        settings = [cell.setting for cell in self.cells]
        index = pd.MultiIndex.from_tuples(settings, names=Setting._fields)
        return pd.Series([cell.value(owner, measure).estimate for cell in self.cells], index)

    def medians_by_censoring(self, grid: list[list[Setting]], measure: str) -> pd.DataFrame:
        """Return a measure's median in each row of a grid that was run, a column a method."""
        settings = [setting for row in grid for setting in row if setting in self.by_setting]
        columns = {method: self.estimates(method, measure).loc[settings] for method in self.methods}
        return pd.DataFrame(columns).groupby("censoring").median().dropna(axis="columns")

    def grid(self, shape: float, n: int, trees: int) -> list[list[Setting]]:
        """Return the plan's settings: a row for each censoring share, a column for each ratio."""
        rows = []
        for censoring in self.plan.censoring:
            row = []
            for event_ratio in self.plan.event_ratio:
                events = round(event_ratio * (1 - censoring), SETTING_DECIMALS)
                row.append(Setting(shape, n, trees, censoring, events))
            rows.append(row)
        return rows


def write_study(study: Study) -> str:
    """Return the study as JSON, with one cell a line so that a change reads well in a diff."""
    version = FORMAT_VERSION if study.plan.total_replicates else _VERSION_WITHOUT_LEAN_REPLICATES
    header = {
        "format": FORMAT,
        "format_version": version,
        "algorithm_version": study.algorithm_version,
        "command": study.command,
        "plan": study.plan.to_plain(),
    }
    open_header = json.dumps(header).removesuffix("}")
    lines = [json.dumps(_cell_to_record(cell), separators=(",", ":")) for cell in study.cells]
    return open_header + ', "cells": [\n' + ",\n".join(lines) + "\n]}\n"


def read_study(content: bytes) -> Study:
    """Return the study in a file that `write_study` wrote. Any other raises `InputError`."""
    try:
        document = json.loads(content)
        if document["format"] != FORMAT:
            raise ValueError
        is_known_version = document["format_version"] in range(1, FORMAT_VERSION + 1)
        study = _study_from_document(document) if is_known_version else None
    except _SIGNS_OF_DAMAGE:
        raise InputError(
            "This file is not a study's output, or it is damaged. "
            "Open a file that `ipcwvar study --out FILE` wrote."
        ) from None
    if study is None:
        raise InputError("This study was written by a newer ipcwvar. Upgrade to open it.")
    if not study.cells:
        raise InputError("This study has no finished cell yet. Run the same command to go on.")
    return study


@functools.cache
def shipped_atlas(preset: str) -> Study:
    """Return the study that comes with the package for "published", "recommended" or "blend"."""
    path = ATLAS_FOLDER / f"atlas-{preset}.json"
    try:
        return read_study(path.read_bytes())
    except OSError:
        raise InputError(f"The atlas file {path.name} is missing. Install ipcwvar again.") from None


def _study_from_document(document: dict[str, Any]) -> Study:
    plan_options: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in document["plan"].items()
    }
    study = Study(
        plan=StudyPlan(**plan_options),
        command=str(document["command"]),
        algorithm_version=int(document["algorithm_version"]),
        cells=[_cell_from_record(record) for record in document["cells"]],
    )
    if study.planned_cells > _MOST_CELLS:
        raise ValueError
    study.plan.scenarios()  # checks every value of the grid
    return study


def _cell_to_record(cell: Cell) -> dict[str, Any]:
    measures = {}
    for model_or_method, values in cell.measures.items():
        measures[model_or_method] = {name: _value_to_pair(value) for name, value in values.items()}
    counts = {"replicates": cell.replicates}
    if cell.lean_replicates:
        counts["lean_replicates"] = cell.lean_replicates
    return cell.setting._asdict() | counts | {"measures": measures}


def _cell_from_record(record: dict[str, Any]) -> Cell:
    """Return the cell without any model, method or measure that this version does not know."""
    shape, n, trees, censoring, events = (float(record[name]) for name in Setting._fields)
    setting = Setting(shape, int(n), int(trees), censoring, events)
    known_names = all_methods().keys() | MODELS.keys()
    measures = {}
    for model_or_method, pairs in record["measures"].items():
        if model_or_method in known_names:
            measures[model_or_method] = {
                name: _value_from_pair(pair) for name, pair in pairs.items() if name in MEASURES
            }
    return Cell(setting, int(record["replicates"]), measures, int(record.get("lean_replicates", 0)))


def _value_to_pair(value: Value) -> list[float | None]:
    """Return the estimate and its Monte Carlo SE, rounded. JSON has no NaN, so that is None."""
    return [
        float(f"{number:.{_SIGNIFICANT_DIGITS}g}") if math.isfinite(number) else None
        for number in value
    ]


def _value_from_pair(pair: list[float | None]) -> Value:
    numbers = [math.nan if number is None else float(number) for number in pair]
    return Value(*numbers)
