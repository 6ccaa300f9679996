"""What a user of release 1.0.0 could do, in its public names alone.

make_fixtures_1_0_0.py runs these with that release, and the tests run them with today's code.
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeClassifier

import ipcwvar

TAU = 900
TIMES = [300, 600, 900]


def patients(n=120):
    """Return a made-up cohort with no tied times. 'cause' is 2 where another event came first."""
    rng = np.random.default_rng(11)
    table = pd.DataFrame(
        {
            "id": [f"P{row:03d}" for row in range(n)],
            "age": rng.integers(30, 80, n),
            "marker": rng.normal(5, 1, n).round(2),
            "centre": rng.choice(["north", "south", "west"], n),
            "ward": rng.integers(1, 4, n),
        }
    )
    event_time = rng.exponential(1500, n) * np.exp((55 - table.age) / 25)
    censoring_time = rng.exponential(2500, n) * np.exp((table.marker - 5) / 3)
    table["time"] = np.minimum(event_time, censoring_time).round(3)
    table["status"] = (event_time < censoring_time) * 1
    table["cause"] = table.status * np.where(rng.random(n) < 0.25, 2, 1)
    table.loc[[4, 17], "marker"] = np.nan
    return table


def covariates(table):
    """Return the columns that the estimators are fitted to."""
    return table[["age", "marker", "centre"]]


def new_patients():
    """Return three patients: a usual one, one too old, and one with a gap and a new centre."""
    return pd.DataFrame(
        {"age": [41, 95, 66], "marker": [4.5, 6, np.nan], "centre": ["west", "north", "east"]}
    )


def estimators():
    """Return by name each unfitted estimator, the status column it takes, and its methods."""
    shared = {"competing_events": [2], "random_state": 3}
    tree_methods = ["ijk-stable", "ijk-awb-u", "ijk-awb", "jab", "jab-u", "bootstrap-fast"]
    jackknives = ["jackknife", "jackknife-naive"]
    return {
        "bagging": (
            ipcwvar.IPCWBagging(TAU, n_estimators=30, min_samples_leaf=9, **shared),
            "cause",
            [*tree_methods, "bootstrap"],
        ),
        "bagging-published": (
            ipcwvar.IPCWBagging(
                TAU,
                "published",
                n_estimators=40,
                max_depth=3,
                min_samples_split=12,
                max_features=2,
                shared_feature_draws=False,
                censoring="cox",
                random_state=4,
                n_jobs=1,
            ),
            "status",
            tree_methods,
        ),
        "bagging-own-learner": (
            ipcwvar.IPCWBagging(
                TAU, n_estimators=8, estimator=DecisionTreeClassifier(max_depth=2), **shared
            ),
            "cause",
            ["ijk-awb"],
        ),
        "logistic": (
            ipcwvar.IPCWLogistic(TAU, splines=True, jackknife_groups=12, censoring="cox", **shared),
            "cause",
            ["delta", "delta-naive", *jackknives],
        ),
        "boosting": (ipcwvar.IPCWBoosting(TAU, jackknife_groups=3, **shared), "cause", jackknives),
        "classifier": (
            ipcwvar.IPCWClassifier(
                LogisticRegression(solver="newton-cholesky"), TAU, jackknife_groups=5, **shared
            ),
            "cause",
            jackknives,
        ),
        "weibull": (ipcwvar.WeibullAFT(TAU), "status", ["delta"]),
        "loglogistic": (ipcwvar.LogLogisticAFT(TAU), "status", ["delta"]),
    }


def fitted(name):
    """Return the named estimator, fitted to the made-up cohort."""
    estimator, status, _ = estimators()[name]
    return estimator.fit(covariates(patients()), patients()[["time", status]])


def estimator_outputs(name, estimator):
    """Return all that the named, fitted estimator computes, in one table."""
    _, status, methods = estimators()[name]
    table = patients()
    new = new_patients()
    outputs = {method: estimator.predict_interval(new, method, 0.8) for method in methods}
    outputs["training"] = estimator.predict_interval(None, methods[0], level=0.9)[:8]
    outputs["predict"] = pd.DataFrame({"survival": estimator.predict(new[:2])})
    score = estimator.score(covariates(table[:60]), table[["time", status]][:60])
    outputs["score"] = pd.DataFrame({"survival": [score]})
    outputs["settings"] = pd.DataFrame({"note": [str(estimator.settings_)]})
    if hasattr(estimator, "monte_carlo_share"):
        outputs["noise"] = pd.DataFrame({"se": estimator.monte_carlo_share(new)})
    return pd.concat(outputs, names=["call", "row"]).reset_index()


def _exponential_learner(train, validation, new, times, seed):
    features, outcome = train
    rate = outcome.event.eq(1).sum() / outcome.time.sum()
    noise = np.random.default_rng(seed).normal(1, 0.02)
    return np.exp(-rate * noise * np.outer(new[:, 0] / features[:, 0].mean(), times))


def _cohort_curve():
    outcome = patients()[["time", "cause"]]
    return ipcwvar.cohort_curve(outcome, TAU, level=0.8, competing_events=[2], random_state=5)


def _curves(model, status="status", **options):
    table = patients()
    options |= {"level": 0.8, "n_refits": 3, "n_resamples": 24, "random_state": 6}
    return ipcwvar.survival_curves(
        model, covariates(table), table[["time", status]], new_patients(), TIMES, **options
    )


FUNCTIONS = {
    "cohort-curve": lambda: _cohort_curve().curve,
    "cohort-summary": lambda: _cohort_curve().summary.reset_index(),
    "curves-trees": lambda: _curves("trees", "cause", competing_events=[2]),
    "curves-weibull": lambda: _curves("weibull"),
    "curves-loglogistic": lambda: _curves("loglogistic"),
    "curves-function": lambda: _curves(_exponential_learner),
    "curves-coxtime": lambda: _curves(ipcwvar.CoxTime((4,), 2, 0.02, 2, 3)),
}

OTHER_PICKLES = {
    "coxtime": lambda: ipcwvar.CoxTime((4,), controls=2),
    "cohort-curve": _cohort_curve,
    "unfitted": lambda: ipcwvar.IPCWLogistic(TAU, splines=True),
}


def write_inputs(folder):
    """Write the files that the commands read."""
    table = patients()
    table.to_csv(folder / "patients.csv", index=False)
    new_patients().to_csv(folder / "new.csv", index=False)
    start = pd.Timestamp("2012-01-05") + pd.to_timedelta(table.index * 9, "D")
    end = start + pd.to_timedelta(np.ceil(table.time).clip(upper=3000).to_numpy(), "D")
    export = table.drop(columns=["time", "cause"]).assign(
        start=start.strftime("%d.%m.%Y"),
        end=end.strftime("%d.%m.%Y"),
        status=table.status.map({0: "läuft", 1: "Versagen"}),
        marker=table.marker.fillna(-99),
    )
    text = "Export\n" + export.to_csv(index=False, sep=";", decimal=",")
    (folder / "export.csv").write_bytes(text.encode("cp1252"))


_PREDICT = f"predict patients.csv --time time --tau {TAU} --id id --level 0.8 --seed 2"
_ONE_CAUSE = f"{_PREDICT} --event status --exclude cause"
_TWO_CAUSES = f"{_PREDICT} --event cause --competing 2 --exclude status"
_SIMULATE = "simulate --n 70 --replicates 4 --level 0.8 --seed 2"
COMMANDS = {
    "predict-trees": f"{_TWO_CAUSES} --model trees --trees 30 --categorical ward",
    "predict-preset": f"{_ONE_CAUSE} --preset published --new new.csv --covariates age,centre",
    "predict-recommended": f"{_ONE_CAUSE} --preset recommended --trees 30",
    "predict-method": f"{_ONE_CAUSE} --method jab --trees 30",
    "predict-tune": f"{_ONE_CAUSE} --tune --trees 30 --covariates age",
    "predict-explain": f"{_ONE_CAUSE} --explain P003 --trees 30",
    "predict-cox": f"{_ONE_CAUSE} --censoring-model cox --trees 30",
    "predict-kaplan-meier": f"{_ONE_CAUSE} --censoring-model kaplan-meier --trees 30",
    "predict-logistic": f"{_TWO_CAUSES} --model logistic --splines --method jackknife --groups 9",
    "predict-boosting": f"{_ONE_CAUSE} --model boosting --groups 3 --new new.csv --exclude ward",
    "predict-loglogistic": f"{_ONE_CAUSE} --model loglogistic --quality",
    "predict-export": (
        f"predict export.csv --start start --end end --event status --event-value Versagen --tau"
        f" {TAU} --model weibull --delimiter semicolon --encoding windows-1252 --header-line 2"
        " --decimal comma --date-order dmy --missing marker=-99"
    ),
    "simulate-thesis": f"{_SIMULATE} --censoring 0.5 --events 0.2 --shape 1 --trees 30",
    "simulate-panel": (
        f"{_SIMULATE} --preset recommended --trees 20 --population setting-2 --panel 3"
        " --methods ijk-stable,jab"
    ),
    "simulate-logistic": f"{_SIMULATE} --model logistic --splines --groups 5 --events 0.4",
    "simulate-loglogistic": f"{_SIMULATE} --model loglogistic",
}
STUDY = (
    "study --shape 2 --n 60 --trees 20,40 --censoring 0.2,0.4 --event-ratio 0.5 --replicates 30"
    " --methods ijk-awb-u,jab --preset recommended --seed 3 --out study.json"
)
EXAMPLES = ("gbsg2", "kidney", "registry")
