"""Running a command in this process, as the shell would."""

import io
import shlex
import sys

import pandas as pd
import pytest

from ipcwvar.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs in an empty folder, checks the exit code, and returns what was printed."""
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
    return pd.read_csv(io.StringIO(text), dtype={"id": str})
