"""One patient's whole curve, with pointwise intervals and a simultaneous band."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.models.hazard.intervals import Parts
from ipcwvar.seeds import generator
from ipcwvar.variance.intervals import normal_quantile

if TYPE_CHECKING:
    from ipcwvar.models.hazard.fit import HazardFit

_DRAWS, _USUAL_TIMES = 4000, 48
# Early on, a band is so narrow that the constant hazard within a piece alone would make it miss.
_MARGIN = 0.16  # times z/√n; settled by simulation


def usual_times(horizons: Sequence[float]) -> FloatArray:
    return np.union1d(np.linspace(0, horizons[-1], _USUAL_TIMES + 1)[1:-1], horizons)


def hazard_curve(
    fits: Sequence["HazardFit"],
    patient: FloatArray,
    times: FloatArray,
    level: float,
    n_patients: int,
) -> pd.DataFrame:
    """At the fits' horizons it has the numbers of their intervals.

    Between those, the trees' part grows in step with the smooth hazard's incidence.
    """
    surface, horizons = fits[0].surface, np.array([own.tau for own in fits])
    grid = np.union1d(times, horizons)
    knots, x = np.searchsorted(grid, horizons), surface.scales(patient)
    hazards = surface.hazards(x)
    cumulative = surface.until(hazards, grid)
    errors = surface.errors(surface.gradients(hazards, cumulative.slopes))
    log_sd, incidence = np.linalg.norm(errors, axis=1), -np.expm1(-cumulative.hazard)
    of_trees = np.hstack([own.corrections(x) for own in fits])
    between = np.array(
        [
            np.interp(incidence, np.append(0, incidence[knots]), np.append(0, own))
            for own in of_trees
        ]
    )
    between[:, knots] = of_trees
    widening = np.interp(grid, horizons, [own.widening for own in fits])
    parts = Parts(cumulative.hazard, widening * log_sd, *between)
    z = normal_quantile(level)
    pointwise = fits[0].estimate(parts, z)
    band = fits[0].estimate(parts, max(_simultaneous_z(errors / log_sd[:, None], level), z))
    columns = {
        name: _falling(getattr(pointwise, name), knots) for name in ("survival", "lower", "upper")
    }
    margin = _MARGIN * z / np.sqrt(n_patients)
    lowest, highest = (
        np.maximum.accumulate(band.lower[::-1])[::-1],
        np.minimum.accumulate(band.upper),
    )
    columns["band_lower"] = np.minimum((lowest - margin).clip(min=0), columns["lower"])
    columns["band_upper"] = np.maximum((highest + margin).clip(max=1), columns["upper"])
    return pd.DataFrame({"time": grid} | columns)[np.isin(grid, times)].reset_index(drop=True)


def _simultaneous_z(loadings: FloatArray, level: float) -> float:
    """The quantile of the largest of the standardised errors over all times."""
    variances, axes = np.linalg.eigh(loadings @ loadings.T)
    draws = (
        generator(0, "band").normal(size=(_DRAWS, len(axes)))
        @ (axes * np.sqrt(variances.clip(min=0))).T
    )
    return float(np.quantile(np.abs(draws).max(axis=1), level))


def _falling(values: FloatArray, knots: IntArray) -> FloatArray:
    """Sorted at the horizons, as their intervals are, and kept between those values."""
    anchors = np.concatenate([[1], -np.sort(-values[knots]), [0]])
    after = np.searchsorted(knots, np.arange(len(values)))
    values = values.clip(anchors[after + 1], anchors[after])
    values[knots] = anchors[1:-1]
    return np.minimum.accumulate(values)
