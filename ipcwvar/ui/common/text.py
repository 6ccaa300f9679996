"""A user's text stays text on a page."""

import re

_ASCII_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
# Escapes do not stop Streamlit from making links and icons. An invisible word joiner does.
_LINK_OR_ICON = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)", re.IGNORECASE)
_WORD_JOINER = "\u2060"


def plain(text: object) -> str:
    """Return Markdown that shows exactly ``text``, on one line."""
    one_line = " ".join(str(text).split())
    without_links = _LINK_OR_ICON.sub(_WORD_JOINER, one_line)
    return _ASCII_PUNCTUATION.sub(r"\\\1", without_links)
