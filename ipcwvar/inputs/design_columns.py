"""Columns that look like sampling weights, counts of patients, or the codes of centres.

The thresholds are rules of thumb.
"""

import re
from collections.abc import Collection, Iterator
from typing import Literal

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import subject
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.vocabulary import name_words, word_set
from ipcwvar.survival.outcome import CENSORED, Outcome

LOOKS_LIKE = {"weight": "a sampling weight", "count": "a count of patients"}
_MOST_OFFERED = 3

# Names are matched whole, in lower case, and with all but letters and digits removed.
_WEIGHT = "(weights?|weighting|wts?|wgh?ts?|w|gewicht(ung)?|poids|peso|pond(eration)?)"
_OF_A_SAMPLE = (
    "(sampl(e|ing)|samp|survey|svy|design|final|fnl|inverse|inv|prob(ability)?|p|ip|ipt|ips|s"
    "|casecohort|cc|cohort|barlow|analysis|person|per|stabili[sz]ed|stichproben?)"
)
_NAMES_A_SAMPLING_WEIGHT = re.compile(
    rf"{_OF_A_SAMPLE}+{_WEIGHT}\d*|{_WEIGHT}(sampl(e|ing)|survey|design|final|ipw)"
    r"|wt(mec|int|saf|fa|dr)\w*|llcpwt|hochrechnung\w*|gewichtung|pond(eration)?"
)
_NAMES_ANY_WEIGHT = re.compile(rf"{_WEIGHT}\d*")
_NAMES_A_HEIGHT = re.compile("height|gr(ö|oe)(ß|ss)e|taille|^ht$", re.IGNORECASE)
_NAMES_A_COUNT = re.compile(
    "counts?|freq(uency)?|fweight|anzahl|häufigkeit|effectifs?|frecuencia"
    "|(n|no|num|number|count)(of)?(patients|persons|people|subjects|cases|obs)"
    "|(patient|person|subject|case)s?count"
)
_MAY_NAME_A_COUNT = re.compile("n|num|number|patients|persons|cases|total")

# People's weights vary by less than this share of their mean, and lie within this range.
_MOST_VARIATION_OF_A_BODY = 0.45
_BODY_WEIGHTS = (2, 5000)  # from a newborn's kilograms to its grams
_LARGEST_STAGE = 4  # so that N, the nodal stage, is no count
_MOST_LEVELS_OF_A_GROUPING = 12
_FEWEST_OF_A_STATUS = 10

_PLACE_WORDS = word_set(
    "centre center site hospital clinic inst institution practice provider surgeon ward region"
    " county district country zip zipcode postcode postal zentrum klinik krankenhaus plz hôpital"
    " hopital centro"
)
_CODE_WORDS = frozenset(["code", "id", "no", "nr", "num", "number", "study", "treating"])
_MOST_GRADES = 5  # a code with no more values may well be a stage


def design_questions(
    covariates: pd.DataFrame, outcome: Outcome, given_roles: Collection[str]
) -> Iterator[Finding]:
    """Yield a question about the covariates that look like weights, and one about counts."""
    designs = {name: design_of(name, covariates, outcome) for name in covariates}
    for design, description in LOOKS_LIKE.items():
        names = [name for name in designs if designs[name] == design]
        if not names or (design == "count" and "id" in given_roles):  # then a row is one patient
            continue
        columns = tuple(map(str, names))
        looks_like = f"{subject(names, 'looks', 'look')} like {description}"
        kind = f"{design} column"
        if design in given_roles:  # a survey has several weights, and one is chosen
            yield Finding(kind, f"Set aside: {looks_like} too.", (), Severity.NOTE, columns)
            continue
        sentence = (
            f"{looks_like}, which is no covariate. If it is one, every estimate is wrong until it"
            " is named so."
        )
        remedies = [_take_as(name, design) for name in columns[:_MOST_OFFERED]]
        if design == "weight" and (covariates[names[0]] % 1 == 0).all():
            remedies.append(_take_as(columns[0], "count"))
        yield Finding(kind, sentence, tuple(remedies), Severity.QUESTION, columns)


def _take_as(name: str, role: str) -> Remedy:
    return Remedy.setting(f"Take '{name}' as {LOOKS_LIKE[role]}", **{role: name})


def code_questions(numbers: pd.DataFrame) -> Iterator[Finding]:
    """Yield a question about whole numbers whose names say that they stand for places or kinds."""
    names = tuple(str(name) for name, column in numbers.items() if _are_codes(str(name), column))
    if names:
        sentence = (
            f"{subject(names, 'is', 'are')} fitted as a quantity, but by the name its numbers are"
            " codes. A higher code then counts as more of something, which it is not."
        )
        remedy = Remedy.setting("Take them as categories", categorical=names)
        yield Finding("codes", sentence, (remedy,), Severity.QUESTION, names)


def _are_codes(name: str, column: pd.Series) -> bool:
    words = name_words(name)
    names_a_place = words & _PLACE_WORDS and words <= _PLACE_WORDS | _CODE_WORDS
    if not (names_a_place or "code" in words) or (column.dropna() % 1 != 0).any():
        return False
    return bool(column.nunique() > (2 if names_a_place else _MOST_GRADES))


def design_of(
    name: object, covariates: pd.DataFrame, outcome: Outcome
) -> Literal["weight", "count"] | None:
    """Return "weight" or "count" if the covariate of this name looks like one, and else None."""
    column = covariates[name]
    if column.dtype.kind not in "iuf":
        return None
    letters = re.sub(r"[\W_]", "", str(name).lower())
    values = column.to_numpy(np.float64, na_value=np.nan)
    present = values[np.isfinite(values)]
    if not len(present) or present.min() < 0 or not np.ptp(present):
        return None

    if (present == present.round()).all() and len(present) == len(values):
        if _NAMES_A_COUNT.fullmatch(letters):
            return "count"
        may_be_a_count = _MAY_NAME_A_COUNT.fullmatch(letters) and present.max() > _LARGEST_STAGE
        if may_be_a_count and _rows_are_groups(covariates.drop(columns=name), outcome):
            return "count"
    if _is_a_case_cohort_weight(values, outcome):
        return "weight"
    if present.min() == 0 and len(np.unique(present)) == 2:  # a yes/no covariate
        return None
    if _NAMES_A_SAMPLING_WEIGHT.fullmatch(letters):
        return "weight"
    may_be_a_weight = _NAMES_ANY_WEIGHT.fullmatch(letters) and present.min() > 0
    if may_be_a_weight and not _could_be_a_body_weight(present, covariates.columns):
        return "weight"
    return None


def _could_be_a_body_weight(values: FloatArray, names: pd.Index) -> bool:
    if any(_NAMES_A_HEIGHT.search(str(name)) for name in names):  # children's vary widely
        return True
    lightest, heaviest = _BODY_WEIGHTS
    is_in_range = lightest < np.median(values) < heaviest and values.min() != 1
    return bool(is_in_range and values.std() < _MOST_VARIATION_OF_A_BODY * values.mean())


def _is_a_case_cohort_weight(values: FloatArray, outcome: Outcome) -> bool:
    """Return whether every case has 1, and all the censored more, but not as a code would."""
    if values.min() != 1:
        return False
    is_censored = outcome.status == CENSORED
    if min(is_censored.sum(), (~is_censored).sum()) < _FEWEST_OF_A_STATUS:
        return False
    of_censored = values[is_censored]
    is_code = (of_censored == of_censored.round()).all()
    return bool((values[~is_censored] == 1).all() and (of_censored > 1).all() and not is_code)


def _rows_are_groups(other_covariates: pd.DataFrame, outcome: Outcome) -> bool:
    """Return whether the covariates are all coarse, and yet no two rows are alike."""
    if (other_covariates.nunique() > _MOST_LEVELS_OF_A_GROUPING).any():
        return False
    columns = [outcome.time, outcome.status, *(column for _, column in other_covariates.items())]
    return not pd.MultiIndex.from_arrays(columns).has_duplicates
