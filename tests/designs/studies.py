"""Small tables with a study design, and their plain Kaplan-Meier estimate by lifelines."""

import warnings

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter

TAU = 1095
PLAIN = f"--time days --event status --tau {TAU}"


def cohort(n=200, seed=0):
    """Return patients whose hazard rises with age, and is higher in men."""
    rng = np.random.default_rng(seed)
    age = rng.normal(60, 10, n).round(1)
    sex = rng.choice(["F", "M"], n)
    event_time = np.ceil(rng.exponential(2500 / np.exp((age - 60) / 15 + 0.5 * (sex == "M"))))
    censoring_time = np.ceil(rng.uniform(300, 4000, n))
    days = np.minimum(event_time, censoring_time).astype(int)
    status = 1 * (event_time <= censoring_time)
    return pd.DataFrame({"age": age, "sex": sex, "days": days, "status": status})


def with_every_design(table):
    """Return the table with a column for each design, which a command may name or exclude."""
    row = np.arange(len(table))
    return table.assign(
        sampling_weight=np.where(table.status == 1, 1, 3.5),
        freq=1 + row % 3,
        family=[f"F{rank // 4}" for rank in table.days.rank(method="first").astype(int)],
        entered=(table.days * (row % 4) // 5),
    )


def kaplan_meier(table, tau=TAU, **options):
    with warnings.catch_warnings(action="ignore"):  # of its variance under weights
        return KaplanMeierFitter().fit(table.days, table.status, **options).predict(tau)
