"""What the commands share: messages and progress on standard error, results on standard output."""

import csv
import os
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer
from typer.models import OptionInfo

from ipcwvar.errors import InputError
from ipcwvar.files import write_whole
from ipcwvar.typed_numbers import Number, doubt_about_thousands, read_numbers

if TYPE_CHECKING:
    import pandas as pd


_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # all but the line break
_SECONDS_BETWEEN_TRIES = 0.01


def list_flag(help_text: str) -> OptionInfo:
    """Return the declaration of a flag that takes several values, for `listed` to read."""
    return typer.Option(metavar="A,B", help=help_text)


Seed = Annotated[int, typer.Option(help="The same seed gives the same numbers.")]
Level = Annotated[float, typer.Option(help="Confidence level.")]
Preset = Annotated[str, typer.Option(help="For trees: recommended or published.")]
Out = Annotated[Path | None, typer.Option(help="Write here, not to standard output.")]
Report = Annotated[Path | None, typer.Option(help="Also write the HTML report here.")]
Methods = Annotated[list[str] | None, list_flag("Variance estimators to compare.")]


def say(message: str) -> None:
    """Print a message on standard error."""
    # A user's text may hold escape sequences, which a terminal would obey.
    try:
        print(_CONTROL_CHARACTERS.sub("?", message), file=sys.stderr, flush=True)
    except OSError:  # nobody reads the messages, but the results are still wanted
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Send what is left for a broken stream nowhere, so that it does not fail again at the exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def listed(arguments: list[str] | None) -> tuple[str, ...]:
    """Return the values of a flag that may be repeated or comma-separated.

    A value that has a comma is quoted, as in CSV.
    """
    lines = [argument.replace("\n", " ") for argument in arguments or ()]
    values = [value.strip() for row in csv.reader(lines, skipinitialspace=True) for value in row]
    return tuple(value for value in values if value)


def numbers(
    flag: str, arguments: list[str] | None, parse: Callable[[str], Number], lowest: float = 0
) -> tuple[Number, ...]:
    """Return the values of a flag as numbers. The last two parameters are `read_numbers`'s."""
    text = " ".join(arguments or ())
    try:
        values = read_numbers(text, parse, lowest)
    except ValueError:
        raise InputError(f"{flag} takes numbers separated by commas, not {text}.") from None
    if doubt := doubt_about_thousands(text, values):
        say(f"Warning: In {flag}, {doubt}")
    return tuple(values)


def require_writable(path: Path | None, *other_paths: Path | None) -> None:
    """Raise unless ``path`` can be written and is none of the run's other files.

    This is checked before the work, so that none is lost.
    """
    if path is None:
        return
    if any(path.resolve() == other_path.resolve() for other_path in filter(None, other_paths)):
        raise InputError(
            f"Writing to {path} would overwrite another file of this run. Choose another name."
        )
    # A file is replaced by a new one beside it, so its folder must be writable too.
    targets = [path] if path.exists() else []
    if path.is_file() or not path.exists():
        targets.append(path.resolve().parent)
    is_allowed = all(os.access(target, os.W_OK) for target in targets)
    if path.is_dir() or not path.parent.is_dir() or not is_allowed:
        raise InputError(
            f"Cannot write to {path}. Give a file name in a folder that exists and is writable."
        )


def deliver(content: str | bytes, path: Path | None) -> None:
    """Write a result to the file, or without one to standard output."""
    data = content.encode() if isinstance(content, str) else content
    if path is None:
        _write_to_standard_output(data)
    else:
        write_whole(path, data)
        say(f"Wrote {path}")


def _write_to_standard_output(data: bytes) -> None:
    rest = memoryview(data)
    try:
        while rest:  # an unbuffered stream may take only a part, or for the moment nothing
            n_written = sys.stdout.buffer.write(rest)
            rest = rest[n_written or 0 :]
            time.sleep(0 if n_written else _SECONDS_BETWEEN_TRIES)
        sys.stdout.flush()
    except BrokenPipeError:  # its reader, such as `head`, has had enough
        discard(sys.stdout)
    except OSError as error:
        discard(sys.stdout)
        raise InputError(
            f"Cannot write to standard output: {error.strerror}. What arrived there is incomplete."
            " Make room, or choose another place with --out."
        ) from None


def say_if_on_several_sheets(table: "pd.DataFrame") -> None:
    """Say so if a table is too long for one sheet of a workbook."""
    from ipcwvar.report.spreadsheets import about_further_sheets

    if sentence := about_further_sheets(table):
        say(f"Note: {sentence}")


def deliver_table(table: "pd.DataFrame", path: Path | None) -> None:
    """Write a table as `deliver` does: as CSV, unless the path ends in .tsv or .xlsx."""
    from ipcwvar.report.spreadsheets import to_csv, to_xlsx

    ending = path.suffix.lower() if path else ""
    if ending == ".xlsx":
        deliver(to_xlsx({"Results": table}), path)
        say_if_on_several_sheets(table)
    else:
        deliver(to_csv(table, "\t" if ending == ".tsv" else ","), path)
