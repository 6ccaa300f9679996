"""From the smooth hazard and the trees' corrections to an estimate with limits.

The constants were settled by simulation; see "The blend" in docs/methods.md.
"""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.estimate import Estimate

WIDENING_ALONE = 1.2  # of the smooth hazard's SD, where no trees allow for what it misses
CORRECTION_SHARE = 0.15  # of the trees' correction, taken into the estimate
CORRECTION_AS_SD = 0.68  # of the correction, added on its own side
SPREAD_AS_SD = 0.13  # of the SD between trees, added on both
_LOWEST, _HIGHEST = 1e-300, 1 - 1e-12


class Parts(NamedTuple):
    """One value a patient, or a time."""

    hazard: FloatArray  # H, under the smooth hazard
    log_sd: FloatArray  # of log H
    correction: FloatArray
    spread: FloatArray


def _chance(log_hazard: FloatArray) -> FloatArray:
    return np.exp(-np.exp(log_hazard.clip(max=10))).clip(_LOWEST, _HIGHEST)


def _eased(room: FloatArray, step: FloatArray) -> FloatArray:
    """``room`` less ``step``, for a small step; but a large one never uses it all up."""
    return np.asarray(room * np.exp(-step / room.clip(min=1e-100)))


def _moved(chance: FloatArray, step: FloatArray) -> FloatArray:
    size = np.abs(step)
    moved = np.where(step <= 0, _eased(chance, size), 1 - _eased(1 - chance, size))
    return moved.clip(_LOWEST, _HIGHEST)


def blended_survival(hazard: FloatArray, correction: FloatArray) -> FloatArray:
    return _moved(_chance(np.log(hazard)), CORRECTION_SHARE * correction)


def blended_estimate(parts: Parts, z: float) -> Estimate:
    """A Wald interval for √H, stretched by the trees, above all towards their correction."""
    log_hazard, noise = np.log(parts.hazard), SPREAD_AS_SD * parts.spread
    smooth, survival = _chance(log_hazard), blended_survival(parts.hazard, parts.correction)
    half, limits = z * parts.log_sd / 2, []
    # 2 log(1 ± half) is the step in log H. Downwards its series stands in, to keep H positive.
    for side, step in ((-1, 2 * np.log1p(half)), (1, -2 * half - half**2)):
        wald = _chance(log_hazard + step)
        lean = CORRECTION_AS_SD * (side * parts.correction).clip(min=0)
        reach = np.abs(wald - smooth)
        stretch = np.sqrt(reach**2 + z**2 * (noise**2 + lean**2)) - reach
        limits.append(_moved(wald, side * stretch.clip(min=0)))
    sampling = smooth * parts.hazard.clip(max=1e3) * parts.log_sd
    variance = sampling**2 + noise**2 + (CORRECTION_AS_SD * parts.correction) ** 2 / 2
    lower, upper = np.minimum(limits[0], survival), np.maximum(limits[1], survival)
    return Estimate(
        survival, variance.clip(min=_LOWEST), lower, upper, np.full(len(survival), np.nan)
    )
