"""A user's text stays text on a page."""

import re

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
# Escapes do not stop Streamlit from making links and icons. An invisible word joiner does.
_LINK_OR_ICON = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)", re.IGNORECASE)


def plain(text: object) -> str:
    """Markdown that shows exactly ``text``."""
    return _PUNCTUATION.sub(r"\\\1", _LINK_OR_ICON.sub("\u2060", " ".join(str(text).split())))
