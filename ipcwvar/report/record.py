"""Everything that a download says about how its numbers were made."""

import platform
from dataclasses import dataclass
from importlib.metadata import version

import pandas as pd

from ipcwvar.analysis.run import Analysis
from ipcwvar.findings import Finding, in_order_of_harm
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.methods_paragraph import methods_paragraph
from ipcwvar.report.spreadsheets import about_further_sheets, to_xlsx
from ipcwvar.survival.units import with_unit
from ipcwvar.version import __version__
from ipcwvar.wording import RESEARCH_ONLY, percent

FORMAT_VERSION = 1  # of the HTML reports and the workbook
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "scikit-learn", "lifelines")


def versions() -> str:
    """Return the versions of ipcwvar, Python and the libraries that its numbers depend on."""
    libraries = (f"{name} {version(name)}" for name in _LIBRARIES)
    return ", ".join([f"ipcwvar {__version__}", f"Python {platform.python_version()}", *libraries])


@dataclass(frozen=True)
class Record:
    """An analysis and its predictions, with what a reader needs to judge and to repeat them."""

    analysis: Analysis
    predictions: Predictions  # of the analysis's patients, or of new ones
    command: str  # that repeats the analysis
    source: str  # the file's name, or an example's credit

    @property
    def findings(self) -> list[Finding]:
        """Every finding on the cohort and the predictions, once each, the most severe first."""
        findings = [
            *self.analysis.findings,
            *self.analysis.findings_after_fitting,
            *self.predictions.patients.findings,
            *self.predictions.findings,
        ]
        return in_order_of_harm(findings)

    @property
    def settings(self) -> dict[str, str]:
        """The settings of the analysis and of its fits, as text by label."""
        settings = self.analysis.settings
        fitted = self.analysis.fitted
        model = settings.model
        horizons = ", ".join(with_unit(tau, fitted.unit) for tau in fitted.horizons)
        by_label = {"Horizon": horizons, "Model": model.label}
        if fitted.landmark:
            by_label["Landmark"] = with_unit(fitted.landmark, fitted.unit)
        for option in model.options:
            if not option.choices:
                continue
            choice = getattr(model, option.name)
            if choice is not None:
                by_label[option.label] = option.choices[choice]
        if settings.tune:
            by_label["Tuned"] = "yes"
        by_label |= self.predictions.settings
        if model.abilities.weights:
            by_label["Censoring weights"] = CENSORING_MODELS[settings.censoring_model]
        by_label["Method"] = self.predictions.method_label
        by_label["Level"] = percent(settings.level)
        by_label["Seed"] = str(settings.seed)
        return by_label

    @property
    def methods_paragraph(self) -> str:
        """How the analysis was done, as a paper would state it."""
        return methods_paragraph(self.analysis, self.predictions)

    def workbook(self) -> bytes:
        """Return an xlsx file with the predictions on one sheet, and their origin on another."""
        summary = self.analysis.summary
        about_rows = [
            ("Use", RESEARCH_ONLY),
            ("Data", self.source),
            *summary.reading.items(),
            *summary.figures.items(),
            *((finding.label, finding.sentence) for finding in self.findings),
            *self.settings.items(),
            ("Methods", self.methods_paragraph),
            ("Command", self.command),
            ("Versions", versions()),
            ("Format version", str(FORMAT_VERSION)),
        ]
        if sentence := about_further_sheets(self.predictions.table):
            about_rows.insert(0, ("Sheets", sentence))
        about = pd.DataFrame(about_rows, columns=["item", "value"])
        return to_xlsx({"Patients": self.predictions.table, "About": about})
