"""A study's numbers beside the thesis's, and whether its findings hold in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import Value
from ipcwvar.simulation.study.atlas import Study
from ipcwvar.simulation.study.thesis_tables import PUBLISHED, PublishedValue

THESIS_REPLICATES = 1000


@dataclass(frozen=True)
class Comparison:
    published: PublishedValue
    ours: Value
    replicates: int

    @property
    def gap(self) -> float:
        """Ours minus the thesis's, in SEs of that difference, taking its noise to be like ours."""
        se = self.ours.mcse * np.sqrt(1 + self.replicates / THESIS_REPLICATES)
        return float((self.ours.estimate - self.published.value) / se) if se > 0 else np.nan


def compare(study: Study) -> list[Comparison]:
    cells = ((value, study.by_setting.get(value.setting)) for value in PUBLISHED)
    return [
        Comparison(v, cell.value(v.owner, v.measure), cell.replicates) for v, cell in cells if cell
    ]


@dataclass(frozen=True)
class Claim:
    claim: str
    holds: bool
    evidence: str


def findings(study: Study) -> list[Claim]:
    """Each claim holds if it does in at least four fifths of the cells that it is about."""

    censoring = np.array([cell.setting.censoring for cell in study.cells])
    sizes = np.array([cell.setting.trees for cell in study.cells])

    def values(method: str, measure: str) -> FloatArray:
        return np.array([cell.value(method, measure).estimate for cell in study.cells])

    found = []

    def judge(claim: str, agrees: np.ndarray, rule: str, figures: FloatArray, name: str) -> None:
        if len(agrees) and np.isfinite(figures).any():
            low, middle, high = np.nanquantile(figures, [0.1, 0.5, 0.9])
            digits = 0 if name == "MRB" else 2
            evidence = (
                f"{rule} in {agrees.sum()} of {len(agrees)}. Median {name} {middle:.{digits}f}; "
                f"tenth to ninetieth percentile {low:.{digits}f} to {high:.{digits}f}."
            )
            found.append(Claim(claim, bool(agrees.mean() >= 0.8), evidence))

    light = values("ijk-awb-u", "mrb")[censoring <= 0.3]
    judge(
        "IJK-AWB-U is nearly unbiased up to 30% censoring",
        np.abs(light) <= 10,
        "MRB within ±10",
        light,
        "MRB",
    )
    heavy = values("ijk-awb-u", "mrb")[censoring >= 0.7]
    judge("IJK-AWB-U is too high at 70% censoring", heavy > 10, "MRB above 10", heavy, "MRB")
    for method, label in (("ijk-awb", "IJK-AWB"), ("jab-u", "JAB-U")):
        mrb = values(method, "mrb")
        judge(f"{label} is too high", mrb > 10, "MRB above 10", mrb, "MRB")
        by_trees = np.array([mrb[sizes == size] for size in np.unique(sizes)])
        if len(by_trees) > 1:
            falls, name = (
                np.diff(by_trees, axis=0).max(axis=0) < 0,
                "ratio of the last SE to the first",
            )
            judge(
                f"{label} falls with B",
                falls,
                "MRB falls at every step",
                (100 + by_trees[-1]) / (100 + by_trees[0]),
                name,
            )
    ratio = values("bootstrap-fast", "cv") / values("ijk-awb-u", "cv")
    judge(
        "The bootstrap is steadier than IJK-AWB-U", ratio < 1, "A lower CV", ratio, "ratio of CVs"
    )
    return found


def mrb_of_cells(study: Study, methods: Sequence[str]) -> pd.DataFrame:
    """A row for each cell, indexed by its censoring proportion, and a column for each method."""
    return pd.DataFrame(
        {
            label_of(name): [cell.value(name, "mrb").estimate for cell in study.cells]
            for name in methods
        },
        pd.Index([cell.setting.censoring for cell in study.cells], name="Censored"),
    ).dropna()
