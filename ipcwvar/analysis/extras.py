"""What a report holds beyond the predictions themselves."""

from dataclasses import dataclass

from ipcwvar.analysis.drivers import Drivers, find_drivers
from ipcwvar.analysis.quality import assess
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.spotlight import spotlight, three_patients
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.validation import Validation
from ipcwvar.progress import portion, tracked


@dataclass(frozen=True, eq=False)
class Extras:
    quality: dict[float, Validation]  # by horizon
    drivers: Drivers
    three_patients: dict[str, dict[str, Estimate]]


def find_extras(analysis: Analysis) -> Extras:
    def check(tau: float) -> Validation:
        return assess(analysis.at(tau), with_cox=True).complete()

    horizons = analysis.fitted.horizons
    with portion(0.3):
        quality = dict(zip(horizons, tracked(check, horizons), strict=True))
    with portion(0.2):
        drivers = find_drivers(analysis)
    with portion(0.5):
        return Extras(quality, drivers, spotlight(analysis, three_patients(analysis)))
