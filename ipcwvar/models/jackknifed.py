"""The base of the models whose variance can come from refitting without each patient."""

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
    """A model with a jackknife. It leaves out single patients, or ``groups`` random groups."""

    most_refits_unasked: ClassVar[int] = 0  # more than these need the user's consent

    groups: int | None = None

    def __post_init__(self) -> None:
        if self.groups is not None:
            require_count("The number of jackknife groups", self.groups, 2)

    def deletions(self, training: Training, seed: int) -> Deletions:
        """Return which training rows each of the jackknife's refits leaves out."""
        return plan_deletions(training.weights.normalised, self.groups, generator(seed, "groups"))

    def count_fits(self, n_patients: int, methods: Sequence[str]) -> int:
        """Return roughly how many fits ``methods`` need: one, and the refits of any jackknife."""
        if not any(method in JACKKNIVES for method in methods):
            return 1
        return 1 + (self.groups or n_patients)

    def refit_seconds(self, training: Training) -> float | None:
        """Return roughly how long one refit takes, or None if the model cannot tell."""
        return None

    @property
    def description(self) -> str:
        """The model's label, with the number of jackknife groups if that is set."""
        remark = self.method_remark("jackknife")
        return f"{self.label}, {remark}" if remark else self.label

    def method_remark(self, method: str) -> str:
        """Return the words that say that ``method`` is a grouped jackknife, or "" if it is not."""
        is_grouped = self.groups and method in JACKKNIVES
        return f"grouped jackknife, {self.groups} groups" if is_grouped else ""

    def cost_notice(self, training: Training, method: str, n_folds: int) -> Finding | None:
        """Return how often a jackknife would refit, as a note or a question; else None.

        ``n_folds`` is 0 without cross-fitting.
        """
        if method not in JACKKNIVES:
            return None
        # A patient is in all the folds' fits but one; a group is in every one.
        refits_per_deletion = n_folds if self.groups else n_folds - 1
        n_refits = len(self.deletions(training, 0)) * max(refits_per_deletion, 1)
        sentence = f"The jackknife refits the model {n_refits:,} times"
        seconds_per_refit = self.refit_seconds(training)
        if seconds_per_refit:
            sentence += f", which takes roughly {rough_duration(n_refits * seconds_per_refit)}"
        if n_refits <= self.most_refits_unasked:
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
    """Raise `InputError` unless some patients have the event by the horizon and some do not."""
    event_free = training.weights.known_labels
    if event_free.all() or not event_free.any():
        quantifier = "No" if event_free.all() else "Every"
        raise InputError(
            f"{quantifier} patient that the model learns from has the event "
            "by the horizon, so it cannot be fitted. Choose another horizon, or bagged trees."
        )
