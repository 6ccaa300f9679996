"""The training patients of a smooth hazard, and the likelihood and priors of any terms for them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.lazy import lazy
from ipcwvar.models.hazard import constants
from ipcwvar.models.hazard.fitting.likelihood import PoissonLikelihood
from ipcwvar.models.hazard.fitting.posterior import Posterior
from ipcwvar.models.hazard.fitting.priors import Group, Priors, groups_of
from ipcwvar.models.hazard.terms.covariates import Batch, CovariateModel
from ipcwvar.models.hazard.terms.features import INDICATOR, VALUE, Levels
from ipcwvar.models.hazard.terms.pieces import Pieces
from ipcwvar.models.hazard.terms.scales import Scaled
from ipcwvar.models.hazard.terms.terms import Terms, as_matrix
from ipcwvar.progress import advance

_NEGLIGIBLE_GAP_VARIANCE = 1e-6


class MainEffects(NamedTuple):
    """What the additive fit found, which tells how much a patient's gaps matter."""

    coefficients: FloatArray  # of its constant terms, which are the first of the full fit's
    level_variances: FloatArray  # for each category


@dataclass(frozen=True)
class TrainingPatients:
    """The training patients' scaled features, levels and time at risk, which all causes share."""

    covariates: CovariateModel
    batches: list[Batch]
    levels: Levels
    pieces: Pieces

    def __len__(self) -> int:
        return len(self.pieces.exposure)

    @lazy
    def nobody(self) -> Scaled:
        """The scaled features without any row: enough to list the terms."""
        return Scaled(*np.empty((3, 0, len(self.covariates.scales))))

    @lazy
    def is_indicator(self) -> BoolArray:
        """Which of the scaled features say that a value is missing."""
        covariates = self.covariates
        return np.asarray(
            covariates.feature_map.features[covariates.scales.columns, 1] == INDICATOR
        )

    def mean_of(self, scale: str) -> FloatArray:
        """Return the features on one scale of `Scaled`, with their gaps averaged over."""
        means = np.empty((len(self), len(self.covariates.scales)), np.float32)
        for batch in self.batches:
            advance()
            means[batch.patients] = batch.mean(getattr(batch.scaled, scale))
        return means

    def likelihood(
        self, terms: Terms, event: BoolArray, main_effects: MainEffects | None = None
    ) -> tuple[PoissonLikelihood, FloatArray]:
        """Return the likelihood of the centred terms, and the means that they were centred by.

        Without ``main_effects``, it ignores what gaps leave unknown.
        """
        n_constant, n_varying = terms.count(len(self.covariates.scales))
        constant_terms = np.empty((len(self), n_constant), np.float32)
        time_varying_terms = np.empty((len(self), n_varying))
        gap_variances = np.zeros(len(self))
        for batch in self.batches:
            advance()
            constant_by_draw = as_matrix(terms.constant_terms(batch.scaled), np.float32)
            varying_by_draw = as_matrix(terms.time_varying_terms(batch.scaled))
            constant_terms[batch.patients] = batch.mean(constant_by_draw)
            time_varying_terms[batch.patients] = batch.mean(varying_by_draw)
            if main_effects and batch.n_draws > 1:
                coefficients = main_effects.coefficients.astype(np.float32)
                effects = constant_by_draw[:, : len(coefficients)] @ coefficients
                gap_variances[batch.patients] = batch.by_draw(effects).var(axis=0)
        if main_effects:
            gap_variances += self.levels.chance_of_rare @ main_effects.level_variances
        gap_variances[gap_variances < _NEGLIGIBLE_GAP_VARIANCE] = 0

        centre = constant_terms.mean(axis=0, dtype=np.float64).astype(np.float32)
        constant_terms -= centre
        likelihood = PoissonLikelihood(
            constant_terms=constant_terms,
            time_varying_terms=time_varying_terms,
            rare_levels=self.levels.rare,
            n_diagonal=self.covariates.feature_map.n_levels_of_largest_category,
            gap_variances=gap_variances,
            pieces=self.pieces,
            event=event,
        )
        return likelihood, centre.astype(np.float64)

    def priors(self, terms: Terms, is_active: BoolArray) -> Priors:
        """Return the priors of these terms and of the rare levels, before the data speak."""
        feature_map = self.covariates.feature_map
        blocks = [*terms.constant_terms(self.nobody), *terms.time_varying_terms(self.nobody)]
        groups = list(groups_of(blocks, is_active))
        with_slope = terms.features_with_a_slope(len(is_active))  # their groups come first
        for position in np.flatnonzero(self.is_indicator[with_slope]):
            groups[position] = Group("gap", 1)
        ordered = feature_map.categories[feature_map.is_ordered]
        for covariate, n_levels in feature_map.rare_categories.items():
            groups.append(Group("ordered level" if covariate in ordered else "level", n_levels))
        return Priors.of(groups)

    def level_variances(self, terms: Terms, posterior: Posterior) -> FloatArray:
        """Return the variance of a new level's effect, for each category."""
        feature_map = self.covariates.feature_map
        group_variances = posterior.priors.variances
        with_slope = terms.features_with_a_slope(len(self.covariates.scales))
        by_covariate = {}

        # Two levels that lie 2β apart are as two draws of variance 2β².
        slopes = slice(len(self.pieces), len(self.pieces) + len(with_slope))
        squares = posterior.coefficients[slopes] ** 2 + posterior.covariance.variances()[slopes]
        features = feature_map.features[self.covariates.scales.columns[with_slope]]
        for (covariate, holds), square in zip(features.tolist(), squares, strict=True):
            if holds == VALUE:
                by_covariate[covariate] = 2 * square

        # With more levels, the prior has the variance. The groups of dummies follow those of the
        # slopes, and the rare levels' come last.
        of_dummies = group_variances[len(with_slope) :]
        by_covariate.update(zip(terms.dummies_by_category, of_dummies, strict=False))
        of_rare_levels = group_variances[len(group_variances) - len(feature_map.rare_categories) :]
        by_covariate.update(zip(feature_map.rare_categories, of_rare_levels, strict=True))

        typical = constants.PRIOR_SDS["level"] ** 2  # for a category with one level
        variances = [by_covariate.get(covariate, typical) for covariate in feature_map.categories]
        return np.array(variances, np.float64)
