"""How jab-weighted does beside JAB-U and IJK-AWB-U: python -m benchmarks.jab_weighted

The thesis's 16 settings of censoring and events, at two sizes. It resumes if it is stopped.
"""

import numpy as np

from benchmarks.common import WORK, print_table
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import Measures, measure
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.simulation.study.plan import StudyPlan
from ipcwvar.store import Store

METHODS = ("jab-weighted", "jab-u", "ijk-awb-u")
PLAN = StudyPlan(shape=(1.5,), n=(499, 1999), trees=(1000,), methods=METHODS, replicates=1000)


def measures_of(scenario: Scenario) -> Measures:
    """Return the measures of one setting."""
    return measure(simulate(scenario.made_lean(), PLAN.replicates, Store(WORK)), scenario.truth())


def row_of(censoring: float) -> list[str]:
    """Return each method's median MRB and |MRB| at one level of censoring, and the negatives."""
    cells = [measures_of(cell) for cell in PLAN.scenarios() if cell.censoring == censoring]
    row = [f"{censoring:.0%}"]
    for method in METHODS:
        mrb = [cell[method]["mrb"].estimate for cell in cells]
        row.append(f"{np.median(mrb):z.0f} ({np.median(np.abs(mrb)):.1f})")
    negative = [cell["jab-weighted"]["negative_share"].estimate for cell in cells]
    margin = np.median([cell["jab-weighted"]["mrb"].margin for cell in cells])
    return [*row, f"{np.mean(negative):.1%} ({max(negative):.1%})", f"±{margin:.0f}"]


if __name__ == "__main__":
    header = ["Censored", *map(label_of, METHODS), "Negative: mean (worst)", "Margin of a cell"]
    print_table(header, map(row_of, PLAN.censoring))
