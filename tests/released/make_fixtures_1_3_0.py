"""Fill the folder 1.3.0: a saved model of format 3, which has spikes, and a pickled Cox model.

Run this only while that format is unreleased: python -m tests.released.make_fixtures_1_3_0
"""

import pickle
from pathlib import Path

from ipcwvar import CoxModel, SurvivalBlend
from tests.released.cases import patients
from tests.released.make_fixtures_1_2_0 import covariates, outputs

FOLDER = Path(__file__).parent / "1.3.0"

if __name__ == "__main__":
    table = patients()
    is_struck = (table.ward == 1) & (table.time > 365) & (table.index % 2 == 0)
    y = table[["time", "status"]].copy()
    y.loc[is_struck] = 365, 1
    FOLDER.mkdir(exist_ok=True)
    blend = SurvivalBlend([300, 900], n_estimators=4, random_state=0).fit(covariates(table), y)
    blend.save(FOLDER / "spike.ipcwvar")
    outputs(blend, with_training_patients=False).to_csv(FOLDER / "spike.csv", index=False)
    cox = CoxModel(900, splines=True).fit(covariates(table), y)
    (FOLDER / "cox.pickle").write_bytes(pickle.dumps(cox))
    outputs(cox, with_training_patients=True).to_csv(FOLDER / "cox.csv", index=False)
