"""A cohort in which each covariate's effect on survival is known."""

import numpy as np
import pandas as pd

TAU = 1.0


def _rates(X):
    log_rates = (X.age - 60) / 18 - 0.7 * (X.treated == "yes") + 0.9 * np.tanh(X.marker)
    return 0.5 * np.exp(log_rates.to_numpy())


def known_cohort(rng, n):
    X = pd.DataFrame(
        {
            "noise": rng.normal(size=n),
            "age": rng.normal(60, 11, n).round(),
            "colour": rng.choice(["red", "green", "blue"], n),
            "treated": rng.choice(["yes", "no"], n),
            "marker": rng.normal(size=n),
        }
    )
    event, leaves = rng.exponential(1 / _rates(X)), rng.exponential(3, n)
    return X, pd.DataFrame({"time": np.minimum(event, leaves), "event": event < leaves})


def true_survival(X, time=TAU):
    return np.exp(-_rates(X) * time)


def true_contrast(X, name, contrast):
    with_value, with_reference = (
        X.assign(**{name: own}) for own in (contrast.value, contrast.reference)
    )
    return np.mean(true_survival(with_value) - true_survival(with_reference))
