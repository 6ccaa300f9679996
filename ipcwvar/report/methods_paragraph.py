"""How an analysis was done, in a paragraph."""

from collections.abc import Iterator

import numpy as np

from ipcwvar.analysis.quality import FOLDS
from ipcwvar.analysis.run import Analysis
from ipcwvar.errors import counted
from ipcwvar.inputs.coding import Coding
from ipcwvar.models.hazard.predicting.fit import SPIKES
from ipcwvar.models.predictions import Predictions
from ipcwvar.version import __version__
from ipcwvar.wording import percent

_WEIGHT_SOURCES = {
    "kaplan-meier": (
        "the Kaplan-Meier curve of censoring, which assumes that censoring is independent of the"
        " outcome"
    ),
    "cox": (
        "a Cox model of censoring, which assumes that censoring is independent of the outcome given"
        " the covariates"
    ),
}
_GAP_METHODS = {
    Coding.FEATURES: "Missing covariates were filled with the median or the most common category.",
    Coding.VALUES: (
        "Missing covariates were averaged over, given the patient's other covariates, under a"
        " Gaussian copula; those patients' intervals are for the probability given what is known."
    ),
}
_MEASURES = (
    "the Brier score (Gerds and Schumacher, 2006), the time-dependent AUC (Blanche et al., 2013),"
    " the concordance index (Uno et al., 2011), calibration (McLernon et al., 2023) and net"
    " benefit (Vickers et al., 2008); their intervals came from influence functions"
)
VALIDATION_METHODS = f"Predictions were assessed with {_MEASURES}."


def methods_paragraph(analysis: Analysis, predictions: Predictions) -> str:
    """Return the methods of an analysis, with sources, as a paper would state them."""
    return " ".join(_sentences(analysis, predictions))


def _sentences(analysis: Analysis, predictions: Predictions) -> Iterator[str]:
    fitted = analysis.fitted
    training = analysis.training
    outcome = training.outcome
    model = predictions.model
    horizons = fitted.horizon_phrase(*fitted.horizons)
    state = "without the event of interest" if outcome.has_competing else "event-free"
    yield (
        f"We estimated the probability of being {state} at {horizons} from"
        f" {len(training):,} patients, of whom {fitted.profile.events:,} had the event, with"
        f" {counted(len(fitted.encoder.names), 'covariate')}, using ipcwvar {__version__}."
    )
    if outcome.has_competing:
        yield (
            "This is one minus the cumulative incidence (Aalen and Johansen, 1978), and so includes"
            " patients who had a competing event first."
        )
    yield from _about_the_design(analysis)
    yield f"We fitted {model.in_a_paper} ({model.sources})."
    if n_trees := model.abilities.stages and predictions.settings.get("Trees (B)"):
        yield f"Each forest had {n_trees} trees."
    if spikes := predictions.settings.get(SPIKES):
        yield f"The times at which events piled up ({spikes}) each had a hazard model of their own."
    if model.abilities.weights:
        source = _WEIGHT_SOURCES[training.censoring_model]
        yield f"Inverse probability of censoring weights came from {source}."
    else:
        yield "Censoring was assumed to be independent of the outcome given the covariates."
    if model.abilities.hazard_ratios:
        yield "Proportional hazards were checked by a score test (Grambsch and Therneau, 1994)."
    if fitted.tuning:
        yield fitted.tuning.description
    yield f"The {percent(predictions.level)} confidence intervals were {_intervals(predictions)}."
    if fitted.is_cross_fitted:
        unit = "patient" if outcome.cluster is None else "cluster"
        yield (
            f"Each {unit} was predicted by a model fitted without them, by {fitted.n_folds}-fold"
            " cross-fitting."
        )
    else:
        yield "All patients were predicted by the model fitted to the whole cohort."
    if np.isfinite(predictions.noise_share):
        yield (
            f"Monte Carlo error made up {predictions.noise_share:.0%} of the median patient's"
            " standard error."
        )
    if analysis.cohort.patients.covariates.isna().any(axis=None):
        yield _GAP_METHODS[fitted.coding]
    n_folds = FOLDS if fitted.folds is None else int(fitted.folds.max()) + 1
    yield f"Predictions were assessed by {n_folds}-fold cross-validation, with {_MEASURES}."


def _intervals(predictions: Predictions) -> str:
    """Return how the intervals were made, to follow "The confidence intervals were"."""
    method = predictions.model.methods[predictions.method]
    if method.in_a_paper:
        return method.in_a_paper
    remark = predictions.model.method_remark(predictions.method)
    name = f"{method.full_name} ({method.label})" if method.full_name else method.label.lower()
    return f"based on standard errors from the {name}" + (f" ({remark})" if remark else "")


def _about_the_design(analysis: Analysis) -> Iterator[str]:
    outcome = analysis.training.outcome
    columns = analysis.cohort.columns
    if outcome.landmark:
        landmark = analysis.fitted.phrase(outcome.landmark)
        yield f"Only patients followed beyond {landmark} were analysed (van Houwelingen, 2007)."
    if columns.landmark and columns.merge_rows:
        yield "Each covariate took its last value known by then."
    if outcome.entry is not None:
        yield "Each patient counted as at risk only from their time of entry."
    if columns.count:
        yield f"Each row stood for as many patients as '{columns.count}' gives."
    if outcome.weight is not None:
        yield f"All estimates used the sampling weights in '{columns.weight}'."
    if outcome.cluster is not None:
        source = f"by '{columns.cluster}'" if columns.cluster else "of one patient's copies each"
        yield f"The rows formed {outcome.n_clusters:,} clusters {source}."
    if not outcome.is_simple_sample:
        yield "Standard errors allowed for this design by a sandwich estimator (Binder, 1992)."
