"""How an analysis was done, in a paragraph."""

from collections.abc import Iterator

from ipcwvar.analysis.run import Analysis
from ipcwvar.errors import counted
from ipcwvar.inputs.coding import Coding
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.patient_sentences import about_noise, about_scoring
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
VALIDATION_METHODS = (
    "Predictions were assessed out of sample by the Brier score (Gerds and Schumacher, 2006), the"
    " time-dependent AUC (Blanche et al., 2013), calibration (McLernon et al., 2023) and net"
    " benefit (Vickers et al., 2008), with intervals from influence functions."
)


def methods_paragraph(analysis: Analysis, predictions: Predictions) -> str:
    """Return the methods of an analysis, with sources, as a paper would state them."""
    return " ".join(_sentences(analysis, predictions))


def _sentences(analysis: Analysis, predictions: Predictions) -> Iterator[str]:
    fitted = analysis.fitted
    training = analysis.training
    outcome = training.outcome
    model = predictions.model
    horizons = fitted.horizon_phrase(*fitted.horizons)
    yield (
        f"We estimated the probability of being event-free at {horizons} from"
        f" {len(training):,} patients, of whom {fitted.profile.events:,} had the event, with"
        f" {counted(len(fitted.encoder.names), 'covariate')}, using ipcwvar {__version__}."
    )
    if outcome.has_competing:
        yield (
            "Patients with a competing event count as event-free, so this is one minus the"
            " cumulative incidence (Aalen and Johansen, 1978)."
        )
    yield from _about_the_design(analysis)
    yield f"Model: {model.label} ({model.sources}). {model.explanation}"
    if model.abilities.weights:
        source = _WEIGHT_SOURCES[training.censoring_model]
        yield f"Inverse probability of censoring weights came from {source}."
    else:
        yield "It assumes that censoring is independent of the outcome given the covariates."
    if fitted.tuning:
        yield fitted.tuning.description
    yield (
        f"The {percent(predictions.level)} confidence intervals are from:"
        f" {predictions.method_label}. {model.methods[predictions.method].explanation}"
    )
    yield about_scoring(fitted)
    noise = about_noise(predictions)
    if noise:
        yield noise.sentence
    if analysis.cohort.patients.covariates.isna().any(axis=None):
        yield _GAP_METHODS[fitted.coding]
    yield VALIDATION_METHODS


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
