"""A fitted Cox model as a reader wants it: hazard ratios, the equation, and its check."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, require_level
from ipcwvar.findings import Remedy
from ipcwvar.inputs.encoding import Category
from ipcwvar.inputs.training import Feature
from ipcwvar.lazy import lazy
from ipcwvar.models.cox.model import CoxFit
from ipcwvar.models.cox.regression import CoxRegression
from ipcwvar.models.cox.splines import RestrictedCubicSpline
from ipcwvar.models.fitted import FittedModel
from ipcwvar.variance.intervals import normal_quantile

_CAUSE_NAMES = ("event", "competing")


@dataclass(frozen=True, eq=False)
class CoxSummary:
    """The tables of a fitted Cox model."""

    fitted: FittedModel
    fit: CoxFit  # at the last horizon

    @classmethod
    def of(cls, fitted: FittedModel) -> "CoxSummary":
        """Return the summary. Refuse a model that has no hazard ratios."""
        fit = fitted.fits_to_everyone()[-1]
        if not isinstance(fit, CoxFit):
            raise InputError("Only the Cox model has hazard ratios.", Remedy.see("model"))
        return cls(fitted, fit)

    @property
    def cox(self) -> CoxRegression:
        """The regression, which all horizons share."""
        return self.fit.cox

    def hazard_ratios(self, level: float) -> pd.DataFrame:
        """Return the hazard ratios of the event, with Wald limits and p-values.

        The columns are covariate, comparison, hazard_ratio, lower, upper and p_value.
        """
        z = normal_quantile(require_level(level))
        cause = self.cox.causes[0]
        rows = []
        for position in dict.fromkeys(self._features_of_terms.tolist()):
            comparison, values = self._comparison(position)
            patients = np.zeros((2, len(self._columns)))
            patients[:, position] = values
            higher, lower = self.cox.terms_of(patients)
            log_ratio = (higher - lower) @ cause.coefficients
            se = np.sqrt((higher - lower) @ cause.covariance @ (higher - lower))
            with np.errstate(all="ignore"):  # a tiny unit gives an infinite ratio, and says so
                ratios = np.exp(log_ratio + np.array([0, -z, z]) * se)
                p_value = 2 * ndtr(-abs(log_ratio) / se)
            rows.append((self._columns[position].covariate, comparison, *ratios, p_value))
        names = ["covariate", "comparison", "hazard_ratio", "lower", "upper", "p_value"]
        return pd.DataFrame(rows, columns=names)

    @lazy
    def linear_predictor(self) -> pd.DataFrame:
        """The terms in the table's own units, with a column of coefficients for each cause."""
        design = self.cox.design
        n_features = len(self._columns)
        coefficients = np.array([cause.coefficients / design.sd for cause in self.cox.causes]).T
        rows = [("Constant", -design.mean @ coefficients)]
        by_term = dict(zip(design.kept.tolist(), coefficients, strict=True))
        rows += [(self._columns[term].name, by_term[term]) for term in by_term if term < n_features]

        first_term = n_features
        for position, spline in design.spline_bases.items():
            assert isinstance(spline, RestrictedCubicSpline)
            terms = range(first_term, first_term + spline.combinations.shape[1])
            of_terms = np.array([by_term.get(term, 0 * coefficients[0]) for term in terms])
            name = self._columns[position].name
            for knot, of_cube in zip(spline.knots, spline.combinations @ of_terms, strict=True):
                shift = f"{'−' if knot >= 0 else '+'} {abs(knot):.10g}"
                rows.append((f"max({name} {shift}, 0)³", of_cube))
            first_term = terms.stop
        table = pd.DataFrame([values for _, values in rows], columns=self._cause_names)
        return table.set_axis([name for name, _ in rows])

    @lazy
    def baseline_hazards(self) -> pd.DataFrame:
        """Each cause's cumulative hazard where its linear predictor is 0, by time.

        The times are the horizons, and with competing events also the steps between them.
        """
        baseline = self.cox.baseline_to(np.array(self.fitted.horizons))
        hazards = np.cumsum([steps.increases for steps in baseline.steps], axis=1).T
        return pd.DataFrame(hazards, baseline.ends, self._cause_names)

    @property
    def _cause_names(self) -> list[str]:
        return list(_CAUSE_NAMES[: len(self.cox.causes)])

    @property
    def _columns(self) -> tuple[Feature, ...]:
        return self.fitted.encoder.features

    @lazy
    def _features_of_terms(self) -> IntArray:
        return self.cox.design.features_of_terms(len(self._columns))

    def _comparison(self, position: int) -> tuple[str, FloatArray]:
        """Return what a feature's hazard ratio compares: in words, and as its two values."""
        column = self._columns[position]
        one_step = np.array([1.0, 0.0])
        if column.is_indicator:
            return "missing against known", one_step
        if position in self.cox.design.spline_bases:
            values = self.cox.training.features[:, position]
            quartiles = np.quantile(values, [0.75, 0.25], method="inverted_cdf")
            if not np.ptp(quartiles):
                quartiles = np.array([values.max(), values.min()])
            return f"{quartiles[0]:.6g} against {quartiles[1]:.6g}", quartiles
        covariates = {
            str(covariate.name): covariate for covariate in self.fitted.encoder.covariates
        }
        covariate = covariates[column.covariate]
        if not isinstance(covariate, Category):
            return "for each unit more", one_step
        with_a_term = {self._columns[feature].name for feature in self._features_of_terms}
        others = [
            level
            for level in covariate.levels.values()
            if f"{column.covariate} = {level}" not in with_a_term
        ]
        reference = others[0] if len(others) == 1 else "the other categories"
        level = column.name.removeprefix(f"{column.covariate} = ")
        return f"{level} against {reference}", one_step
