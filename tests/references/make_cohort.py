"""Whole-number times, so that events and censorings tie; two causes; and a delayed entry."""

import numpy as np
import pandas as pd

from tests.references import FOLDER

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    n = 400
    x = rng.normal(size=n).round(2)
    z = rng.integers(0, 2, n)
    # To censoring, to the event and to the competing event.
    latent_times = rng.exponential(size=(3, n)) * [[90], [60], [150]]
    latent_times[1] *= np.exp(-0.8 * x - 0.4 * z)
    time = np.ceil(latent_times.min(axis=0)).astype(int)
    cause = latent_times.argmin(axis=0)
    risk = 1 - np.exp(-0.6 * np.exp(0.9 * x + rng.normal(0, 0.4, n)))
    table = {
        "x": x,
        "z": z,
        "time": time,
        "cause": cause,
        "status": 1 * (cause == 1),
        "entry": (time * rng.random(n) ** 2).astype(int),
        "risk": risk.round(2).clip(0.01, 0.99),
    }
    pd.DataFrame(table).to_csv(FOLDER / "cohort.csv", index=False)
