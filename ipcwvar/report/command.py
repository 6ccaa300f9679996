"""The command that repeats an analysis."""

import shlex
from dataclasses import asdict

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.report.flags import as_flags

OPTIONS_WITH_FLAGS = ("preset", "trees", "splines", "groups")  # the rest go through --option


def _path(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name


def repeat_command(analysis: Analysis, file_name: str, new_file_name: str | None = None) -> str:
    """For a POSIX shell."""
    settings, columns = analysis.settings, asdict(analysis.cohort.columns)
    options = {name: columns.pop(name) for name in ("time", "start", "end", "event")}
    options["tau"] = ",".join(repr(tau).removesuffix(".0") for tau in analysis.fitted.horizons)
    options |= columns | asdict(analysis.cohort.table.options)
    options |= {"new": new_file_name, "model": settings.model.name}
    own = {name: value for name, value in settings.model.option_values.items() if value is not None}
    options |= {name: own.pop(name) for name in OPTIONS_WITH_FLAGS if name in own}
    options["option"] = tuple(f"{name}={value}" for name, value in own.items())
    options |= {"tune": settings.tune, "method": analysis.method}
    if settings.censoring_model != Settings.censoring_model:
        options["censoring_model"] = settings.censoring_model
    options |= {"level": settings.level, "seed": settings.seed}
    return shlex.join(["ipcwvar", "predict", _path(file_name), *as_flags(options)])
