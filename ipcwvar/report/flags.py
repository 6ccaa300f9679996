"""Options as the words of a command line."""

import csv
import io
from collections.abc import Mapping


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
        else:
            text = _as_list(value) if isinstance(value, tuple) else str(value)
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words
