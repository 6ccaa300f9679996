"""A command as one line of text, quoted for this computer's own shell."""

import re
import shlex
import sys
from collections.abc import Iterable

_SAFE_IN_POWERSHELL = re.compile(r"[\w./\\=:-]+")
_POWERSHELL_QUOTE = re.compile("['‘’‚‛]")  # it takes all of these for an apostrophe


def shell_name() -> str:
    """Return the name of the shell that `command_line` quotes for."""
    return "powershell" if sys.platform == "win32" else "bash"


def command_line(words: Iterable[str]) -> str:
    """Return the words joined, each quoted so that the shell passes it on as it is."""
    if shell_name() == "bash":
        return shlex.join(words)
    return " ".join(map(_for_powershell, words))


def _for_powershell(word: str) -> str:
    # PowerShell splits a bare flag at a dot or a colon.
    is_safe = _SAFE_IN_POWERSHELL.fullmatch(word) and not re.match("-.*[.:]", word)
    return word if is_safe else "'" + _POWERSHELL_QUOTE.sub(r"\g<0>\g<0>", word) + "'"
