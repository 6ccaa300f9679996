"""The checks of a fit's covariates, and what each way of giving them does about a doubtful one."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from ipcwvar.errors import quoted, subject
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.design_columns import code_questions, design_questions
from ipcwvar.inputs.entry_columns import ENTRY_TIME, entry_questions
from ipcwvar.inputs.leaks.detection import Evidence, Leak, find_leaks
from ipcwvar.inputs.unknown_codes import placeholder_values
from ipcwvar.survival.later_values import RUNNING_TOTAL, TIME_WITHIN_FOLLOW_UP
from ipcwvar.survival.outcome import Outcome

# Why a column is set aside, by the kind of the question about it.
_WHILE_IN_QUESTION = {
    ENTRY_TIME: "perhaps an entry time",
    "weight column": "perhaps a sampling weight",
    "count column": "perhaps a count of patients",
}
_LIKE_AN_ENTRY = (TIME_WITHIN_FOLLOW_UP, RUNNING_TOTAL)  # an entry time behaves as these do

# How many columns a message lists.
_MOST_NAMED_IN_A_REMEDY = 12
_MOST_NAMED_IN_A_NOTE = 20


@dataclass(frozen=True)
class Policy:
    """What is done about a doubtful covariate. The checks themselves are the same for all."""

    sets_aside: bool  # a column that is clearly no covariate; otherwise it is used, with a warning
    doubts_names: bool  # a name such as "weight" or "response" raises a question


WHOLE_FILE = Policy(sets_aside=True, doubts_names=True)  # nobody has looked at its columns
LISTED = Policy(sets_aside=False, doubts_names=False)  # the user has named each one
PYTHON = Policy(sets_aside=False, doubts_names=True)  # a program relies on its X being used


class Screening(NamedTuple):
    """What the checks found."""

    set_aside: dict[str, str]  # why a column is no covariate, by column
    findings: list[Finding]


def screen(
    covariates: pd.DataFrame,
    outcome: Outcome,
    policy: Policy,
    *,
    given_roles: Collection[str] = (),
    leaks: Mapping[Hashable, Leak] | None = None,
    earlier_questions: Sequence[Finding] = (),
    no_entry_times: Collection[Hashable] = (),
) -> Screening:
    """Return what is in doubt about the fitted patients' covariates. No column is doubted twice.

    ``given_roles`` are those that already have a column, such as "weight". ``leaks`` stand in for
    the search among these covariates. ``earlier_questions`` are the caller's own about them.
    """
    if leaks is None:
        leaks = find_leaks(covariates, outcome)
    questions = list(earlier_questions)
    if "entry" not in given_roles:
        is_other = [
            name for name, leak in leaks.items() if leak.description not in ("", *_LIKE_AN_ENTRY)
        ]
        maybe_entries = covariates.drop(columns=[*is_other, *no_entry_times], errors="ignore")
        questions += entry_questions(maybe_entries, outcome)
    if policy.doubts_names:
        questions += design_questions(covariates, outcome, given_roles)
    in_question = {
        name: _WHILE_IN_QUESTION.get(question.kind, question.kind)
        for question in questions
        for name in question.columns
    }
    other_leaks = {str(name): leak for name, leak in leaks.items() if str(name) not in in_question}
    clear = {name: leak.description for name, leak in other_leaks.items() if leak.description}
    set_aside = clear | in_question if policy.sets_aside else {}
    kept = [name for name in covariates if name not in set_aside]

    findings = (
        [_with_a_way_back(question, kept) for question in questions] if set_aside else questions
    )
    if policy.sets_aside and clear:
        findings.append(_about_known_later(clear, kept))
    findings += _about_leaks_in_use(other_leaks, policy)
    numbers = covariates[kept].select_dtypes("number", exclude="timedelta").astype(float)
    findings += placeholder_values(numbers)
    if policy.doubts_names:
        findings += code_questions(numbers)
    return Screening(set_aside, findings)


def with_reasons(reason_by_column: Mapping[str, str]) -> str:
    """Return a list of columns by reason, such as "'a', 'b' (constant), 'c' (dates)"."""
    columns_by_reason: dict[str, list[str]] = {}
    for name, reason in reason_by_column.items():
        columns_by_reason.setdefault(reason, []).append(name)
    groups = [f"{quoted(names)} ({reason})" for reason, names in columns_by_reason.items()]
    more = " and more" if len(groups) > _MOST_NAMED_IN_A_NOTE else ""
    return ", ".join(groups[:_MOST_NAMED_IN_A_NOTE]) + more


def _with_a_way_back(question: Finding, kept: list[str]) -> Finding:
    if question.kind == ENTRY_TIME:  # if it is none, it came during follow-up
        return question
    remedies = (*question.remedies, _use_as_covariates(question.columns, kept))
    return replace(question, remedies=remedies)


def _use_as_covariates(names: tuple[str, ...], kept: list[str]) -> Remedy:
    if len(kept) + len(names) > _MOST_NAMED_IN_A_REMEDY:
        return Remedy.see("covariates")
    return Remedy.setting(f"Use {quoted(names)} all the same", covariates=(*kept, *names))


def _about_known_later(descriptions: Mapping[str, str], kept: list[str]) -> Finding:
    sentence = (
        f"Set aside, as not known at the start: {with_reasons(descriptions)}. Such a column would"
        " give the outcome away."
    )
    names = tuple(descriptions)
    return Finding(
        "known later", sentence, (_use_as_covariates(names, kept),), Severity.NOTE, names
    )


def _about_leaks_in_use(leaks: Mapping[str, Leak], policy: Policy) -> Iterator[Finding]:
    def names_with(evidence: Evidence) -> tuple[str, ...]:
        return tuple(name for name, leak in leaks.items() if leak.evidence is evidence)

    clear = () if policy.sets_aside else names_with(Evidence.CLEAR)
    if clear and policy == LISTED:
        descriptions = {name: leaks[name].description for name in clear}
        sentence = (
            f"Used as you asked, but probably not known at the start: {with_reasons(descriptions)}."
            " If so, the model looks better than it is."
        )
        yield Finding("used though later", sentence, columns=clear)
        clear = ()
    if names := (*clear, *names_with(Evidence.VALUES_ALONE)):
        sentence = (
            f"{subject(names, 'seems', 'seem')} to give the outcome away. What is not known at the"
            " start of follow-up makes the predictions look far better than they are: remove it"
            " from the covariates."
        )
        yield _question("leak", sentence, names)
    if policy.doubts_names and (names := names_with(Evidence.NAME_ALONE)):
        sentence = (
            f"By the name, {subject(names, 'tells', 'tell')} how the disease went on. If that was"
            " not known at the start of follow-up, the predictions look better than they are."
        )
        yield _question("named as later", sentence, names)


def _question(kind: str, sentence: str, names: tuple[str, ...]) -> Finding:
    remedy = Remedy.setting(f"Leave out {quoted(names)}", exclude=names)
    return Finding(kind, sentence, (remedy,), Severity.QUESTION, columns=names)
