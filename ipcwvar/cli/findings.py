"""Findings on standard error, with their remedies as flags."""

import shlex
from collections.abc import Iterable

from ipcwvar.cli.terminal import say
from ipcwvar.findings import Finding, Remedy
from ipcwvar.report.flags import as_flags


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _worded(remedy: Remedy) -> str:
    if not remedy.is_complete:
        return f"See {' and '.join(_flag(option) for option, _ in remedy.changes)}."
    given = shlex.join(as_flags(dict(remedy.changes)))
    dropped = [_flag(name) for name, value in remedy.changes if not as_flags({name: value})]
    steps = [given, f"leave out {' and '.join(dropped)}" if dropped else ""]
    return f"{remedy.label} ({'; '.join(filter(None, steps))})."


def worded(finding: Finding) -> str:
    return " ".join([finding.sentence, *map(_worded, finding.remedies)])


def warn(findings: Iterable[Finding]) -> None:
    for finding in findings:
        say(f"Warning: {worded(finding)}")
