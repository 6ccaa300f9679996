"""Running a command in this process, as the shell would."""

import io
import shlex
import sys
from contextlib import chdir
from unittest.mock import patch

import pandas as pd
import pytest

from ipcwvar.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A function that runs a command in an empty folder, and checks its exit code.

    It returns what was printed, as ``out`` and ``err``.
    """
    monkeypatch.chdir(tmp_path)

    def run(command, code=0):
        monkeypatch.setattr(sys, "argv", ["ipcwvar", *shlex.split(command)])
        with pytest.raises(SystemExit) as stop:
            main()
        captured = capsys.readouterr()
        assert stop.value.code == code, captured.err
        return captured

    return run


def table_of(text):
    """Return a CSV text as a table, with IDs kept as text."""
    return pd.read_csv(io.StringIO(text), dtype={"id": str})


def run_in(folder, command):
    """Run a command that must succeed in ``folder``, and return the table that it writes.

    Unlike `run`, it can serve a fixture that several tests share.
    """
    arguments = ["ipcwvar", *shlex.split(command), "--out", "out.csv"]
    with chdir(folder), patch.object(sys, "argv", arguments), pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0
    return table_of((folder / "out.csv").read_text())


def without_comparator_or_brier(measures):
    """Return the rows of a table of measures that lean replicates can give."""
    is_lean = (measures.method != "weibull") & (measures.measure != "brier")
    return measures[is_lean].reset_index(drop=True)
