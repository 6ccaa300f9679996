"""Everything that a download says about how its numbers were made."""

import platform
from dataclasses import dataclass
from importlib.metadata import version

import pandas as pd

from ipcwvar import __version__
from ipcwvar.figures.style import label_of
from ipcwvar.models.aft import Aft
from ipcwvar.models.catalogue import MODELS
from ipcwvar.models.methods import METHODS
from ipcwvar.models.presets import PRESETS
from ipcwvar.models.training import CENSORING_MODELS
from ipcwvar.registry.analysis import Plan, Results, trees_verdict
from ipcwvar.registry.tuning import FOLDS
from ipcwvar.report.sentences import RESEARCH_ONLY, about_scoring, method_label, percent
from ipcwvar.report.spreadsheets import to_xlsx
from ipcwvar.survival.outcome import format_time

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "scikit-learn", "lifelines")


@dataclass(frozen=True)
class Record:
    plan: Plan
    results: Results
    command: str
    source: str  # the file's name, or an example's credit

    @property
    def warnings(self) -> list[str]:
        return [*self.plan.summary.warnings, *self.results.warnings]

    @property
    def settings(self) -> dict[str, str]:
        plan, settings = self.plan, self.plan.settings
        named = {"Horizon": format_time(plan.training.tau), "Model": label_of(plan.model.name)}
        if plan.model.name == "trees":
            named["Preset"] = PRESETS[settings.model.preset].label + ", tuned" * settings.tune
        return (
            named
            | self.results.settings
            | {
                "Censoring weights": CENSORING_MODELS[settings.censoring_model],
                "Method": method_label(plan),
                "Level": percent(settings.level),
                "Seed": str(settings.seed),
            }
        )

    @property
    def versions(self) -> str:
        libraries = (f"{name} {version(name)}" for name in _LIBRARIES)
        return ", ".join(
            [f"ipcwvar {__version__}", f"Python {platform.python_version()}", *libraries]
        )

    @property
    def methods_paragraph(self) -> str:
        plan, training = self.plan, self.plan.training
        model, method = MODELS[plan.model.name], METHODS[plan.method]
        weights = {
            "kaplan-meier": (
                "the Kaplan-Meier curve of censoring, which assumes that censoring is independent"
                " of the outcome"
            ),
            "cox": (
                "a Cox model of censoring, which assumes that censoring is independent of the"
                " outcome given the covariates"
            ),
        }
        sentences = [
            (
                f"The probability of being event-free at {format_time(training.tau)} was estimated"
                f" from {len(training):,} patients."
            ),
            "Patients with a competing event count as event-free, so this is one minus the"
            " cumulative incidence." * training.outcome.has_competing,
            "Inverse probability of censoring weights"
            + ", used for the checks but not for the fit," * isinstance(plan.model, Aft)
            + f" came from {weights[training.censoring_model]}.",
            f"Model: {model.label}. {model.explanation}",
            f"The tree settings were chosen by {FOLDS}-fold cross-validation of the weighted Brier"
            " score (Butt, 2024)." * plan.settings.tune,
            (
                f"The {percent(plan.settings.level)} confidence intervals are from:"
                f" {method_label(plan)}. {method.explanation}"
            ),
            about_scoring(plan),
            trees_verdict(self.results),
            "Missing covariates were filled with the median or the most common category."
            * bool(plan.cohort.patients.covariates.isna().any(axis=None)),
        ]
        return " ".join(filter(None, sentences))

    def workbook(self) -> bytes:
        summary = self.plan.summary
        items = [
            ("Use", RESEARCH_ONLY),
            ("Data", self.source),
            *summary.reading.items(),
            *summary.figures.items(),
            *(("Warning", warning) for warning in self.warnings),
            *self.settings.items(),
            ("Methods", self.methods_paragraph),
            ("Command", self.command),
            ("Versions", self.versions),
            ("Format version", str(FORMAT_VERSION)),
        ]
        return to_xlsx(
            {
                "Patients": self.results.table,
                "About": pd.DataFrame(items, columns=["item", "value"]),
            }
        )
