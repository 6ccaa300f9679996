"""The blend where events pile up at one time, and where values are missing by pure chance.

It takes about 4 minutes for each checkout.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.checkout import Checkout, checkouts_from_command_line
from benchmarks.common import print_table, resumable
from benchmarks.designs import draw_covariates, followed, relative_risk
from ipcwvar.arrays import FloatArray
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads

N = 900
RATE = 0.12
PANEL = draw_covariates(generator(0, "panel"), 40).assign(group=np.arange(40) % 2)
# Each spike's time, the share of the second group that it strikes, and the horizons.
SPIKES = [(0, 0.15, (0.25, 3)), (2, 0.3, (1.9, 2, 3))]
REPLICATES = 60
BLANKED_SHARE = 0.12
BLANKED_COHORTS = 40


def spike_row(checkout: Checkout, at: float, share: float, tau: float) -> list[str]:
    """Return each group's coverage and mean error at one horizon."""
    truth = np.exp(-RATE * tau * relative_risk(PANEL)) * (1 - share * PANEL.group * (tau >= at))

    def replicate(index: int) -> FloatArray:
        rng = generator(0, "spike", index)
        patients = draw_covariates(rng, N).assign(group=rng.integers(0, 2, N))
        time = rng.exponential(1 / (RATE * relative_risk(patients)))
        time[(patients.group == 1) & (time > at) & (rng.random(N) < share)] = at
        y = followed(rng, patients, time)[["time", "event"]]
        return checkout.call("predict", patients, y, tau, [PANEL], index)[0]

    stored = resumable(
        f"spike {checkout.name} {at} {tau}",
        lambda: {"all": np.array(map_threads(replicate, list(range(REPLICATES))))},
    )
    survival, lower, upper = stored["all"].transpose(1, 0, 2)
    covers = (lower <= truth.to_numpy()) & (truth.to_numpy() <= upper)
    row = [checkout.name, f"{share:.0%} at {at}", f"{tau}"]
    for members in (PANEL.group == 0, PANEL.group == 1):
        by_cohort = covers[:, members].mean(axis=1)
        margin = 196 * by_cohort.std(ddof=1) / np.sqrt(REPLICATES)
        error = 100 * np.mean(survival[:, members] - truth[members].to_numpy())
        row.append(f"{by_cohort.mean():.0%} ±{margin:.0f} ({error:+.1f})")
    return row


def blank_row(checkout: Checkout) -> list[str]:
    """Return how far training on chance gaps moves the sickest tenth, who all lack that value."""
    new = draw_covariates(generator(0, "new"), 1000)
    sickest = new.iloc[np.argsort(relative_risk(new))[-100:]].assign(a=np.nan)

    def shift(index: int) -> float:
        rng = generator(0, "blank", index)
        patients = draw_covariates(rng, N)
        time = rng.exponential(1 / (RATE * relative_risk(patients)))
        y = followed(rng, patients, time)[["time", "event"]]
        blanked = patients.assign(a=patients.a.mask(rng.random(N) < BLANKED_SHARE))

        def mean_survival(X: pd.DataFrame) -> float:
            return checkout.call("predict", X, y, 3, [sickest], index)[0][0].mean()

        return 100 * abs(mean_survival(blanked) - mean_survival(patients))

    shifts = resumable(
        f"blank {checkout.name}",
        lambda: {"all": np.array(map_threads(shift, list(range(BLANKED_COHORTS))))},
    )["all"]
    return [checkout.name, f"{shifts.mean():.1f}", f"{shifts.max():.1f}"]


def spike_rows(checkouts: list[Checkout]) -> Iterator[list[str]]:
    for checkout in checkouts:
        for at, share, horizons in SPIKES:
            for tau in horizons:
                yield spike_row(checkout, at, share, tau)


if __name__ == "__main__":
    checkouts = checkouts_from_command_line(__doc__)
    print_table(["Checkout", "Mean shift in points", "Largest"], map(blank_row, checkouts))
    header = ["Checkout", "Spike", "Horizon", "Spared: coverage (bias)", "Struck: coverage (bias)"]
    print_table(header, spike_rows(checkouts))
