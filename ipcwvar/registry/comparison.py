"""A second opinion: every model on the same patient, beside its cross-validated Brier score."""

from dataclasses import dataclass, replace

from ipcwvar.errors import InputError
from ipcwvar.models.catalogue import MODELS
from ipcwvar.models.model import Estimate
from ipcwvar.progress import tracked
from ipcwvar.registry.analysis import Plan
from ipcwvar.registry.quality import cross_validate
from ipcwvar.registry.spotlight import under_methods

BOOSTING_GROUPS = 30


@dataclass(frozen=True)
class Opinion:
    model: str
    method: str
    estimate: Estimate | None
    problem: str = ""


def _plans(plan: Plan) -> dict[str, Plan]:
    """The chosen model as it is; the others with their defaults, and a grouped jackknife."""
    choice = replace(plan.settings.model, groups=BOOSTING_GROUPS)
    return {
        name: plan if name == plan.model.name else plan.with_model(replace(choice, name=name))
        for name in MODELS
    }


def brier_by_model(plan: Plan) -> dict[str, float | None]:
    """None for a model that cannot be fitted; `opinions` says why."""

    def brier(own: Plan) -> float | None:
        try:
            return cross_validate(own).brier
        except InputError:
            return None

    plans = _plans(plan)
    return dict(zip(plans, tracked(brier, list(plans.values())), strict=True))


def opinions(plan: Plan, row: int) -> list[Opinion]:
    def ask(own: Plan) -> Opinion:
        try:
            found = under_methods(own, own.cohort.patients, row, [own.method])
        except InputError as error:
            return Opinion(own.model.name, own.method, None, str(error))
        return Opinion(own.model.name, own.method, found[own.method])

    return tracked(ask, list(_plans(plan).values()))
