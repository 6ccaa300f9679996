"""A cohort in which each covariate's effect on survival is known."""

import numpy as np
import pandas as pd

TAU = 1.0


def _hazard_rates(X):
    log_rates = (X.age - 60) / 18 - 0.7 * (X.treated == "yes") + 0.9 * np.tanh(X.marker)
    return 0.5 * np.exp(log_rates.to_numpy())


def known_cohort(rng, n):
    """Return covariates and outcomes. 'noise' and 'colour' have no effect."""
    X = pd.DataFrame(
        {
            "noise": rng.normal(size=n),
            "age": rng.normal(60, 11, n).round(),
            "colour": rng.choice(["red", "green", "blue"], n),
            "treated": rng.choice(["yes", "no"], n),
            "marker": rng.normal(size=n),
        }
    )
    event_time = rng.exponential(1 / _hazard_rates(X))
    censoring_time = rng.exponential(3, n)
    time = np.minimum(event_time, censoring_time)
    return X, pd.DataFrame({"time": time, "event": event_time < censoring_time})


def true_survival(X, time=TAU):
    """Return each patient's true probability of being event-free at ``time``."""
    return np.exp(-_hazard_rates(X) * time)


def true_contrast(X, name, contrast):
    """Return the true gain in mean survival, were all to have the value, not the reference."""
    with_value = X.assign(**{name: contrast.value})
    with_reference = X.assign(**{name: contrast.reference})
    return np.mean(true_survival(with_value) - true_survival(with_reference))
