"""Nothing that is written is lost, cut short or replaced without a word."""

import io
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from ipcwvar import InputError, SmoothHazard
from ipcwvar.cli.terminal import deliver
from ipcwvar.report import spreadsheets
from ipcwvar.simulation.study.atlas import read_study
from tests.commands import table_of
from tests.processes import IPCWVAR, free_port, running, wait_until
from tests.samples import as_csv, clean_table

resource = pytest.importorskip("resource")

TABLE = clean_table(150)
PREDICT = "predict a.csv --time time --event status --tau 900 --model hazard --in-sample"
STUDY = "study --shape 1 --n 60 --trees 20 --event-ratio 0.3 --replicates 4 --out study.json"
OLD = b"an earlier result"


@pytest.fixture(autouse=True)
def table(tmp_path):
    (tmp_path / "a.csv").write_bytes(as_csv(TABLE))


@contextmanager
def files_cannot_grow(monkeypatch):
    """Let the system refuse any file of over 100 bytes, but only while one is being replaced."""
    from ipcwvar import files

    replace = files._replace
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def replace_within_limit(path, content):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            replace(path, content)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    with monkeypatch.context() as patch:
        patch.setattr(files, "_replace", replace_within_limit)
        yield


@pytest.mark.parametrize(
    "command",
    [
        f"{PREDICT} --out old.csv",
        f"{PREDICT} --out old.tsv",
        f"{PREDICT} --out old.xlsx",
        f"{PREDICT} --out old.html",
        f"{PREDICT} --report old.html",
        f"{PREDICT} --save old.ipcwvar",
        "score model a.csv --out old.csv",
        "validate model a.csv --out old.csv",
        "validate model a.csv --report old.html",
        "simulate --n 60 --trees 20 --replicates 4 --out old.csv",
        f"{STUDY} --censoring 0.1 --work-dir parts --out old.json",
        "example gbsg2 --out old.csv",
    ],
)
def test_a_write_that_fails_leaves_the_old_file_whole(run, tmp_path, monkeypatch, command):
    if " model " in command:
        run(f"{PREDICT} --save model")
    if command.startswith("study"):
        run(command)  # so that its batches are there
    old_file = tmp_path / command.split()[-1]
    old_file.write_bytes(OLD)
    before = set(tmp_path.glob("*"))
    with files_cannot_grow(monkeypatch):
        said = run(command, 2).err
    assert (
        f"Error: Cannot write to {old_file.name}: File too large. The old file is as it was" in said
    )
    assert old_file.read_bytes() == OLD
    assert set(tmp_path.glob("*")) - before <= {tmp_path / "store"}


def test_python_and_a_studys_batches_write_whole_files_too(run, tmp_path, monkeypatch):
    model = SmoothHazard(900).fit(TABLE[["age"]], TABLE[["time", "status"]])
    path = tmp_path / "model"
    path.write_bytes(OLD)
    with files_cannot_grow(monkeypatch):
        with pytest.raises(InputError, match="The old file is as it was"):
            model.save(path)
        assert "--work-dir" in run(f"{STUDY} --censoring 0.1", 2).err
    assert path.read_bytes() == OLD and not list((tmp_path / "study.json.parts").iterdir())


def test_a_replaced_file_keeps_its_mode_and_a_link_its_target(tmp_path):
    target, link = tmp_path / "private.csv", tmp_path / "link.csv"
    target.write_bytes(OLD)
    target.chmod(0o600)
    link.symlink_to(target)
    deliver("new", link)
    assert (target.read_text(), target.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o600,
        True,
    )


def test_a_stream_that_takes_a_little_at_a_time_gets_everything(monkeypatch):
    class Trickle(io.BytesIO):
        def write(self, data):
            return super().write(data[:7])

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Trickle()))
    deliver("x" * 100, None)
    assert sys.stdout.buffer.getvalue() == b"x" * 100


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's /dev/full")  # noqa: PTH110
def test_a_full_or_closed_standard_output_loses_no_file_and_shows_no_traceback(tmp_path):
    def shell(line):
        command = f"set -o pipefail; {' '.join(IPCWVAR)} {line}"
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONUNBUFFERED": "1"}}
        return subprocess.run(["bash", "-c", command], capture_output=True, text=True, **options)

    full = shell(f"{PREDICT} --save kept > /dev/full")
    assert full.returncode == 2 and "Traceback" not in full.stderr
    assert "Error: Cannot write to standard output: No space left" in full.stderr
    assert shell(f"{PREDICT} --save saved 2>&1 | true").returncode == 0
    assert (tmp_path / "saved").read_bytes() == (tmp_path / "kept").read_bytes()


def test_a_table_too_long_for_excel_goes_on_in_further_sheets(run, tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "MOST_ROWS_ON_A_SHEET", 60)
    expected = table_of(run(f"{PREDICT} --save model").out)
    for command in (PREDICT, "score model a.csv"):
        assert (
            "150 rows are too many for one sheet in Excel, and take 3"
            in run(f"{command} --out a.xlsx").err
        )
        sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None)
        sheets.pop("About", None)
        assert [len(sheet) for sheet in sheets.values()] == [60, 60, 30]
        np.testing.assert_allclose(
            pd.concat(sheets.values()).survival, expected.survival, atol=1e-3
        )


def test_the_limit_of_rows_is_excels_own():
    import xlsxwriter

    sheet = xlsxwriter.Workbook(io.BytesIO()).add_worksheet()
    last_row = spreadsheets.MOST_ROWS_ON_A_SHEET  # the headings are in row 0
    assert (sheet.write_number(last_row, 0, 1), sheet.write_number(last_row + 1, 0, 1)) == (0, -1)


def test_a_text_too_long_for_a_cell_goes_on_to_its_right():
    text = "abcdefg" * 10_000
    content = spreadsheets.to_xlsx({"A": pd.DataFrame({"note": [text], "se": np.inf})})
    start, se, *rest = pd.read_excel(io.BytesIO(content)).iloc[0]
    assert (start + "".join(rest), se) == (text, np.inf)


def test_a_negative_range_in_a_note_is_no_formula():
    note = "'x' is outside the training range, -2.69 to 2.82; missing 'y'"
    table = pd.DataFrame({"note": [note, "a, -2 to 3+cmd()", "a;-2 to 3"]})
    assert table_of(spreadsheets.to_csv(table)).note.tolist() == [
        note,
        "a,' -2 to 3+cmd()",
        "a;'-2 to 3",
    ]


@pytest.mark.parametrize(
    ("flags", "is_kept"),
    [
        ("--censoring 0.1", True),
        ("--censoring 0.1,0.3 --seed 1", True),
        ("--censoring 0.1,0.3 --replicates 3", True),
        ("--censoring 0.1,0.3,0.5 --replicates 5", False),
    ],
)
def test_a_finished_study_is_kept_unless_the_new_one_includes_it(run, tmp_path, flags, is_kept):
    run(f"{STUDY} --censoring 0.1,0.3")
    finished = (tmp_path / "study.json").read_bytes()
    said = run(f"{STUDY} {flags}").err
    copies = [path.read_bytes() for path in tmp_path.glob("study-earlier-*")]
    assert copies == [finished] * is_kept
    assert ("It is kept as study-earlier-1.json" in said) == is_kept
    assert (
        read_study((tmp_path / "study.json").read_bytes()).command != read_study(finished).command
    )


@pytest.mark.slow
def test_the_dashboard_handles_sigterm_while_it_starts(tmp_path):
    """A container's first process gets only the signals that it handles."""
    log = tmp_path / "log"
    with running([*IPCWVAR, "app", "--host", "127.0.0.1", "--port", free_port()], log) as process:
        wait_until(lambda: "Starting the dashboard" in log.read_text(), pause=0.01)
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
