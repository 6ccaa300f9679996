"""Coverage under weights, clusters, a landmark and age as the clock, and what ignoring them gives.

Each table is read as `ipcwvar predict` reads it. It takes about 5 minutes.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.designs import DESIGNS, Study
from benchmarks.scenarios import REPLICATES, judge
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.catalogue import build_model
from ipcwvar.seeds import generator
from ipcwvar.tables.reading import read_table
from ipcwvar.threads import map_threads


def analyse(study: Study, columns: Columns, model: str, seed: int) -> Analysis:
    """Return the analysis of the study's table under these roles."""
    table = read_table(study.table.to_csv(index=False).encode())
    settings = Settings(study.tau, build_model(model, {}), seed=seed)
    return Analysis.of(read_cohort(table, columns), settings)


def replicate(design: str, index: int) -> FloatArray:
    """Return survival, its limits and the truth: shape (analyses, 4, new patients)."""
    study = DESIGNS[design](generator(0, design, index))
    analyses = [
        analyse(study, study.right, "blend", index),
        analyse(study, study.right, "hazard", index),
        analyse(study, study.ignoring, "blend", index),
    ]
    truth = study.truth(analyses[0].fitted.landmark)
    results = []
    for analysis in analyses:
        table = analysis.predict(Patients.new(study.new_patients, analysis.fitted.encoder)).table
        results.append([table.survival, table.lower, table.upper, truth])
    return np.array(results)


def result_texts(design: str) -> Iterator[str]:
    """Yield the coverage, the mean error and the mean width under each analysis."""

    def run() -> dict[str, FloatArray]:
        replicates = map_threads(lambda index: replicate(design, index), range(REPLICATES))
        return {"replicates": np.array(replicates)}

    for results in np.swapaxes(resumable(f"design {design}", run)["replicates"], 0, 1):
        judged = judge(results[:, :3], results[:, 3])
        error = np.mean(results[:, 0] - results[:, 3])
        yield f"{judged.coverage_text}, {100 * error:+.1f}, {100 * judged.width:.0f}"


if __name__ == "__main__":
    print_machine()
    print("Coverage in %, then the mean error and the mean width in points.\n")
    header = ["Design", "Blend", "Smooth hazard", "Blend, ignoring the design"]
    print_table(header, ([design, *result_texts(design)] for design in DESIGNS))
