"""Studies with weights, clusters, a landmark or age as the clock, whose truth is known."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.columns import Columns

N_NEW_PATIENTS = 100
_PLAIN = Columns(time="time", event="event", covariates=("a", "b", "c", "d"))
_NODES, _NODE_WEIGHTS = hermegauss(30)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


@dataclass(frozen=True)
class Study:
    """A table, how to read it with and without its design, and new patients to predict."""

    table: pd.DataFrame
    right: Columns
    ignoring: Columns
    tau: float
    new_patients: pd.DataFrame
    # Their true survival, given where the right analysis starts.
    truth: Callable[[float], FloatArray]


def draw_covariates(rng: np.random.Generator, n: int) -> pd.DataFrame:
    """Return three numbers, of which the last is noise, and a yes/no covariate."""
    a, b, c = rng.normal(size=(3, n))
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": rng.integers(0, 2, n)})


def relative_risk(patients: pd.DataFrame) -> FloatArray:
    log_risk = 0.6 * patients.a - 0.4 * np.tanh(patients.b) + 0.4 * patients.d
    return np.exp(log_risk.to_numpy())


def followed(
    rng: np.random.Generator, patients: pd.DataFrame, event_time: FloatArray
) -> pd.DataFrame:
    """Return the patients with their follow-up, which is censored between 1 and 8."""
    censoring_time = rng.uniform(1, 8, len(patients))
    time = np.minimum(event_time, censoring_time)
    return patients.assign(time=time, event=1 * (event_time <= censoring_time))


def mean_over_frailty(cumulative_hazard: FloatArray, sd: float) -> FloatArray:
    """Return the survival of patients whose log hazard has a normal error."""
    return np.exp(-np.outer(cumulative_hazard, np.exp(sd * _NODES))) @ _NODE_WEIGHTS


def case_cohort(rng: np.random.Generator) -> Study:
    """Of 5,000 patients, all the cases and 15% of the others."""
    cohort = draw_covariates(rng, 5000)
    cohort = followed(rng, cohort, rng.exponential(1 / (0.012 * relative_risk(cohort))))
    is_sampled = (cohort.event == 1) | (rng.random(len(cohort)) < 0.15)
    table = cohort.assign(w=np.where(cohort.event == 1, 1, 1 / 0.15))[is_sampled]
    new = draw_covariates(rng, N_NEW_PATIENTS)
    truth = np.exp(-3 * 0.012 * relative_risk(new))
    return Study(table, replace(_PLAIN, weight="w"), _PLAIN, 3, new, lambda _: truth)


def survey(rng: np.random.Generator) -> Study:
    """About 1,000 patients, of whom the frailest are ten times as likely to be asked."""
    population = draw_covariates(rng, 2550)
    frailty = rng.normal(size=len(population))
    rates = 0.06 * relative_risk(population) * np.exp(0.7 * frailty)
    chance = 10 ** (ndtr(frailty) - 1)
    table = followed(rng, population, rng.exponential(1 / rates)).assign(w=1 / chance)
    table = table[rng.random(len(table)) < chance]
    new = draw_covariates(rng, N_NEW_PATIENTS)
    truth = mean_over_frailty(3 * 0.06 * relative_risk(new), 0.7)
    return Study(table, replace(_PLAIN, weight="w"), _PLAIN, 3, new, lambda _: truth)


def clusters(rng: np.random.Generator, n_clusters: int, size: int, sd: float) -> Study:
    """Clusters with a shared frailty. Pairs also share every covariate but one."""
    cluster = np.repeat(np.arange(n_clusters), size)
    patients = draw_covariates(rng, len(cluster))
    if size == 2:
        patients = patients.iloc[2 * cluster].assign(d=patients.d.to_numpy())
    rates = 0.08 * relative_risk(patients) * np.exp(rng.normal(0, sd, n_clusters))[cluster]
    table = followed(rng, patients, rng.exponential(1 / rates)).assign(group=cluster)
    new = draw_covariates(rng, N_NEW_PATIENTS)
    truth = mean_over_frailty(3 * 0.08 * relative_risk(new), sd)
    return Study(table, replace(_PLAIN, cluster="group"), _PLAIN, 3, new, lambda _: truth)


def changing_covariate(rng: np.random.Generator) -> Study:
    """Yearly visits of 1,000 patients, at which a takes a random step. The landmark is 2 years."""
    n, n_years, step_sd = 1000, 8, 0.6
    baseline = draw_covariates(rng, n)
    steps = np.column_stack([np.zeros(n), rng.normal(0, step_sd, (n, n_years - 1))])
    a = baseline.a.to_numpy()[:, None] + np.cumsum(steps, axis=1)
    rates = 0.08 * relative_risk(baseline.assign(a=0))[:, None] * np.exp(0.6 * a)
    waits = rng.exponential(1 / rates)
    event_time = np.where(waits < 1, np.arange(n_years) + waits, np.inf).min(axis=1)
    patients = followed(rng, baseline, event_time).assign(id=range(n))
    visits = pd.concat(patients.assign(visit_time=year, a=a[:, year]) for year in range(n_years))
    table = visits[visits.visit_time < visits.time]

    # From the landmark to the horizon, a holds for a year and then takes one more step.
    new = draw_covariates(rng, N_NEW_PATIENTS)
    yearly_hazard = 0.08 * relative_risk(new)
    truth = np.exp(-yearly_hazard) * mean_over_frailty(yearly_hazard, 0.6 * step_sd)
    merged = replace(_PLAIN, id="id", merge_rows=True)
    return Study(table, replace(merged, landmark=2), merged, 4, new, lambda _: truth)


def age_as_the_clock(rng: np.random.Generator) -> Study:
    """About 1,200 people who enter alive between 55 and 80, and are followed for 5 to 15 years."""

    def hazard_until(age: float | FloatArray) -> FloatArray:
        return np.asarray(0.25 * np.exp(0.09 * (age - 75)))

    born = draw_covariates(rng, 1500)
    age_at_death = 75 + np.log(rng.exponential(size=len(born)) / relative_risk(born) / 0.25) / 0.09
    entry = rng.uniform(55, 80, len(born))
    last_contact = entry + rng.uniform(5, 15, len(born))
    table = born.assign(
        entry=entry,
        time=np.minimum(age_at_death, last_contact),
        event=1 * (age_at_death <= last_contact),
    )[age_at_death > entry]
    new = draw_covariates(rng, N_NEW_PATIENTS)

    def truth(start: float) -> FloatArray:
        return np.exp(-relative_risk(new) * (hazard_until(80) - hazard_until(start)))

    return Study(table, replace(_PLAIN, entry="entry"), _PLAIN, 80, new, truth)


DESIGNS: dict[str, Callable[[np.random.Generator], Study]] = {
    "Case-cohort sample": case_cohort,
    "Survey weights that vary tenfold": survey,
    "400 pairs with a shared frailty": lambda rng: clusters(rng, 400, 2, 1.5),
    "8 centres of 250": lambda rng: clusters(rng, 8, 250, 0.5),
    "40 centres of 50": lambda rng: clusters(rng, 40, 50, 0.5),
    "Landmark, with a changing covariate": changing_covariate,
    "Age as the clock": age_as_the_clock,
}
