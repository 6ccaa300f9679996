"""What release 1.1.0 added, in its public names alone.

make_fixtures_1_1_0.py runs these with that release, and the tests run them with today's code.
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import ipcwvar
from tests.released.cases import TAU, TIMES, covariates, new_patients, patients

HORIZONS = [400, TAU]


def patients_with_entry():
    table = patients()
    share_unobserved = np.random.default_rng(12).uniform(-0.5, 0.5, len(table)).clip(min=0)
    return table.assign(entry=(table.time * share_unobserved).round(3))


def complete_patients():
    """New patients with no gap and no unseen category."""
    return pd.DataFrame({"age": [41, 70], "marker": [4.5, 6.0], "centre": ["west", "north"]})


def estimators():
    """By name: the estimator, and the status column that it takes."""
    classifier = LogisticRegression(solver="newton-cholesky")
    competing = {"competing_events": [2], "random_state": 3}
    return {
        "blend-one-cause": (ipcwvar.SurvivalBlend(TAU, n_estimators=10, random_state=3), "status"),
        "hazard-competing": (ipcwvar.SmoothHazard(HORIZONS, **competing), "cause"),
        "hazard-entry": (ipcwvar.SmoothHazard(TAU, random_state=3), "status"),
        "bagging": (ipcwvar.IPCWBagging(HORIZONS, n_estimators=30, **competing), "cause"),
        "logistic": (ipcwvar.IPCWLogistic(HORIZONS, censoring="cox", **competing), "cause"),
        "boosting": (ipcwvar.IPCWBoosting(TAU, jackknife_groups=3, **competing), "cause"),
        "classifier": (
            ipcwvar.IPCWClassifier(classifier, TAU, jackknife_groups=5, **competing),
            "cause",
        ),
        "weibull": (ipcwvar.WeibullAFT(HORIZONS), "status"),
        "loglogistic": (ipcwvar.LogLogisticAFT(TAU), "status"),
        "by-name": (
            ipcwvar.SurvivalModel("trees", TAU, options={"trees": 20}, random_state=3),
            "status",
        ),
    }


SAVED = ("blend-one-cause", "hazard-competing", "hazard-entry")


def _entry_for(name):
    return {"entry": patients_with_entry().entry} if name == "hazard-entry" else {}


def fitted(name):
    estimator, status = estimators()[name]
    table = patients()
    return estimator.fit(covariates(table), table[["time", status]], **_entry_for(name))


def outputs_for_new_patients(name, estimator):
    """All that a model gives without its training patients, as one table."""
    _, status = estimators()[name]
    table = patients()
    other_cohort = covariates(table).assign(age=table.age + 1)
    outcome = table[["time", status]]
    parts = {
        "interval": estimator.predict_interval(new_patients(), level=0.8),
        "predict": pd.DataFrame({"survival": estimator.predict(new_patients()).ravel()}),
        "score": pd.DataFrame({"survival": [estimator.score(other_cohort, outcome)]}),
        "validate": estimator.validate(other_cohort, outcome, level=0.9, **_entry_for(name)),
    }
    if name in SAVED:
        parts["curves"] = estimator.predict_curves(new_patients(), TIMES, level=0.8)
    return pd.concat(parts, names=["call", "row"]).reset_index()


def outputs_for_training_patients(estimator):
    return estimator.predict_interval(level=0.9)[:12]


def _curve_with_entry():
    table = patients_with_entry()
    return ipcwvar.cohort_curve(table[["time", "status"]], TAU, entry=table.entry, random_state=5)


def _calibrated_trees():
    return fitted("bagging").predict_interval(complete_patients(), "ijk-calibrated")


FUNCTIONS = {
    "cohort-curve-entry": lambda: _curve_with_entry().curve,
    "ijk-calibrated": _calibrated_trees,
}


def write_inputs(folder):
    table = patients_with_entry()
    table.to_csv(folder / "patients.csv", index=False)
    new_patients().to_csv(folder / "new.csv", index=False)

    other_cohort = table.assign(age=table.age + 1)
    other_cohort.to_csv(folder / "other.csv", index=False)
    other_cohort.assign(time=table.time / 7).to_csv(folder / "other-weeks.csv", index=False)

    last_visits = table.drop(columns=["cause", "entry"])
    first_visits = last_visits.assign(time=table.time / 2, status=0)
    visits = pd.concat([first_visits, last_visits]).sort_values(["id", "time"])
    visits.to_csv(folder / "visits.csv", index=False)

    had_event = table.status == 1
    two_times = table.drop(columns=["time", "status", "cause", "entry"]).assign(
        days_to_event=table.time.where(had_event),
        days_to_last_contact=table.time.mask(had_event),
    )
    for name, part in (("two-times.csv", two_times), ("two-times-other.csv", two_times[10:])):
        part.to_csv(folder / name, index=False, sep=";", decimal=",")


_PREDICT = "predict patients.csv --time time --id id --level 0.8 --seed 2"
_COVARIATES = "--covariates age,marker,centre"
# Each writes the saved model of its own name.
SAVING_COMMANDS = {
    "command-blend": (
        f"{_PREDICT} --event cause --competing 2 --tau 400,{TAU} --trees 10 --time-unit days"
        " --covariates age,marker,centre,ward --categorical ward --save command-blend.ipcwvar"
    ),
    "command-entry": (
        f"{_PREDICT} --event status --entry entry --tau {TAU} {_COVARIATES}"
        " --save command-entry.ipcwvar"
    ),
    "command-two-times": (
        f"predict two-times.csv --time days_to_last_contact --event-time days_to_event --tau {TAU}"
        " --model hazard --where centre!=west --decimal comma --save command-two-times.ipcwvar"
    ),
}
SAVED_MODEL_COMMANDS = {
    "score-blend": "score command-blend.ipcwvar other.csv --level 0.9",
    "score-entry": "score command-entry.ipcwvar new.csv",
    "score-where": "score command-two-times.ipcwvar two-times-other.csv --where ward=1 --id id",
    "validate-blend": "validate command-blend.ipcwvar other.csv --level 0.9",
    "validate-weeks": "validate command-blend.ipcwvar other-weeks.csv --time-unit weeks",
    "validate-entry": "validate command-entry.ipcwvar other.csv",
    "validate-two-times": "validate command-two-times.ipcwvar two-times-other.csv",
}
_SIMULATE = "simulate --n 70 --replicates 4 --level 0.8 --seed 2"
COMMANDS = {
    "predict-horizons": (
        f"{_PREDICT} --event status --tau 400,{TAU} {_COVARIATES} --model trees"
        " --option trees=20 --method ijk-calibrated"
    ),
    "predict-merge-rows": (
        f"predict visits.csv --time time --event status --id id --tau {TAU} --merge-rows"
        " --model logistic"
    ),
    "simulate-sweep": f"{_SIMULATE} --sweep trees=20,40",
    "simulate-closing-date": f"{_SIMULATE} --trees 20 --censoring-type closing-date",
    "simulate-blend": f"{_SIMULATE} --model blend --trees 10",
    "simulate-hazard": f"{_SIMULATE} --model hazard",
}
STUDY = (
    "study --shape 2 --n 60 --trees 10 --censoring 0.2 --event-ratio 0.5 --replicates 4"
    " --model blend --seed 3 --out study.json"
)
