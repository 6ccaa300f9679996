"""A made-up kidney transplant registry with the columns of the thesis's Table 4.1.

No real patient is in it. Its distributions and effects are invented; only its size and its shares
censored and with events at three years follow the thesis.
"""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.seeds import generator

# From the thesis. The shares are of all patients, before the horizon.
ROWS = 15_786
HORIZON = 1095  # days
_CENSORED_SHARE = 0.1963
_EVENT_SHARE = 0.1869

_WEIBULL_SHAPE = 0.6  # grafts fail most often soon after the operation
_LONGEST_FOLLOW_UP = 3652  # ten years
# The search for the scales, in days, that give the two shares.
_FIRST_SCALE = 1e4
_SCALE_RANGE = (1, 1e9)
_SEARCH_ROUNDS = 6


def synthetic_registry(size: int = ROWS) -> pd.DataFrame:
    """Return ``size`` made-up patients, the same each time: time in days, event, covariates."""
    rng = generator(0, "registry")
    table = _draw_covariates(rng, size)
    relative_hazard = np.exp(_log_relative_hazard(table))
    unscaled_event_time = (rng.standard_exponential(size) / relative_hazard) ** (1 / _WEIBULL_SHAPE)
    unscaled_censoring_time = rng.standard_exponential(size)

    censoring_time: FloatArray = unscaled_censoring_time * _FIRST_SCALE
    for _ in range(_SEARCH_ROUNDS):  # each scale moves the other's share a little
        event_time = _scaled_to_share(unscaled_event_time, censoring_time, _EVENT_SHARE)
        censoring_time = _scaled_to_share(unscaled_censoring_time, event_time, _CENSORED_SHARE)
    censoring_time = np.minimum(censoring_time, _LONGEST_FOLLOW_UP)

    table.insert(0, "time", np.ceil(np.minimum(event_time, censoring_time)))
    table.insert(1, "event", event_time <= censoring_time)
    return table


def _scaled_to_share(times: FloatArray, competing_times: FloatArray, share: float) -> FloatArray:
    """Return the times, scaled so that ``share`` precede the competing time and the horizon."""
    end_of_observation = np.minimum(competing_times, HORIZON)

    def excess_share(scale: float) -> float:
        return float(np.mean(times * scale < end_of_observation)) - share

    return times * brentq(excess_share, *_SCALE_RANGE)


def _draw_covariates(rng: np.random.Generator, size: int) -> pd.DataFrame:
    def bernoulli(probability: float | FloatArray) -> BoolArray:
        return np.asarray(rng.random(size) < probability)

    def height_and_weight(is_male: BoolArray) -> tuple[FloatArray, FloatArray]:
        height = rng.normal(165 + 13 * is_male, 7).round()
        bmi = rng.lognormal(np.log(25.5), 0.15, size)
        weight = (bmi * (height / 100) ** 2).round()
        return height, weight

    donor_age = (15 + 75 * rng.beta(3.2, 2.9, size)).round()
    donor_male = bernoulli(0.53)
    recipient_male = bernoulli(0.63)
    donor_height, donor_weight = height_and_weight(donor_male)
    recipient_height, recipient_weight = height_and_weight(recipient_male)
    return pd.DataFrame(
        {
            "donor_age_years": donor_age,
            "donor_sex": donor_male,
            "donor_height_cm": donor_height,
            "donor_weight_kg": donor_weight,
            "donor_creatinin_umol_per_l": rng.lognormal(np.log(78), 0.45, size).round(1),
            "donor_diabetes": bernoulli(donor_age / 600),
            "donor_hypertension": bernoulli(donor_age / 140),
            "donor_smoking": bernoulli(0.33),
            "donor_hcv": bernoulli(0.01),
            "recipient_age_years": rng.normal(27 + 0.5 * donor_age, 10).clip(18, 84).round(2),
            "recipient_sex": recipient_male,
            "recipient_height_cm": recipient_height,
            "recipient_weight_kg": recipient_weight,
            "recipient_bloodtransfusion": bernoulli(0.3),
            "recipient_dialysis_years": rng.gamma(3.5, 1.7, size).round(2),
            "recipient_hcv": bernoulli(0.04),
            "recipient_pra": bernoulli(0.12),
            "transplant_cold_ischemia_time_min": rng.gamma(7, 110, size).round(),
            "destination": rng.choice(
                ["Regional", "National", "Abroad"], size, p=[0.6, 0.27, 0.13]
            ),
        }
    )


def _log_relative_hazard(patients: pd.DataFrame) -> FloatArray:
    bmi = patients.recipient_weight_kg / (patients.recipient_height_cm / 100) ** 2
    has_old_donor = patients.donor_age_years > 65
    return np.asarray(
        0.016 * (patients.donor_age_years - 55)
        + 0.035 * np.maximum(patients.recipient_age_years - 50, 0)
        + 0.05 * np.maximum(bmi - 27, 0)
        + 0.045 * patients.recipient_dialysis_years
        + 0.2 * np.log(patients.donor_creatinin_umol_per_l / 78)
        + 0.0003 * patients.transplant_cold_ischemia_time_min * (1 + has_old_donor)
        + 0.25 * patients.donor_diabetes
        + 0.1 * patients.donor_hypertension
        + 0.15 * patients.recipient_bloodtransfusion
        + 0.35 * patients.recipient_hcv
        + 0.3 * patients.recipient_pra
    )
