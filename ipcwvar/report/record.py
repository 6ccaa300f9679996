"""Everything that a download says about how its numbers were made."""

import platform
from dataclasses import dataclass
from importlib.metadata import version

import pandas as pd

from ipcwvar.analysis.run import Analysis
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.methods_paragraph import methods_paragraph
from ipcwvar.report.sentences import RESEARCH_ONLY, percent
from ipcwvar.report.spreadsheets import to_xlsx
from ipcwvar.survival.units import with_unit
from ipcwvar.version import __version__

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "scikit-learn", "lifelines")


def versions() -> str:
    libraries = (f"{name} {version(name)}" for name in _LIBRARIES)
    return ", ".join([f"ipcwvar {__version__}", f"Python {platform.python_version()}", *libraries])


@dataclass(frozen=True)
class Record:
    analysis: Analysis
    predictions: Predictions  # of its own patients, or of new ones
    command: str
    source: str  # the file's name, or an example's credit

    @property
    def findings(self) -> list[Finding]:
        analysis, own = self.analysis, self.predictions
        found = [
            *analysis.findings,
            *analysis.later_findings,
            *own.patients.findings,
            *own.findings,
        ]
        return sorted(dict.fromkeys(found), key=lambda finding: -finding.severity)

    @property
    def settings(self) -> dict[str, str]:
        settings = self.analysis.settings
        fitted = self.analysis.fitted
        horizons = ", ".join(with_unit(tau, fitted.unit) for tau in fitted.horizons)
        named = {"Horizon": horizons, "Model": settings.model.label}
        for option in settings.model.options:
            if option.choices and (value := getattr(settings.model, option.name)) is not None:
                named[option.label] = option.choices[value]
        if settings.tune:
            named["Tuned"] = "yes"
        named |= self.predictions.settings
        if settings.model.abilities.weights:
            named["Censoring weights"] = CENSORING_MODELS[settings.censoring_model]
        return named | {
            "Method": self.predictions.method_label,
            "Level": percent(settings.level),
            "Seed": str(settings.seed),
        }

    @property
    def methods_paragraph(self) -> str:
        return methods_paragraph(self.analysis, self.predictions)

    def workbook(self) -> bytes:
        summary = self.analysis.summary
        items = [
            ("Use", RESEARCH_ONLY),
            ("Data", self.source),
            *summary.reading.items(),
            *summary.figures.items(),
            *((own.label, own.sentence) for own in self.findings),
            *self.settings.items(),
            ("Methods", self.methods_paragraph),
            ("Command", self.command),
            ("Versions", versions()),
            ("Format version", str(FORMAT_VERSION)),
        ]
        return to_xlsx(
            {
                "Patients": self.predictions.table,
                "About": pd.DataFrame(items, columns=["item", "value"]),
            }
        )
