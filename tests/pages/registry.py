"""A registry's table with a status of three values, a leak and a sampling weight."""

import numpy as np
import pandas as pd
from lifelines import AalenJohansenFitter


def registry(n=400):
    """Return the table. 'marker' is measured after the event, in a way that no rule can see."""
    rng = np.random.default_rng(0)
    age = rng.normal(60, 10, n)
    smoker = rng.integers(0, 2, n)
    event_time = rng.exponential(1500 * np.exp(-0.015 * (age - 60) - 0.2 * smoker))
    times = np.array([rng.uniform(300, 3000, n), event_time, rng.exponential(4000, n)])
    status = times.argmin(axis=0)
    return pd.DataFrame(
        {
            "id": [f"R{row:03d}" for row in range(n)],
            "days": times.min(axis=0).round(3),
            "status": status,
            "age": age,
            "smoker": smoker,
            "stage": rng.choice(["I", "II", "III", None], n),
            "marker": (rng.normal(0, 1, n) + 1.6 * (status == 1)).round(2),
            "sampling_weight": rng.choice([1.0, 2.5], n),
            "registry": "North",
        }
    )


def cumulative_incidence(table, tau):
    """Return lifelines' weighted cumulative incidence of status 1."""
    fitter = AalenJohansenFitter(calculate_variance=False)
    whole_weights = (2 * table.sampling_weight).astype(int)  # lifelines warns of any others
    fitter.fit(table.days, table.status, event_of_interest=1, weights=whole_weights)
    return fitter.cumulative_density_.loc[:tau].iloc[-1, 0]
