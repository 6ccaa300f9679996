"""The Cox model, its fit at one horizon, and its intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.bands import curve_with_band, root_of, usual_times
from ipcwvar.models.cox.proportionality import OVERALL, proportional_hazards_check
from ipcwvar.models.cox.regression import Baseline, CoxRegression, Outlook
from ipcwvar.models.estimate import Average, Estimate, Method
from ipcwvar.models.model import Abilities, Fit, Model
from ipcwvar.models.regression.design import SPLINES
from ipcwvar.threads import single_threaded_blas
from ipcwvar.variance.intervals import normal_quantile

DELTA = "cox-delta"
SANDWICH = "cox-sandwich"

_NOTABLY_WIDER = 1.1  # the sandwich's standard error over the delta method's
_NOTABLE_SHARE = 0.25  # of the patients
_MOST_PATIENTS_COMPARED = 2000
_UNLIKELY_IF_PROPORTIONAL = 0.01  # a p-value
# Before the first event the intervals have no width, though the risk may be about 3 / patients.
_BAND_MARGIN_IN_PATIENTS = 1.5  # times z
_LARGEST_LOG_FACTOR = 50


def _delta(prediction: "CoxPrediction", level: float) -> Estimate:
    return prediction.estimate(prediction.fit.baseline.delta_covariance, level)


def _sandwich(prediction: "CoxPrediction", level: float) -> Estimate:
    return prediction.estimate(prediction.fit.baseline.sandwich_covariance, level)


@dataclass(frozen=True)
class Cox(Model):
    """Cox's proportional hazards model, with Efron's rule for ties."""

    name = "cox"
    label = "Cox model"
    sources = "Cox, 1972; Efron, 1977"
    explanation = (
        "Proportional hazards: each covariate multiplies the hazard by the same factor at all"
        " times."
    )
    methods: ClassVar = {
        DELTA: Method(
            "Delta method (Cox)",
            "A Wald interval for the log of the cumulative hazard, as R's survfit gives it.",
            _delta,
            in_a_paper="Wald intervals for the log cumulative hazard, by the delta method",
        ),
        SANDWICH: Method(
            "Sandwich (Cox)",
            "The same, but the baseline's variance allows for sampling weights and clusters too.",
            _sandwich,
            in_a_paper=(
                "Wald intervals for the log cumulative hazard, with a sandwich variance of the"
                " coefficients and the baseline hazard"
            ),
        ),
    }
    options = (SPLINES,)
    abilities = Abilities(
        competing_events=True,
        delayed_entry=True,
        sampling=True,
        curves=True,
        hazard_ratios=True,
        in_sample=True,
        light=True,
    )
    if_no_interval = "choose a later horizon"

    splines: bool = False

    @property
    def holds_out(self) -> bool:
        """False: training patients are predicted by the fit to everyone."""
        return False

    @property
    def description(self) -> str:
        return f"{self.label} with splines" if self.splines else self.label

    @property
    def in_a_paper(self) -> str:
        effects = "restricted cubic splines for" if self.splines else "linear effects of"
        return (
            f"a Cox proportional hazards model with {effects} continuous covariates, and Efron's"
            " approximation for ties"
        )

    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> Fit:
        return self.fit_horizons(training, [training.tau], seed)[0]

    def fit_horizons(
        self,
        training: Training,
        horizons: Sequence[float],
        seed: int,
        only_for: FloatArray | None = None,
    ) -> list[Fit]:
        with single_threaded_blas():
            cox = CoxRegression.fit(training, splines=self.splines)
        return [CoxFit(cox, tau) for tau in horizons]


@dataclass(frozen=True, eq=False)
class CoxFit(Fit):
    """A Cox regression at one horizon."""

    cox: CoxRegression
    tau: float

    @lazy
    def baseline(self) -> Baseline:
        """The baseline hazards up to the horizon."""
        return self.cox.baseline_to(np.array([self.tau]))

    @lazy
    def proportional_hazards(self) -> pd.DataFrame:
        """The check of proportional hazards, by covariate and overall."""
        return proportional_hazards_check(self.cox)

    @property
    def findings(self) -> tuple[Finding, ...]:
        findings = [finding for cause in self.cox.causes for finding in cause.regression.findings]
        return tuple(dict.fromkeys(findings))

    def doubts(self, method: str) -> tuple[Finding, ...]:
        if method == DELTA and self._sandwich_is_wider:
            return (_TOO_NARROW, *self._about_proportional_hazards)
        return self._about_proportional_hazards

    @property
    def settings(self) -> dict[str, object]:
        return {"Coefficients": len(self.cox.design.kept)}

    def predict(self, features: FloatArray) -> "CoxPrediction":
        outlook = self.baseline.outlook(self.cox.terms_of(features), np.array([self.tau]))
        return CoxPrediction(self, outlook)

    def competing_share(self, features: FloatArray) -> FloatArray:
        return self.baseline.competing_share(self.cox.terms_of(features))

    def average(self, features: FloatArray) -> Average:
        hazard, gradients = self.predict(features).outlook
        gradient = -(hazard * np.exp(-hazard)) @ gradients / len(features)
        is_simple = self.cox.training.outcome.is_simple_sample
        baseline = self.baseline
        covariance = baseline.delta_covariance if is_simple else baseline.sandwich_covariance
        return Average(float(np.exp(-hazard).mean()), gradient @ root_of(covariance))

    @classmethod
    def curve(
        cls,
        fits: Sequence[Self],
        patient: FloatArray,
        times: FloatArray | None,
        level: float,
        n_patients: int,
        method: str,
    ) -> pd.DataFrame:
        cox = fits[0].cox
        horizons = [fit.tau for fit in fits]
        if times is None:
            times = usual_times(horizons, cox.training.outcome.landmark)
        grid = np.union1d(times, horizons)
        baseline = cox.baseline_to(grid)
        terms = cox.terms_of(patient).repeat(len(grid), axis=0)
        hazard, gradients = baseline.outlook(terms, grid)
        covariance = baseline.delta_covariance if method == DELTA else baseline.sandwich_covariance
        loadings = gradients @ root_of(covariance)
        log_sds = np.linalg.norm(loadings, axis=1)
        curve = curve_with_band(
            grid,
            horizons,
            lambda z: _estimate(hazard, log_sds, z),
            loadings,
            level,
            _BAND_MARGIN_IN_PATIENTS / n_patients,
        )
        return curve[np.isin(grid, times)].reset_index(drop=True)

    @lazy
    def _sandwich_is_wider(self) -> bool:
        training = self.cox.training
        if training.outcome.is_simple_sample:
            return False
        prediction = self.predict(
            training.features[:: 1 + len(training) // _MOST_PATIENTS_COMPARED]
        )
        by_sandwich = prediction.log_sds(self.baseline.sandwich_covariance)
        by_delta = prediction.log_sds(self.baseline.delta_covariance)
        return bool(np.mean(by_sandwich > _NOTABLY_WIDER * by_delta) > _NOTABLE_SHARE)

    @lazy
    def _about_proportional_hazards(self) -> tuple[Finding, ...]:
        p_values = self.proportional_hazards.set_index("covariate").p_value
        if not p_values.iloc[-1] < _UNLIKELY_IF_PROPORTIONAL:
            return ()
        sentence = (
            "The hazards are not proportional: the effects change with time, most clearly that of"
            f" '{p_values.drop(OVERALL).idxmin()}'. The intervals do not allow for that, and the"
            " blend's do."
        )
        remedy = Remedy.setting("Use the blend", model="blend")
        return (Finding("not proportional", sentence, (remedy,), Severity.NOTE),)


_TOO_NARROW = Finding(
    "baseline variance",
    "These intervals are too narrow for many patients. As in R's survfit, they allow for weights"
    " and clusters in the coefficients, but not in the baseline hazard. The sandwich allows for"
    " both.",
    (Remedy.setting("Use the sandwich", method=SANDWICH),),
    note=f"the method '{SANDWICH}' gives a safer interval for this design",
)


@dataclass(frozen=True)
class CoxPrediction:
    """Some patients under a `CoxFit`."""

    fit: CoxFit
    outlook: Outlook

    @property
    def survival(self) -> FloatArray:
        """Each patient's probability of being event-free at the horizon."""
        return np.exp(-self.outlook.hazard)

    def log_sds(self, covariance: FloatArray) -> FloatArray:
        """Return the SD of each patient's log H, under a covariance of the fit's `Baseline`."""
        gradients = self.outlook.gradients
        return np.sqrt(np.sum(gradients @ covariance * gradients, axis=1).clip(min=0))

    def estimate(self, covariance: FloatArray, level: float) -> Estimate:
        """Return the estimates, with no interval before the first event."""
        estimate = _estimate(self.outlook.hazard, self.log_sds(covariance), normal_quantile(level))
        blank = np.where(estimate.variance > 0, 0, np.nan)
        return replace(estimate, lower=estimate.lower + blank, upper=estimate.upper + blank)


def _estimate(hazard: FloatArray, log_sds: FloatArray, z: float) -> Estimate:
    """Return exp(−H), with limits ``z`` SDs of log H away."""
    survival = np.exp(-hazard)
    factors = np.exp((z * log_sds).clip(max=_LARGEST_LOG_FACTOR))
    variance = (survival * hazard * log_sds) ** 2
    return Estimate(
        survival=survival,
        variance=np.where(log_sds > 0, variance.clip(min=np.finfo(float).tiny), 0),
        lower=np.exp(-hazard * factors),
        upper=np.exp(-hazard / factors),
        noise_share=np.full(len(hazard), np.nan),
    )
