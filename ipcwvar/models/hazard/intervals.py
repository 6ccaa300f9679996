"""From the smooth hazard and the trees' corrections to an estimate with limits.

The constants were settled by simulation; see "The blend" in docs/methods.md.
"""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.estimate import Estimate

WIDENING_ALONE = 1.3  # of the smooth hazard's SD, where no trees allow for what it misses
CORRECTION_SHARE = 0.15  # of the trees' correction, taken into the estimate
CORRECTION_IN_AVERAGES = 0.68  # of the mean correction, as one more error of an average
_SPREAD_BELOW, _SPREAD_ABOVE = 0.05, 0.15  # of the SD between trees, added on that side
_LEAST_LEAN, _WIDENING_BY_LEAN = 0.3, 0.15
_MOST_LOW_RISK_SHARE = 0.3
_LOWEST, _HIGHEST = 1e-300, 1 - 1e-12


class Parts(NamedTuple):
    """One value a patient, or a time."""

    hazard: FloatArray  # H, under the smooth hazard
    log_sd: FloatArray  # of log H
    correction: FloatArray
    spread: FloatArray
    lean: FloatArray  # an SD that is added on the side of its sign alone


def lean_share(held_out_score: float) -> float:
    """Of the trees' correction: the more, the better they predict rows that they have not seen."""
    return float(np.clip(0.5 + held_out_score / 4, _LEAST_LEAN, 1))


def widening_with_trees(held_out_score: float) -> float:
    return 1 + _WIDENING_BY_LEAN * (lean_share(held_out_score) - _LEAST_LEAN)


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


def _estimate(
    survival: FloatArray, variance: FloatArray, lower: FloatArray, upper: FloatArray
) -> Estimate:
    return Estimate(
        survival=survival,
        variance=variance.clip(min=_LOWEST),
        lower=np.minimum(lower, survival),
        upper=np.maximum(upper, survival),
        noise_share=np.full(len(survival), np.nan),
    )


def _sampling_variance(parts: Parts) -> FloatArray:
    return (_chance(np.log(parts.hazard)) * parts.hazard.clip(max=1e3) * parts.log_sd) ** 2


def _upper_limit(parts: Parts, z: float) -> FloatArray:
    """Wald's for √H. The series of 2 log(1 - half) stands in for it, to keep H positive."""
    half = z * parts.log_sd / 2
    return _chance(np.log(parts.hazard) - 2 * half - half**2)


def smooth_estimate(parts: Parts, z: float) -> Estimate:
    """The lower limit is Wald's for log H, since a smooth model tends to understate low risks."""
    log_hazard = np.log(parts.hazard)
    lower, upper = _chance(log_hazard + z * parts.log_sd), _upper_limit(parts, z)
    return _estimate(_chance(log_hazard), _sampling_variance(parts), lower, upper)


def blended_estimate(parts: Parts, z: float) -> Estimate:
    """A Wald interval for √H, stretched by the trees, above all towards their correction."""
    log_hazard = np.log(parts.hazard)
    smooth = _chance(log_hazard)

    def stretched(wald: FloatArray, side: int, variance: FloatArray) -> FloatArray:
        reach, variance = np.abs(wald - smooth), variance + (side * parts.lean).clip(min=0) ** 2
        return _moved(wald, side * (np.sqrt(reach**2 + z**2 * variance) - reach).clip(min=0))

    # A low risk that rests on few events is the likeliest to be understated.
    low_risk = parts.log_sd.clip(max=_MOST_LOW_RISK_SHARE) * smooth**4
    below = (_SPREAD_BELOW**2 + low_risk**2) * parts.spread**2
    above = (_SPREAD_ABOVE * parts.spread) ** 2
    return _estimate(
        blended_survival(parts.hazard, parts.correction),
        _sampling_variance(parts) + (below + above + parts.lean**2) / 2,
        stretched(_chance(log_hazard + 2 * np.log1p(z * parts.log_sd / 2)), -1, below),
        stretched(_upper_limit(parts, z), 1, above),
    )
