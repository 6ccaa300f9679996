"""The command that repeats an analysis."""

import csv
import io
import shlex
from dataclasses import asdict

from ipcwvar.registry.analysis import Plan


def _as_list(values: tuple[str, ...]) -> str:
    """Comma-separated, with CSV quoting for values that contain a comma."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="").writerow(values)
    return buffer.getvalue()


def _path(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name


def repeat_command(plan: Plan, file_name: str, new_file_name: str | None = None) -> str:
    """For a POSIX shell."""
    settings, choice = plan.settings, plan.settings.model
    columns = asdict(plan.cohort.columns)
    options = {name: columns.pop(name) for name in ("time", "start", "end", "event")}
    options |= {
        "tau": repr(float(settings.tau)).removesuffix(".0"),
        **columns,
        **asdict(plan.cohort.table.options),
    }
    options |= {"new": new_file_name, "model": choice.name}
    if choice.name == "trees":
        options |= {"preset": choice.preset, "trees": choice.trees.n_trees, "tune": settings.tune}
    options |= {
        "splines": choice.splines,
        "groups": choice.groups,
        "method": plan.method,
        "censoring_model": settings.censoring_model
        if settings.censoring_model != "kaplan-meier"
        else None,
        "level": settings.level,
        "seed": str(settings.seed),
    }
    words = ["ipcwvar", "predict", _path(file_name)]
    for name, value in options.items():
        if not value:
            continue
        flag, text = (
            "--" + name.replace("_", "-"),
            _as_list(value) if isinstance(value, tuple) else str(value),
        )
        words += (
            [flag]
            if value is True
            else [f"{flag}={text}"]
            if text.startswith("-")
            else [flag, text]
        )
    return shlex.join(words)
