"""A second opinion: every model on the same patient, beside its cross-validated Brier score."""

from dataclasses import dataclass

from ipcwvar.analysis.quality import cross_validate
from ipcwvar.analysis.run import Analysis
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding
from ipcwvar.models.catalogue import MODELS, build_model
from ipcwvar.models.censoring_guard import breaks_weights
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.jackknifed import SUGGESTED_GROUPS
from ipcwvar.progress import tracked


@dataclass(frozen=True)
class ModelResult:
    """What one model says of one patient, or why it says nothing."""

    model: str  # its name in the catalogue
    estimate: Estimate | None
    findings: tuple[Finding, ...]  # why there is no estimate, or what the fit had to work around
    in_sample: bool = False  # the fit has seen the patient's outcome
    misled: bool = False  # by weights that do not hold for this cohort
    remark: str = ""  # on how an option changed the method


def brier_by_model(analysis: Analysis) -> dict[str, float | None]:
    """Return each model's cross-validated Brier score, by name.

    It is None for a model that cannot be fitted; `results_by_model` says why.
    """

    def brier(name: str) -> float | None:
        try:
            return cross_validate(_under_model(analysis, name)).measures["brier"].estimate
        except InputError:
            return None

    return dict(zip(MODELS, tracked(brier, list(MODELS)), strict=True))


def results_by_model(analysis: Analysis, row: int) -> list[ModelResult]:
    """Return what each model in the catalogue says of the patient in one row of the file."""
    return tracked(lambda name: _model_result(analysis, name, row), list(MODELS))


def _model_result(analysis: Analysis, name: str, row: int) -> ModelResult:
    cohort = analysis.cohort
    try:
        under_model = _under_model(analysis, name)
        predictions = under_model.predict(cohort.patients[[row]])
    except InputError as error:
        return ModelResult(name, None, (error.finding,))
    model = predictions.model
    return ModelResult(
        name,
        predictions.estimates[analysis.tau],
        predictions.findings,
        in_sample=not under_model.fitted.is_cross_fitted and row in cohort.fitted_rows,
        misled=model.abilities.weights and breaks_weights(under_model.fitted.findings),
        remark=model.method_remark(under_model.method),
    )


def _under_model(analysis: Analysis, name: str) -> Analysis:
    """Return the analysis under the model of this name.

    The chosen model stays as it is. Any other has its defaults, but a grouped jackknife.
    """
    if name == analysis.settings.model.name:
        return analysis
    return analysis.with_model(build_model(name, {"groups": SUGGESTED_GROUPS}))
