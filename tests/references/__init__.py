"""Values from R and dcurves for a generated cohort. To remake them, from the project's folder:

python -m tests.references.make_cohort
Rscript tests/references/make_r_values.R      # needs survival, riskRegression and jsonlite
Rscript tests/references/make_design_values.R # needs survival and jsonlite
Rscript tests/references/make_cox_values.R    # likewise
python -m tests.references.make_net_benefit   # needs dcurves
"""

import json
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parent
TAU = 40.5  # R takes those censored at the horizon itself as unknown, and ipcwvar as event-free


def cohort():
    """Return the generated cohort as a table."""
    return pd.read_csv(FOLDER / "cohort.csv")


def designed_cohort():
    """Return the cohort with weights that favour the censored, and clusters of like patients."""
    table = cohort()
    order = (table.time + 30 * table.x).rank(method="first").astype(int) - 1
    weight = 1 + 37 * table.index % 10 + 3 * (table.status == 0)
    return table.assign(weight=weight, cluster=order // 5)


def values(name):
    """Return the reference values in the JSON file called ``name``."""
    return json.loads((FOLDER / f"{name}.json").read_text())
