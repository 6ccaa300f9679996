"""Rare categories that are a slip of the pen away from a common one."""

import difflib
import re
from collections.abc import Iterator

import pandas as pd

from ipcwvar.findings import Finding
from ipcwvar.inputs.encoding import Category, category_keys

# Rules of thumb.
_MOST_PATIENTS_WITH_A_SLIP = 2
_LEAST_PATIENTS_WITH_THE_WORD = 10
_SHORTEST_WORD = 4
_LEAST_SIMILARITY = 0.8  # as difflib measures it: one wrong letter in five
_MOST_NAMED = 5

# Values that differ in a number, a numeral or a letter that stands alone are told apart on purpose.
_CODE = re.compile(r"\S*\d\S*|\b[ivx]+[a-d]?\b|\b\w{1,2}\b|[+<>=-]")
_NEGATION = re.compile(r"\b(un|in|im|ab|a|non|fe|wo|pre|post|hyper|hypo)")


def misspellings(categories: list[Category], covariates: pd.DataFrame) -> Iterator[Finding]:
    """Yield one warning about the rare values that are close to a common one, if there are any."""
    slips = []
    names = []
    for category in categories:
        counts = category_keys(covariates[category.name]).value_counts()
        common = counts.index[counts >= _LEAST_PATIENTS_WITH_THE_WORD]
        for rare in counts.index[counts <= _MOST_PATIENTS_WITH_A_SLIP]:
            if word := next((word for word in common if _is_a_slip(rare, word)), None):
                pair = f"'{category.levels[rare]}' beside '{category.levels[word]}'"
                slips.append(f"{pair} in '{category.name}'")
                names.append(str(category.name))
    if slips:
        more = f", and {len(slips) - _MOST_NAMED:,} more" if len(slips) > _MOST_NAMED else ""
        sentence = (
            f"Check the spelling of {', '.join(slips[:_MOST_NAMED])}{more}. Each spelling counts as"
            " a category of its own."
        )
        yield Finding("spelling", sentence, columns=tuple(dict.fromkeys(names)))


def _is_a_slip(rare: str, word: str) -> bool:
    if len(word) < _SHORTEST_WORD or abs(len(rare) - len(word)) > 1:
        return False
    if _CODE.findall(rare) != _CODE.findall(word):
        return False
    if _NEGATION.sub("", rare) == _NEGATION.sub("", word):
        return False
    is_transposed = sorted(rare) == sorted(word) and rare[0] == word[0]
    return is_transposed or difflib.SequenceMatcher(None, rare, word).ratio() >= _LEAST_SIMILARITY
