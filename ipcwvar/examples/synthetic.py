"""A made-up kidney transplant registry with the columns of the thesis's Table 4.1.

No real patient is in it. Its distributions and effects are invented; only its size and its shares
censored and with events at three years follow the thesis.
"""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ipcwvar.seeds import generator

ROWS = 15_786
HORIZON = 1095
_CENSORED, _EVENTS = 0.1963, 0.1869
_SHAPE = 0.6  # grafts fail most often soon after the operation
_LONGEST_FOLLOW_UP = 3652


def _covariates(rng: np.random.Generator, size: int) -> pd.DataFrame:
    def chance(probability: float | pd.Series) -> np.ndarray:
        return np.asarray(rng.random(size) < probability)

    def body(male: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        height = rng.normal(165 + 13 * male, 7).round()
        return height, (rng.lognormal(np.log(25.5), 0.15, size) * (height / 100) ** 2).round()

    donor_age = (15 + 75 * rng.beta(3.2, 2.9, size)).round()
    donor_male, recipient_male = chance(0.53), chance(0.63)
    (donor_height, donor_weight), (height, weight) = body(donor_male), body(recipient_male)
    return pd.DataFrame(
        {
            "donor_age_years": donor_age,
            "donor_sex": donor_male,
            "donor_height_cm": donor_height,
            "donor_weight_kg": donor_weight,
            "donor_creatinin_umol_per_l": rng.lognormal(np.log(78), 0.45, size).round(1),
            "donor_diabetes": chance(donor_age / 600),
            "donor_hypertension": chance(donor_age / 140),
            "donor_smoking": chance(0.33),
            "donor_hcv": chance(0.01),
            "recipient_age_years": rng.normal(27 + 0.5 * donor_age, 10).clip(18, 84).round(2),
            "recipient_sex": recipient_male,
            "recipient_height_cm": height,
            "recipient_weight_kg": weight,
            "recipient_bloodtransfusion": chance(0.3),
            "recipient_dialysis_years": rng.gamma(3.5, 1.7, size).round(2),
            "recipient_hcv": chance(0.04),
            "recipient_pra": chance(0.12),
            "transplant_cold_ischemia_time_min": rng.gamma(7, 110, size).round(),
            "destination": rng.choice(
                ["Regional", "National", "Abroad"], size, p=[0.6, 0.27, 0.13]
            ),
        }
    )


def _log_risk(x: pd.DataFrame) -> np.ndarray:
    bmi = x.recipient_weight_kg / (x.recipient_height_cm / 100) ** 2
    return np.asarray(
        0.016 * (x.donor_age_years - 55)
        + 0.035 * np.maximum(x.recipient_age_years - 50, 0)
        + 0.05 * np.maximum(bmi - 27, 0)
        + 0.045 * x.recipient_dialysis_years
        + 0.2 * np.log(x.donor_creatinin_umol_per_l / 78)
        + 0.0003 * x.transplant_cold_ischemia_time_min * (1 + (x.donor_age_years > 65))
        + 0.25 * x.donor_diabetes
        + 0.1 * x.donor_hypertension
        + 0.15 * x.recipient_bloodtransfusion
        + 0.35 * x.recipient_hcv
        + 0.3 * x.recipient_pra
    )


def synthetic_registry(size: int = ROWS) -> pd.DataFrame:
    rng = generator(0, "registry")
    table = _covariates(rng, size)
    event = (rng.standard_exponential(size) / np.exp(_log_risk(table))) ** (1 / _SHAPE)
    censoring = rng.standard_exponential(size)

    def share_first(own: np.ndarray, scale: float, other: np.ndarray) -> float:
        return float(np.mean(own * scale < np.minimum(other, HORIZON)))

    event_scale = censoring_scale = 1e4
    for _ in range(6):  # each scale moves the other's share a little
        others = censoring * censoring_scale
        event_scale = brentq(lambda s, o=others: share_first(event, s, o) - _EVENTS, 1, 1e9)
        others = event * event_scale
        censoring_scale = brentq(
            lambda s, o=others: share_first(censoring, s, o) - _CENSORED, 1, 1e9
        )
    event, censoring = (
        event * event_scale,
        np.minimum(censoring * censoring_scale, _LONGEST_FOLLOW_UP),
    )
    table.insert(0, "time", np.ceil(np.minimum(event, censoring)))
    table.insert(1, "event", event <= censoring)
    return table
