"""Fill the folder 1.2.0: saved models of format 2, and pickles of format 3.

Run this only while those formats are unreleased: python -m tests.released.make_fixtures_1_2_0
The study of format 2 there was made by the command that it holds.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

from ipcwvar import IPCWLogistic, SurvivalBlend
from tests.released.cases import patients

FOLDER = Path(__file__).parent / "1.2.0"
GRADES = pd.CategoricalDtype(["low", "middle", "high"], ordered=True)


def covariates(table):
    """Return a number with gaps, an ordered category, and a category with many levels."""
    return pd.DataFrame(
        {
            "marker": table.marker,
            "grade": pd.Categorical.from_codes(table.ward - 1, dtype=GRADES),
            "surgeon": [f"S{row % 35}" for row in range(len(table))],
        }
    )


def outputs(estimator, *, with_training_patients):
    new = pd.DataFrame(
        {"marker": [4.5, np.nan, 6], "grade": ["low", "high", None], "surgeon": ["S1", None, "S99"]}
    )
    tables = [estimator.predict_interval(new)]
    if with_training_patients:
        tables.append(estimator.predict_interval()[:12])
    return pd.concat(tables)


if __name__ == "__main__":
    table = patients()
    FOLDER.mkdir(exist_ok=True)
    estimators = {
        "blend": SurvivalBlend([400, 900], n_estimators=4, random_state=0),
        "logistic": IPCWLogistic(900),
        "designed": SurvivalBlend(900, n_estimators=4, landmark=300, random_state=0),
    }
    design = {"sample_weight": table.ward, "groups": table.index % 3, "entry": table.time // 4}
    for name, estimator in estimators.items():
        arguments = design if name == "designed" else {}
        estimator.fit(covariates(table), table[["time", "status"]], **arguments)
        (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(estimator))
        table_of_outputs = outputs(estimator, with_training_patients=True)
        table_of_outputs.to_csv(FOLDER / f"{name}.csv", index=False)
    estimators["blend"].save(FOLDER / "blend.ipcwvar")
    estimators["designed"].save(FOLDER / "designed.ipcwvar")
