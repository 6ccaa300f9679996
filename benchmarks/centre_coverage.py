"""The blend's coverage with many centres, at known centres and at new ones.

It takes about 5 minutes for each checkout.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.checkout import Checkout, checkouts_from_command_line
from benchmarks.common import print_machine, print_table, resumable
from benchmarks.scenarios import PANEL_SIZE, REPLICATES, judge
from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads

N = 3000
TAU = 3.0
CENTRE_COUNTS = (15, 100, 500, 1000)
EFFECT_SDS = (0.25, 0.6)  # of the centres' log hazard ratios


def draw_patients(
    rng: np.random.Generator, centres: IntArray, effects: FloatArray
) -> tuple[pd.DataFrame, FloatArray]:
    """Return patients at these centres, and their constant hazards."""
    covariates = rng.normal(size=(len(centres), 4))
    rates = 0.12 * np.exp(covariates @ [0.6, -0.4, 0.2, 0] + effects[centres])
    table = pd.DataFrame(covariates).rename(columns=str)
    return table.assign(centre=[f"C{centre}" for centre in centres]), rates


def replicate(n_centres: int, effect_sd: float, checkout: Checkout, index: int) -> FloatArray:
    """Return survival, its limits and the truth: shape (known and new centres, 4, patients)."""
    rng = generator(0, "centres", index)
    effects = rng.normal(0, effect_sd, n_centres + PANEL_SIZE)
    sizes = rng.lognormal(0, 1, n_centres)
    # Every centre has a patient, and the rest go by its size.
    centres = np.append(
        np.arange(n_centres), rng.choice(n_centres, N - n_centres, p=sizes / sizes.sum())
    )
    X, rates = draw_patients(rng, centres, effects)
    event_time = rng.exponential(1 / rates)
    censoring_time = rng.exponential(12, N)
    y = np.column_stack([np.minimum(event_time, censoring_time), event_time < censoring_time])

    at_known, known_rates = draw_patients(rng, rng.choice(centres, PANEL_SIZE), effects)
    at_new, new_rates = draw_patients(rng, n_centres + np.arange(PANEL_SIZE), effects)
    intervals = checkout.call("predict", X, y, TAU, [at_known, at_new], index)
    truths = np.exp(-TAU * np.array([known_rates, new_rates]))
    return np.concatenate([intervals, truths[:, None]], axis=1)


def coverage_texts(n_centres: int, effect_sd: float, checkout: Checkout) -> list[str]:
    """Return the coverage and mean width at known centres, and at new ones."""

    def run() -> dict[str, FloatArray]:
        replicates = map_threads(
            lambda index: replicate(n_centres, effect_sd, checkout, index), range(REPLICATES)
        )
        return {"replicates": np.array(replicates)}

    replicates = resumable(f"centres {n_centres} {effect_sd} {checkout.name}", run)["replicates"]
    texts = []
    for group in np.swapaxes(replicates, 0, 1):
        judged = judge(group[:, :3], group[:, 3])
        texts.append(f"{judged.coverage_text} ({judged.width:.2f})")
    return texts


def rows(checkouts: list[Checkout]) -> Iterator[list[object]]:
    for n_centres in CENTRE_COUNTS:
        for effect_sd in EFFECT_SDS:
            texts = [coverage_texts(n_centres, effect_sd, checkout) for checkout in checkouts]
            yield [n_centres, effect_sd, *map(" / ".join, zip(*texts, strict=True))]


if __name__ == "__main__":
    print_machine()
    header = ["Centres", "SD of their effects", "Known centres", "New centres"]
    print_table(header, rows(checkouts_from_command_line(__doc__)))
