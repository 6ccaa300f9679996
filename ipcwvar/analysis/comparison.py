"""A second opinion: every model on the same patient, beside its cross-validated Brier score."""

from dataclasses import dataclass

from ipcwvar.analysis.quality import cross_validate
from ipcwvar.analysis.run import Analysis
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding
from ipcwvar.models.catalogue import MODELS, build_model
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.jackknifed import SUGGESTED_GROUPS
from ipcwvar.progress import tracked


@dataclass(frozen=True)
class ModelResult:
    model: str
    estimate: Estimate | None
    findings: tuple[Finding, ...]  # why there is no estimate, or what the fit had to work around
    in_sample: bool = False
    misled: bool = False  # by weights that do not hold for this cohort
    remark: str = ""


def _under(analysis: Analysis, name: str) -> Analysis:
    """The chosen model as it is; another with its defaults, and any jackknife grouped."""
    if name == analysis.settings.model.name:
        return analysis
    return analysis.with_model(build_model(name, {"groups": SUGGESTED_GROUPS}))


def brier_by_model(analysis: Analysis) -> dict[str, float | None]:
    """None for a model that cannot be fitted; `results_by_model` says why."""

    def brier(name: str) -> float | None:
        try:
            return cross_validate(_under(analysis, name)).measures["brier"].estimate
        except InputError:
            return None

    return dict(zip(MODELS, tracked(brier, list(MODELS)), strict=True))


def results_by_model(analysis: Analysis, row: int) -> list[ModelResult]:
    def ask(name: str) -> ModelResult:
        try:
            own = _under(analysis, name)
            found = own.predict(analysis.cohort.patients[[row]])
        except InputError as error:
            return ModelResult(name, None, (error.finding,))
        return ModelResult(
            name,
            found.estimates[analysis.tau],
            found.findings,
            misled=bool(own.fitted.findings) and found.model.abilities.weights,
            in_sample=not found.model.holds_out and row in own.cohort.fitted_rows,
            remark=found.model.method_remark(own.method),
        )

    return tracked(ask, list(MODELS))
