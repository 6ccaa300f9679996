"""Options as the words of a command line."""

import csv
import io
from collections.abc import Mapping

from ipcwvar.inputs.roles import Kind, flag_of, roles_of_kind

# These take a flag for each value, since a condition may hold commas.
_REPEATED = frozenset(role.name for role in roles_of_kind(Kind.CONDITIONS))


def as_flags(options: Mapping[str, object]) -> list[str]:
    """Return the words that set these options. An option that is empty or off is left out."""
    words = []
    for name, value in options.items():
        if value is None or value is False or value == ():
            continue
        flag = flag_of(name)
        if value is True:
            words.append(flag)
            continue
        for argument in _arguments(name, value):
            if argument.startswith("-"):  # apart, it would be read as another flag
                words.append(f"{flag}={argument}")
            else:
                words += [flag, argument]
    return words


def _arguments(name: str, value: object) -> list[str]:
    """Return what follows the option's flag, once for each time that the flag is given."""
    if not isinstance(value, tuple):
        return [str(value).removesuffix(".0") if isinstance(value, float) else str(value)]
    if name in _REPEATED:
        return list(value)
    return [_comma_separated(value)]


def _comma_separated(values: tuple[str, ...]) -> str:
    """Join the values with commas, with CSV quoting for those that contain one."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="").writerow(values)
    return buffer.getvalue()
