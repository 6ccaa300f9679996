"""Options as the words of a command line."""

import csv
import io
from collections.abc import Mapping

_REPEATED = ("where",)  # a flag for each value, since one may hold commas


def _as_list(values: tuple[str, ...]) -> str:
    """Comma-separated, with CSV quoting for values that contain a comma."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="").writerow(values)
    return buffer.getvalue()


def as_flags(options: Mapping[str, object]) -> list[str]:
    """The words of a command line. An option that is empty or off is left out."""
    words = []
    for name, value in options.items():
        if value is None or value is False or value == ():
            continue
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
            continue
        texts = [str(value)]
        if isinstance(value, tuple):
            texts = list(value) if name in _REPEATED else [_as_list(value)]
        for text in texts:
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words
