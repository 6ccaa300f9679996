"""A fitted smooth hazard: plain arrays, from which any patient's curve and its error follow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.lazy import lazy
from ipcwvar.models.hazard.predicting.cause import CauseHazard, Hazards
from ipcwvar.models.hazard.terms.covariates import Batch, CovariateModel
from ipcwvar.models.hazard.terms.features import INDICATOR, Levels
from ipcwvar.models.hazard.terms.timeline import Timeline
from ipcwvar.survival.incidence import competing_share, mean_hazard

_LARGEST_HAZARD = 600  # survival is then 0 to any reader, and exp(−H) still has digits


class Gradients(NamedTuple):
    """The gradients of some patients' log H in one cause's coefficients."""

    of_terms: FloatArray  # (patients, coefficients of b, f and h)
    of_rare_levels: csr_array
    of_new_levels: FloatArray  # (patients, categories): in effects of variance 1


class Outlook(NamedTuple):
    """What the smooth hazard says of some patients, each at one time."""

    hazard: FloatArray  # H: −log of the posterior mean of survival
    # The variances of log H:
    posterior_variance: FloatArray
    new_level_variance: FloatArray
    gap_variance: FloatArray  # over the likely values of the gaps
    copula_variance: FloatArray  # from the error in what those values are
    gradients: list[Gradients]  # for each cause and each spike


@dataclass(frozen=True)
class HazardSurface:
    """The hazard of each cause, over covariates and time."""

    covariates: CovariateModel
    timeline: Timeline
    hazards: tuple[CauseHazard, ...]  # the event's, any competing event's, then each spike's

    @property
    def causes(self) -> tuple[CauseHazard, ...]:
        """The hazards between the spikes: of the event, and of any competing one."""
        return self.hazards[: len(self.hazards) - len(self.timeline.spikes)]

    @lazy
    def telling_gaps(self) -> IntArray:
        """The covariates whose absence may move an estimate by itself."""
        features = self.covariates.feature_map.features[self.covariates.scales.columns]
        may_matter = np.any([hazard.may_matter(len(features)) for hazard in self.hazards], axis=0)
        return np.asarray(features[may_matter & (features[:, 1] == INDICATOR), 0])

    def competing_share(self, values: FloatArray, batch: Batch, tau: float) -> FloatArray:
        """Return, of such patients without the event by ``tau``, the share with a competing one."""
        levels = self.covariates.feature_map.levels_of(values[batch.patients])
        rates = [hazards.rates for hazards in self._hazards_of(batch, levels)]
        spans = self.timeline.spans(np.array([tau]))
        return batch.mean(competing_share(self.timeline.by_step(rates), spans))

    def _hazards_of(self, batch: Batch, levels: Levels) -> list[Hazards]:
        rare_levels = vstack([levels.rare] * batch.n_draws) if levels.rare.nnz else None
        return [hazard.hazards(batch.scaled, rare_levels) for hazard in self.hazards]

    def outlook(self, values: FloatArray, batch: Batch, times: FloatArray) -> Outlook:
        """Return the outlook of a batch of the patients with these values.

        There is one time for all, or a time for each.
        """
        values = values[batch.patients]
        levels = self.covariates.feature_map.levels_of(values)
        hazards = self._hazards_of(batch, levels)
        spans = self.timeline.spans(np.resize(times, batch.n_draws * len(values)))
        rates = [cause_hazards.rates for cause_hazards in hazards]
        cumulative = self.timeline.accumulate(rates, spans)

        hazard_by_draw = batch.by_draw(cumulative.hazard).clip(max=_LARGEST_HAZARD)
        draw_weights = _draw_weights(hazard_by_draw)[..., None]
        gradients = []
        variance = np.zeros(len(values))
        new_level_variance = np.zeros(len(values))
        baseline_variance = np.zeros(len(values))
        unknown_level_variance = np.zeros(len(values))
        for cause, cause_hazards, slopes in zip(
            self.hazards, hazards, cumulative.slopes, strict=True
        ):
            of_terms = cause.gradients(cause_hazards, draw_weights * batch.by_draw(slopes))
            of_baseline = of_terms[:, : slopes.shape[1]]
            of_level = of_baseline.sum(axis=1, keepdims=True)
            of_rare_levels = csr_array(levels.rare * of_level)
            of_new_levels = of_level * levels.is_new * np.sqrt(cause.level_variances)
            gradients.append(Gradients(of_terms, of_rare_levels, of_new_levels))
            variance += cause.covariance.variances_of(of_terms, of_rare_levels)
            new_level_variance += np.sum(of_new_levels**2, axis=1)
            baseline_variance += of_baseline**2 @ cause.baseline_variances
            unknown_level_variance += (of_level**2 * levels.chance_of_rare) @ cause.level_variances

        # exp(b) is the baseline's mean already, so only the rest of the variance is averaged over.
        averaged_variance = (variance - baseline_variance).clip(min=0)
        averaged_variance += new_level_variance + unknown_level_variance
        gap_variance = np.var(np.log(hazard_by_draw), axis=0) + unknown_level_variance
        return Outlook(
            hazard=mean_hazard(hazard_by_draw, np.sqrt(averaged_variance)),
            posterior_variance=variance,
            new_level_variance=new_level_variance,
            gap_variance=gap_variance,
            copula_variance=gap_variance * self.covariates.copula.estimation_error(values),
            gradients=gradients,
        )

    def loadings(self, outlook: Outlook, combinations: FloatArray) -> FloatArray:
        """Return the errors of a few sums of the outlook's log H, each row of ``combinations`` one.

        They are loadings on independent standard normals: a row's norm is its posterior SD.
        """
        loadings = []
        for cause, gradients in zip(self.hazards, outlook.gradients, strict=True):
            of_coefficients = np.hstack(
                [combinations @ gradients.of_terms, (gradients.of_rare_levels.T @ combinations.T).T]
            )
            loadings.append(cause.covariance.loadings(of_coefficients))
            loadings.append(combinations @ gradients.of_new_levels)
        return np.hstack(loadings)


def _draw_weights(hazard_by_draw: FloatArray) -> FloatArray:
    """Return the slope of log H, for the mean survival, in each draw's log H."""
    if len(hazard_by_draw) == 1:
        return np.ones_like(hazard_by_draw)
    hazard = mean_hazard(hazard_by_draw, np.zeros(hazard_by_draw.shape[1]))
    return np.asarray(
        hazard_by_draw / hazard * np.exp(hazard - hazard_by_draw) / len(hazard_by_draw)
    )
