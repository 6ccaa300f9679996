"""The command that repeats an analysis."""

from dataclasses import asdict

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.models.model import Model
from ipcwvar.report.flags import as_flags
from ipcwvar.report.shell import command_line

_ROLES_BEFORE_THE_HORIZON = ("time", "start", "end", "event")  # as a person would type it
_MODEL_OPTIONS_WITH_FLAGS = ("preset", "trees", "splines", "groups")  # the rest take --option


def repeat_command(analysis: Analysis, file_name: str, new_file_name: str | None = None) -> str:
    """Return the `ipcwvar predict` command that repeats the analysis, quoted for this computer."""
    settings = analysis.settings
    roles = analysis.cohort.columns.as_options()
    options = {name: roles.pop(name) for name in _ROLES_BEFORE_THE_HORIZON}
    options["tau"] = ",".join(repr(tau).removesuffix(".0") for tau in analysis.fitted.horizons)
    options |= roles
    options |= asdict(analysis.cohort.table.options)
    options["new"] = new_file_name
    options |= _model_options(settings.model)
    options |= {"tune": settings.tune, "method": analysis.method}
    if settings.model.abilities.in_sample and not new_file_name:
        options["in_sample"] = not analysis.fitted.is_cross_fitted
    if settings.censoring_model != Settings.censoring_model:
        options["censoring_model"] = settings.censoring_model
    options |= {"level": settings.level, "seed": settings.seed}
    path = f"./{file_name}" if file_name.startswith("-") else file_name  # or it would be a flag
    return command_line(["ipcwvar", "predict", path, *as_flags(options)])


def _model_options(model: Model) -> dict[str, object]:
    values = {name: value for name, value in model.option_values.items() if value is not None}
    with_flags = {name: values.pop(name) for name in _MODEL_OPTIONS_WITH_FLAGS if name in values}
    without_flags = tuple(f"{name}={value}" for name, value in values.items())
    return {"model": model.name, **with_flags, "option": without_flags}
