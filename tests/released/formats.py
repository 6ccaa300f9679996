"""Fixtures of the formats that are new in 1.1.0. Run this module only to add a format."""

import pickle
from pathlib import Path

from ipcwvar import SurvivalBlend
from tests.released.cases import covariates, new_patients, patients

FOLDER = Path(__file__).parent / "1.1.0"
MODEL, PICKLE, NUMBERS = (FOLDER / f"blend.{ending}" for ending in ("ipcwvar", "pickle", "csv"))

if __name__ == "__main__":
    table = patients()
    model = SurvivalBlend([400, 900], n_estimators=10, competing_events=[2], random_state=0)
    model.fit(covariates(table), table[["time", "cause"]])
    FOLDER.mkdir()
    model.save(MODEL)
    PICKLE.write_bytes(pickle.dumps(model))
    model.predict_interval(new_patients()).to_csv(NUMBERS, index=False)
