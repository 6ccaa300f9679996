"""A study's summaries, and the JSON format that holds them (see docs/reference.md)."""

import functools
import json
import math
from dataclasses import dataclass
from typing import Any

from ipcwvar.errors import InputError
from ipcwvar.lazy import lazy
from ipcwvar.models.catalogue import MODELS, all_methods
from ipcwvar.paths import ATLAS_FOLDER
from ipcwvar.simulation.measures import MEASURES, Measures, Value
from ipcwvar.simulation.study.plan import StudyPlan
from ipcwvar.simulation.study.thesis_tables import Setting

FORMAT, FORMAT_VERSION = "ipcwvar-study", 1
_MOST_CELLS = 100_000


@dataclass(frozen=True)
class Cell:
    setting: Setting
    replicates: int
    measures: Measures

    def value(self, owner: str, measure: str) -> Value:
        return self.measures.get(owner, {}).get(measure, Value(math.nan))


@dataclass(frozen=True)
class Study:
    """A setting of the plan without a cell was not run."""

    plan: StudyPlan
    command: str
    algorithm_version: int
    cells: list[Cell]

    @lazy
    def by_setting(self) -> dict[Setting, Cell]:
        return {cell.setting: cell for cell in self.cells}

    @property
    def planned_cells(self) -> int:
        plan = self.plan
        return math.prod(
            map(len, (plan.shape, plan.n, plan.trees, plan.censoring, plan.event_ratio))
        )

    @property
    def methods(self) -> list[str]:
        return [name for name in all_methods() if any(name in cell.measures for cell in self.cells)]

    def grid(self, shape: float, n: int, trees: int) -> list[list[Setting]]:
        """A line for each censoring proportion, a column for each event ratio."""
        return [
            [
                Setting(shape, n, trees, c, round(ratio * (1 - c), 6))
                for ratio in self.plan.event_ratio
            ]
            for c in self.plan.censoring
        ]


def _rounded(number: float) -> float | None:
    return float(f"{number:.5g}") if math.isfinite(number) else None


def write_study(study: Study) -> str:
    """One cell a line, so that a change reads well in a diff."""
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "algorithm_version": study.algorithm_version,
        "command": study.command,
        "plan": study.plan.to_plain(),
    }
    lines = []
    for cell in study.cells:
        measures = {
            owner: {name: [_rounded(number) for number in value] for name, value in values.items()}
            for owner, values in cell.measures.items()
        }
        record = cell.setting._asdict() | {"replicates": cell.replicates, "measures": measures}
        lines.append(json.dumps(record, separators=(",", ":")))
    return json.dumps(header)[:-1] + ', "cells": [\n' + ",\n".join(lines) + "\n]}\n"


def read_study(content: bytes) -> Study:
    advice = "Open a file that `ipcwvar study --out FILE` wrote."
    try:
        document = json.loads(content)
        if document["format"] != FORMAT:
            raise ValueError
        if document["format_version"] == FORMAT_VERSION:
            study = _study(document)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"This file is not a study's output, or it is damaged. {advice}") from None
    if document["format_version"] != FORMAT_VERSION:
        raise InputError("This study was written by a newer ipcwvar. Upgrade to open it.")
    if not study.cells:
        raise InputError("This study has no finished cell yet. Run the same command to go on.")
    return study


def _study(document: dict[str, Any]) -> Study:
    options: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in document["plan"].items()
    }
    cells = [_cell(record) for record in document["cells"]]
    study = Study(
        StudyPlan(**options), str(document["command"]), int(document["algorithm_version"]), cells
    )
    if study.planned_cells > _MOST_CELLS:
        raise ValueError
    study.plan.scenarios()  # checks every value of the grid
    return study


def _cell(record: dict[str, Any]) -> Cell:
    shape, n, trees, censoring, events = (float(record[name]) for name in Setting._fields)
    known = all_methods().keys() | MODELS.keys()
    measures = {
        owner: {
            name: Value(*(math.nan if number is None else float(number) for number in pair))
            for name, pair in values.items()
            if name in MEASURES
        }
        for owner, values in record["measures"].items()
        if owner in known
    }
    return Cell(
        Setting(shape, int(n), int(trees), censoring, events), int(record["replicates"]), measures
    )


@functools.cache
def shipped_atlas(preset: str) -> Study:
    path = ATLAS_FOLDER / f"atlas-{preset}.json"
    try:
        return read_study(path.read_bytes())
    except OSError:
        raise InputError(f"The atlas file {path.name} is missing. Install ipcwvar again.") from None
