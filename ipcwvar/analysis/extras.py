"""What a report holds beyond the predictions themselves."""

from dataclasses import dataclass

from ipcwvar.analysis.drivers import Drivers, find_drivers
from ipcwvar.analysis.quality import Widths, assess, widths_beside_cox
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.spotlight import spotlight, three_patients
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.validation import Validation
from ipcwvar.progress import portion, tracked

# Rough shares of the time, for the progress bar.
_QUALITY_SHARE = 0.3
_DRIVERS_SHARE = 0.2
_THREE_PATIENTS_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Extras:
    """The model's quality, what drives risk, and three patients under every method."""

    quality: dict[float, Validation]  # by horizon
    widths: Widths | None  # at the horizon in view
    drivers: Drivers
    three_patients: dict[str, dict[str, Estimate]]  # by the patient's title, then by method


def find_extras(analysis: Analysis, *, slow_too: bool = False) -> Extras:
    """Work out and return all that a report holds beyond the predictions.

    ``slow_too`` adds the full bootstrap to the three patients.
    """

    def quality_at(tau: float) -> Validation:
        return assess(analysis.at(tau), with_cox=True).complete()

    horizons = analysis.fitted.horizons
    with portion(_QUALITY_SHARE):
        quality = dict(zip(horizons, tracked(quality_at, horizons), strict=True))
    with portion(_DRIVERS_SHARE):
        drivers = find_drivers(analysis)
    with portion(_THREE_PATIENTS_SHARE):
        estimates = spotlight(analysis, three_patients(analysis), slow_too=slow_too)
    return Extras(quality, widths_beside_cox(analysis, quality[analysis.tau]), drivers, estimates)
