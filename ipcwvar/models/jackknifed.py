"""What the models share whose variance can come from refitting without each patient."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ipcwvar.errors import InputError, require_count
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.training import Training
from ipcwvar.models.estimate import logit_method
from ipcwvar.models.model import Model
from ipcwvar.models.options import Option
from ipcwvar.progress import rough_duration
from ipcwvar.seeds import generator
from ipcwvar.variance.jackknife import Deletions, plan_deletions

SUGGESTED_GROUPS = 30
GROUPS = Option(
    "groups",
    "Jackknife groups",
    "Leave out this many random groups, not single patients: far quicker, but noisier.",
    limits=(2, 1000),
    unset="No groups",
)
JACKKNIVES = {
    "jackknife": logit_method(
        "Weighted jackknife",
        "Refits without each patient, and weighs each change by one minus their weight.",
        lambda prediction: prediction.jackknife.weighted,
    ),
    "jackknife-naive": logit_method(
        "Naive jackknife",
        "Refits without each patient, and weighs all changes alike.",
        lambda prediction: prediction.jackknife.naive,
    ),
}


@dataclass(frozen=True)
class JackknifedModel(Model):
    quick_refits: ClassVar[int] = 0  # up to so many need no consent

    groups: int | None = None

    def __post_init__(self) -> None:
        if self.groups is not None:
            require_count("The number of jackknife groups", self.groups, 2)

    def deletions(self, training: Training, seed: int) -> Deletions:
        return plan_deletions(training.weights.normalised, self.groups, generator(seed, "groups"))

    def fits_for(self, n: int, methods: Sequence[str]) -> int:
        return 1 + (self.groups or n) if JACKKNIVES.keys() & methods else 1

    def refit_seconds(self, training: Training) -> float | None:
        return None

    @property
    def description(self) -> str:
        return ", ".join(filter(None, [self.label, self.method_remark("jackknife")]))

    def method_remark(self, method: str) -> str:
        is_grouped = self.groups and method in JACKKNIVES
        return f"grouped jackknife, {self.groups} groups" if is_grouped else ""

    def cost_notice(self, training: Training, method: str, n_folds: int) -> Finding | None:
        if method not in JACKKNIVES:
            return None
        # A patient is in all the folds' fits but one; a group is in every one.
        refits = len(self.deletions(training, 0)) * max(n_folds if self.groups else n_folds - 1, 1)
        sentence = f"The jackknife refits the model {refits:,} times"
        if seconds := self.refit_seconds(training):
            sentence += f", which takes roughly {rough_duration(refits * seconds)}"
        if refits <= self.quick_refits:
            return Finding("cost", f"{sentence}.", severity=Severity.NOTE)
        if self.groups:
            return Finding("cost", f"{sentence}.", severity=Severity.QUESTION)
        return Finding(
            "cost",
            f"{sentence}. A grouped jackknife is far quicker, but noisier.",
            (Remedy.setting("Use a grouped jackknife", groups=SUGGESTED_GROUPS),),
            Severity.QUESTION,
        )


def require_both_labels(training: Training) -> None:
    labels = training.weights.known_labels
    if labels.all() or not labels.any():
        raise InputError(
            f"{'No' if labels.all() else 'Every'} patient that the model learns from has the event "
            "by the horizon, so it cannot be fitted. Choose another horizon, or bagged trees."
        )
