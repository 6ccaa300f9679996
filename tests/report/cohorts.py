"""Two lopsided cohorts, and the commands that write reports on them.

Survival is far from a half, the two horizons are far apart, and no level is 95%. So a complement,
a swap, a wrong horizon or a default level changes what is shown.
"""

import io
import shlex
import sys
from contextlib import redirect_stderr
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.cli import main
from ipcwvar.models.catalogue import build_model
from tests.report.reading import read_report
from tests.samples import cohort_of

HORIZONS = {365: "1 year", 1095: "3 years"}
LEVEL = 0.8
SEED = 3
COVARIATES = ["age", "stage", "dose"]


def made_up_cohort(n, mean_days, seed):
    """No two times are tied, and censoring is independent of everything."""
    rng = np.random.default_rng(seed)
    age = rng.integers(35, 85, n)
    stage = rng.choice(["I", "II", "III"], n, p=[0.55, 0.3, 0.15])
    dose = rng.integers(0, 20, n)
    log_hazard = 0.06 * (age - 60) + 0.4 * (stage == "II") + (stage == "III") - 0.05 * (dose - 10)
    event_time = rng.exponential(mean_days * np.exp(-log_hazard))
    censoring_time = rng.uniform(100, 4000, n)
    return pd.DataFrame(
        {
            "id": [f"P{row:03d}" for row in range(n)],
            "time": np.minimum(event_time, censoring_time).round(3),
            "status": (event_time <= censoring_time).astype(int),
            "age": age,
            "stage": stage,
            "dose": dose,
        }
    )


# Explanations average over up to 200 patients, and so here over all who are fitted.
FITTED = made_up_cohort(200, 6000, seed=1)
# Three rows have no time. They are predicted, but left out of the fit.
IN_FILE = pd.concat(
    [made_up_cohort(3, 6000, seed=5).assign(id=["Xa", "Xb", "Xc"], time=np.nan), FITTED],
    ignore_index=True,
)
# Those of another hospital, who have far more events.
EXTERNAL = made_up_cohort(170, 2000, seed=2)


def run_in(folder, command):
    """Run a command in this process. Unlike the fixture `run`, it can serve many tests."""
    with pytest.MonkeyPatch.context() as patch, redirect_stderr(io.StringIO()) as messages:
        patch.chdir(folder)
        patch.setenv("IPCWVAR_CACHE_DIR", str(folder / "store"))
        patch.setattr(sys, "argv", ["ipcwvar", *shlex.split(command)])
        with pytest.raises(SystemExit) as stop:
            main()
    assert stop.value.code == 0, messages.getvalue()


def read_csv(path):
    table = pd.read_csv(path, float_precision="round_trip")
    return table.fillna({"note": ""})


@dataclass
class PredictRun:
    """What `ipcwvar predict` writes for `IN_FILE` under one model."""

    folder: Path
    model: str

    def predict(self, flags):
        IN_FILE.to_csv(self.folder / "cohort.csv", index=False)
        run_in(
            self.folder,
            "predict cohort.csv --time time --time-unit days --event status --id id --tau 365,1095"
            f" --level {LEVEL} --seed {SEED} --model {self.model} {flags}",
        )

    @cached_property
    def csv(self):
        self.predict("--in-sample --out patients.csv")
        return read_csv(self.folder / "patients.csv")

    @cached_property
    def held_out(self):
        self.predict("--out held-out.csv")
        return read_csv(self.folder / "held-out.csv")

    @cached_property
    def report(self):
        self.predict("--out report.html")
        return read_report((self.folder / "report.html").read_text(encoding="utf-8"))

    @cached_property
    def analysis(self):
        """The same analysis through the package, as the dashboard makes it."""
        settings = Settings(tuple(HORIZONS), build_model(self.model, {}), level=LEVEL, seed=SEED)
        return Analysis.of(cohort_of(IN_FILE, time_unit="days"), settings).as_on_pages()

    def at(self, tau):
        """Return the CSV's rows for one horizon, which are those of `IN_FILE`."""
        return self.csv[self.csv.horizon == tau].reset_index(drop=True)

    def score(self, patients, tau, flags=""):
        """Return the CSV's rows for new patients, from the fit to everyone."""
        patients[COVARIATES].to_csv(self.folder / "new.csv", index=False)
        self.predict(f"--new new.csv --out scored.csv {flags}")
        scored = read_csv(self.folder / "scored.csv")
        return scored[scored.horizon == tau].reset_index(drop=True)
