"""What the commands share: messages and progress on standard error, results on standard output."""

import csv
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from ipcwvar.errors import InputError
from ipcwvar.progress import reporting, rough_duration

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
Seed = Annotated[int, typer.Option(help="The same seed gives the same numbers.")]
Level = Annotated[float, typer.Option(help="Confidence level.")]
Preset = Annotated[str, typer.Option(help="For trees: recommended or published.")]


Out = Annotated[Path | None, typer.Option(help="Write here, not to standard output.")]
Report = Annotated[Path | None, typer.Option(help="Also write the HTML report here.")]
Methods = Annotated[
    list[str] | None, typer.Option(metavar="A,B", help="Variance estimators to compare.")
]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(message: str) -> None:
    # A user's text may hold escape sequences, which a terminal would obey.
    print(_CONTROL_CHARACTERS.sub("?", message), file=sys.stderr, flush=True)


def listed(options: list[str] | None) -> tuple[str, ...]:
    """Values of a flag that may be repeated or comma-separated; quote one that has a comma."""
    rows = csv.reader(
        (option.replace("\n", " ") for option in options or ()), skipinitialspace=True
    )
    return tuple(value.strip() for row in rows for value in row if value.strip())


def numbers(flag: str, options: list[str] | None, kind: Callable[[str], T]) -> tuple[T, ...]:
    try:
        return tuple(map(kind, listed(options)))
    except ValueError:
        raise InputError(
            f"{flag} takes numbers separated by commas, not {' '.join(options or ())}."
        ) from None


class StatusLine:
    """Rewritten in place on a terminal; elsewhere a new line now and then."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._last, self._shown = time.monotonic(), False

    def show(self, text: str) -> None:
        if time.monotonic() - self._last > (0.3 if self._live else 10):
            self._last, self._shown = time.monotonic(), True
            print(
                f"\r\x1b[K{text}" if self._live else f"{text}\n",
                end="",
                file=sys.stderr,
                flush=True,
            )

    def close(self) -> None:
        if self._live and self._shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def progress_line(label: str) -> Iterator[None]:
    line, started = StatusLine(), time.monotonic()

    def listen(done: float) -> None:
        left = (
            f", about {rough_duration((time.monotonic() - started) * (1 / done - 1))} left"
            if done > 0.02
            else ""
        )
        line.show(f"{label}: {done:.0%}{left}")

    try:
        with reporting(listen):
            yield
    finally:
        line.close()


def require_writable(path: Path | None, *inputs: Path | None) -> None:
    """Checked before the work, so that none is lost."""
    if path is None:
        return
    if any(other and path.resolve() == other.resolve() for other in inputs):
        raise InputError(
            f"Writing to {path} would overwrite another file of this run. Choose another name."
        )
    target = path if path.exists() else path.parent
    if path.is_dir() or not path.parent.is_dir() or not os.access(target, os.W_OK):
        raise InputError(
            f"Cannot write to {path}. Give a file name in a folder that exists and is writable."
        )


def deliver(content: str | bytes, path: Path | None) -> None:
    data = content.encode() if isinstance(content, str) else content
    if path is None:
        sys.stdout.buffer.write(data)
        sys.stdout.flush()
        return
    try:
        path.write_bytes(data)
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror}. Choose another place."
        ) from None
    say(f"Wrote {path}")


def deliver_table(table: "pd.DataFrame", path: Path | None) -> None:
    """As CSV, unless the path's ending says otherwise."""
    from ipcwvar.report.spreadsheets import to_csv, to_xlsx

    ending = path.suffix.lower() if path else ""
    if ending == ".xlsx":
        deliver(to_xlsx({"Results": table}), path)
    else:
        deliver(to_csv(table, "\t" if ending == ".tsv" else ","), path)
