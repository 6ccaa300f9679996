"""Quoting a command."""

from types import SimpleNamespace

from ipcwvar.report import shell


def test_on_windows_a_command_is_quoted_for_powershell(monkeypatch):
    words = ["ipcwvar", "my data.csv", "--tau", "365,730", "--id", "it's $x", r"C:\data\a.csv"]
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    quoted = r"ipcwvar 'my data.csv' --tau '365,730' --id 'it''s $x' C:\data\a.csv"
    assert shell.command_line(words) == quoted
