"""A user's text stays text on a page."""

import re

_ASCII_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
# Escapes do not stop Streamlit from making links and icons. An invisible word joiner does.
_LINK_OR_ICON = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)", re.IGNORECASE)
# Words with single marks between them, none of which is Markdown there.
_HARMLESS = re.compile(r"[^\W_]+(?:(?:[_.,/'-]|[,)%']? ['(]?)[^\W_]+)*(?:[')%]{1,2}| \(%\))?")
_WORD_JOINER = "\u2060"


def plain(text: object) -> str:
    """Return Markdown that shows exactly ``text``, on one line."""
    one_line = " ".join(str(text).split())
    without_links = _LINK_OR_ICON.sub(_WORD_JOINER, one_line)
    return _ASCII_PUNCTUATION.sub(r"\\\1", without_links)


def plain_label(text: object) -> str:
    """Return `plain` text for a control's label, unescaped if that is safe.

    A screen reader is given a label's source, and would read out each backslash.
    """
    label = str(text)
    return label if _HARMLESS.fullmatch(label) and not _LINK_OR_ICON.search(label) else plain(label)
