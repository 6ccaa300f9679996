"""The logistic jackknife at n = 2,000 beside cold scikit-learn refits, on one thread."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from benchmarks.common import best_seconds, print_machine
from ipcwvar import IPCWLogistic
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.survival.weights import ipc_weights


def main() -> None:
    population = thesis_population(0.3, 0.21, 1.5)
    features, outcome = population.cohort(generator(0, "jackknife"), 2000)
    features, weights, found = scale(features), ipc_weights(outcome, population.tau), {}

    def ours() -> None:
        model = IPCWLogistic(population.tau, n_jobs=1).fit(
            features, np.column_stack([outcome.time, outcome.status])
        )
        found["ours"] = model.predict_interval(features[:100], "jackknife").se.to_numpy()

    def refit(rows: np.ndarray) -> np.ndarray:
        model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-8)
        return model.fit(features[rows], weights.event_free[rows], weights.raw[rows]).predict_proba(
            features[:100]
        )[:, 1]

    def theirs() -> None:
        known = (
            weights.known
        )  # leaving out a row of weight zero changes nothing, so they skip it too
        shifts = np.array([refit(known[known != row]) for row in known]) - refit(known)
        found["theirs"] = np.sqrt((1 - weights.known_shares) @ shifts**2)

    with threadpool_limits(1):
        fast, slow = best_seconds(ours), best_seconds(theirs)
    print(
        f"Ours {fast:.2f} s; {len(weights.known):,} cold refits {slow:.1f} s: {slow / fast:.0f}"
        " times as fast."
    )
    print(
        "Largest relative difference in 100 SEs:"
        f" {np.abs(found['ours'] / found['theirs'] - 1).max():.0e}"
    )


if __name__ == "__main__":
    print_machine()
    main()
