"""What the costly methods will take, said before they run."""

import time

from ipcwvar.models.bagging import Bagging
from ipcwvar.models.boosting import MOST_ROUNDS, Boosting, booster
from ipcwvar.models.model import RefittedModel
from ipcwvar.models.weighted_classifier import fit_weighted
from ipcwvar.progress import rough_duration
from ipcwvar.registry.analysis import Plan
from ipcwvar.variance.bootstrap import RESAMPLES

SUGGESTED_GROUPS = 30
MANY_REFITS = {"boosting": 300, "logistic": 20_000}


def _refit_count(plan: Plan, new_only: bool) -> int:
    """Refits that the plan's jackknife needs; 0 if it has none."""
    if not (isinstance(plan.model, RefittedModel) and plan.method.startswith("jackknife")):
        return 0
    single = len(plan.model.deletions(plan.training, plan.settings.seed))
    if new_only or plan.folds is None:
        return single
    n_folds = int(plan.folds.max()) + 1
    return single * (n_folds if plan.model.groups else n_folds - 1)


def describe_cost(plan: Plan, *, new_only: bool = False) -> str:
    """Empty for a method that costs little more than the fit."""
    if isinstance(plan.model, Bagging) and plan.method == "bootstrap":
        return (
            f"The full bootstrap grows {RESAMPLES} further forests, so it takes about {RESAMPLES}"
            " times as long as the fit."
        )
    refits = _refit_count(plan, new_only)
    if not refits:
        return ""
    text = f"The jackknife refits the model {refits:,} times"
    if isinstance(plan.model, Boosting):
        fit_weighted(booster(1, 1), plan.training, 0)  # loads the library, which is not to be timed
        started = time.perf_counter()
        fit_weighted(booster(2, MOST_ROUNDS // 3), plan.training, 0)
        text += f", which takes roughly {rough_duration(refits * (time.perf_counter() - started))}"
    if refits > MANY_REFITS[plan.model.name] and not plan.settings.model.groups:
        return (
            f"{text}. A grouped jackknife (--groups {SUGGESTED_GROUPS}) is far quicker, but"
            " noisier."
        )
    return f"{text}."
