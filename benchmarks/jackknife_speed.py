"""The logistic jackknife at n = 2,000 beside cold scikit-learn refits, on one thread."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from benchmarks.common import best_seconds, print_machine
from ipcwvar import IPCWLogistic
from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.survival.weights import ipc_weights

COHORT_SIZE = 2000
PREDICTED_PATIENTS = 100


def main() -> None:
    print_machine()
    population = thesis_population(censoring=0.3, events=0.21, shape=1.5)
    features, outcome = population.cohort(generator(0, "jackknife"), COHORT_SIZE)
    features = scale(features)
    patients = features[:PREDICTED_PATIENTS]
    weights = ipc_weights(outcome, population.tau)
    standard_errors = {}

    def our_jackknife() -> None:
        model = IPCWLogistic(population.tau, n_jobs=1)
        model.fit(features, np.column_stack([outcome.time, outcome.status]))
        standard_errors["ours"] = model.predict_interval(patients, "jackknife").se.to_numpy()

    def survival_from_cold_fit(rows: IntArray) -> FloatArray:
        model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-8)
        model.fit(features[rows], weights.event_free[rows], weights.raw[rows])
        return model.predict_proba(patients)[:, 1]

    def jackknife_by_cold_refits() -> None:
        # Leaving out a row of weight zero changes nothing, so these refits skip such rows too.
        known = weights.known
        left_out = np.array([survival_from_cold_fit(known[known != row]) for row in known])
        shifts = left_out - survival_from_cold_fit(known)
        standard_errors["refits"] = np.sqrt((1 - weights.known_shares) @ shifts**2)

    with threadpool_limits(1):
        our_seconds = best_seconds(our_jackknife)
        refit_seconds = best_seconds(jackknife_by_cold_refits)
    print(
        f"Ours {our_seconds:.2f} s; {len(weights.known):,} cold refits {refit_seconds:.1f} s:"
        f" {refit_seconds / our_seconds:.0f} times as fast."
    )
    differences = np.abs(standard_errors["ours"] / standard_errors["refits"] - 1)
    print(f"Largest relative difference in {PREDICTED_PATIENTS} SEs: {differences.max():.0e}")


if __name__ == "__main__":
    main()
