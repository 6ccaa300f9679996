"""Findings on standard error, with their remedies as flags."""

from collections.abc import Iterable

from ipcwvar.cli.terminal import say
from ipcwvar.findings import Finding, Remedy, in_order_of_harm
from ipcwvar.inputs.roles import flag_of
from ipcwvar.report.flags import as_flags
from ipcwvar.report.shell import command_line


def worded(finding: Finding) -> str:
    """Return the finding's sentence, followed by each of its remedies as flags to type."""
    return " ".join([finding.sentence, *map(_worded_remedy, finding.remedies)])


def warn(findings: Iterable[Finding]) -> None:
    """Print each finding on standard error after "Warning:" or "Note:", the most harmful first."""
    for finding in in_order_of_harm(findings):
        say(f"{finding.label}: {worded(finding)}")


def _worded_remedy(remedy: Remedy) -> str:
    if not remedy.is_complete:
        flags = [flag_of(option) for option, _ in remedy.changes]
        return f"See {' and '.join(flags)}."
    steps = []
    if to_add := as_flags(dict(remedy.changes)):
        steps.append(command_line(to_add))
    to_drop = [flag_of(option) for option, value in remedy.changes if not as_flags({option: value})]
    if to_drop:
        steps.append(f"leave out {' and '.join(to_drop)}")
    return f"{remedy.label} ({'; '.join(steps)})."
