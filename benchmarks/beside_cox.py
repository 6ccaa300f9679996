"""The blend beside Cox on real outcomes: python -m benchmarks.beside_cox

Each model is fitted to a twelfth of a large real cohort. The reference is the mean of what boosting
and a network find in all of it. That is no truth: it is smoothed, and it has seen that twelfth.
It needs `pip install SurvSet`, takes about 10 minutes, and resumes if it is stopped.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from benchmarks import real_cohorts
from benchmarks.common import print_table, resumable
from benchmarks.real_cohorts import RealCohort, from_survset
from ipcwvar import CoxModel, InputError, SurvivalBlend
from ipcwvar.arrays import FloatArray
from ipcwvar.seeds import generator
from ipcwvar.store import Arrays
from ipcwvar.threads import map_threads

COHORTS = (
    "flchain",
    "support2",
    "Framingham",
    "nwtco",
    "rott2",
    "dataDIVAT1",
    "dataDIVAT3",
    "prostateSurvival",
    "UnempDur",
    "divorce",
)
PARTS = 12
PANEL_SIZE = 300
PERIODS = 5  # up to the horizon, in each of which the reference has a chance of the event
NETWORKS = 3
MODELS = {
    "The blend": lambda tau, seed: SurvivalBlend(tau, random_state=seed, n_jobs=1),
    "Cox": lambda tau, _: CoxModel(tau),
    "Cox with splines": lambda tau, _: CoxModel(tau, splines=True),
}


def reference_survival(cohort: RealCohort, panel: np.ndarray) -> FloatArray:
    """Return the panel's survival under discrete-time hazards, fitted to the whole cohort."""
    features = StandardScaler().fit_transform(cohort.encoded().features).clip(-4, 4)
    time, has_event = cohort.outcome.time, cohort.outcome.event_by(cohort.tau)
    shares = np.arange(1, PERIODS) / PERIODS
    ends = np.union1d(np.quantile(time[has_event], shares, method="lower"), [cohort.tau])

    def in_period(rows: np.ndarray, period: int) -> FloatArray:
        return np.hstack([features[rows], np.tile(np.eye(len(ends))[period], (len(rows), 1))])

    inputs, labels = [], []
    for period, (start, end) in enumerate(zip([-1, *ends], ends, strict=False)):
        fails = has_event & (time > start) & (time <= end)
        # Of those censored within a period, the later half count as lasting through it.
        rows = np.flatnonzero(fails | (time > (max(start, 0) + end) / 2))
        inputs.append(in_period(rows, period))
        labels.append(fails[rows])
    X, y = np.vstack(inputs), np.concatenate(labels)

    def survival_under(learner: object) -> FloatArray:
        learner.fit(X, y)
        lasts = [
            learner.predict_proba(in_period(panel, period))[:, 0] for period in range(len(ends))
        ]
        return np.prod(lasts, axis=0)

    boosting = HistGradientBoostingClassifier(
        learning_rate=0.05,
        max_iter=500,
        max_depth=3,
        min_samples_leaf=50,
        early_stopping=True,
        random_state=0,
    )
    networks = [
        MLPClassifier(
            (32,),
            alpha=0.05,
            batch_size=256,
            learning_rate_init=0.003,
            max_iter=30,
            random_state=seed,
        )
        for seed in range(NETWORKS)
    ]
    return (survival_under(boosting) + np.mean(list(map(survival_under, networks)), axis=0)) / 2


def measures_of(name: str) -> Arrays:
    """Return each model's coverage, width, RMSE and interval score, over the twelfths."""
    # SurvSet's flchain has the cause of death among its covariates.
    cohort = real_cohorts.COHORTS[name]() if name == "flchain" else from_survset(name)
    rng = generator(0, "beside cox", name)
    n_patients = len(cohort.outcome)
    panel = rng.choice(n_patients, PANEL_SIZE, replace=False)
    reference = reference_survival(cohort, panel)

    def intervals_from(rows: np.ndarray) -> FloatArray | None:
        tables = []
        for make in MODELS.values():
            try:
                model = make(cohort.tau, int(rows[0])).fit(
                    cohort.covariates.iloc[rows], cohort.y[rows]
                )
            except InputError:  # this twelfth then counts for no model
                return None
            tables.append(model.predict_interval(cohort.covariates.iloc[panel]))
        return np.array([table[["survival", "lower", "upper"]].to_numpy().T for table in tables])

    parts = map_threads(intervals_from, np.array_split(rng.permutation(n_patients), PARTS))
    fitted = np.array([part for part in parts if part is not None])
    survival, lower, upper = fitted.transpose(2, 1, 0, 3)  # each (models, twelfths, patients)
    miss = (lower - reference).clip(min=0) + (reference - upper).clip(min=0)
    measures = np.mean(
        [miss == 0, upper - lower, (survival - reference) ** 2, upper - lower + 40 * miss],
        axis=(2, 3),
    )
    measures[2] **= 0.5
    return {"measures": measures.T, "sizes": np.array([n_patients // PARTS, len(fitted)])}


def as_cells(measures: FloatArray) -> list[str]:
    return [
        f"{coverage:.0%}, {width:.2f}, {rmse:.3f}, {score:.2f}"
        for coverage, width, rmse, score in measures
    ]


def rows() -> Iterator[list[str]]:
    by_cohort = []
    for name in COHORTS:
        stored = resumable(f"beside cox {name}", lambda name=name: measures_of(name))
        by_cohort.append(stored["measures"])
        yield [name, "{} × {}".format(*stored["sizes"][::-1]), *as_cells(stored["measures"])]
    yield ["Mean", "", *as_cells(np.mean(by_cohort, axis=0))]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("Each cell has the coverage, the width, the RMSE and the interval score.\n")
    print_table(["Cohort", "Fits × patients", *MODELS], rows())
