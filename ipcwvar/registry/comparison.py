"""A second opinion: every model on the same patient, beside its cross-validated Brier score."""

from dataclasses import dataclass, replace

from ipcwvar.errors import InputError
from ipcwvar.models.catalogue import MODELS
from ipcwvar.models.methods import estimate
from ipcwvar.models.model import Estimate
from ipcwvar.progress import tracked
from ipcwvar.registry.analysis import Plan
from ipcwvar.registry.quality import cross_validate
from ipcwvar.registry.spotlight import scoring

BOOSTING_GROUPS = 30


@dataclass(frozen=True)
class Opinion:
    model: str
    method: str
    estimate: Estimate | None
    problem: str = ""  # why there is no estimate, or what the fit had to work around
    in_sample: bool = False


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
            found, notes = scoring(
                own,
                own.cohort.patients,
                row,
                lambda part: (
                    estimate(part.scores, [own.method], own.settings.level),
                    part.fit.notes,
                ),
            )
        except InputError as error:
            return Opinion(own.model.name, own.method, None, str(error))
        in_sample = not own.model.holds_out and row in own.cohort.fitted_rows
        return Opinion(own.model.name, own.method, found[own.method], " ".join(notes), in_sample)

    return tracked(ask, list(_plans(plan).values()))
