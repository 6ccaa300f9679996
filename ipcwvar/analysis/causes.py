"""Findings that are symptoms of one cause, of which a reader needs only the first."""

from collections.abc import Iterable

from ipcwvar.findings import Finding, in_order_of_harm
from ipcwvar.models.censoring_guard import LATE_REPORTS
from ipcwvar.models.self_check import CONTRADICTION
from ipcwvar.models.validation import FEW_WEIGHTS

# The kinds of finding that each cause gives, the most telling first.
_SYMPTOMS = (
    ("few followed", FEW_WEIGHTS, "heavy weight", "heavy censoring"),  # too late a horizon
    ("dominant weight", FEW_WEIGHTS),
    ("few at entry", FEW_WEIGHTS),
    ("repeated rows", "copies", CONTRADICTION),
    (LATE_REPORTS,),  # found along a covariate, and along the start date
)


def one_for_each_cause(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings in order of harm, without those whose cause another already names."""
    findings = in_order_of_harm(findings)
    redundant = []
    for kinds in _SYMPTOMS:
        symptoms = [finding for kind in kinds for finding in findings if finding.kind == kind]
        redundant += symptoms[1:]
    return [finding for finding in findings if finding not in redundant]
