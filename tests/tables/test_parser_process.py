"""Parsers run in a child process, whose end is a clear error and nothing worse."""

import io
import os
import sys

import psutil
import pytest
import xlwt

from ipcwvar.progress import reporting
from ipcwvar.tables import parser_process
from ipcwvar.tables.parser_process import parse_in_a_child
from ipcwvar.tables.reading import read_table
from tests.processes import running, wait_until
from tests.samples import refused
from tests.tables import parsers

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="others do not limit memory")


def running_parsers():
    commands = [
        " ".join(child.cmdline())
        for child in psutil.Process().children()
        if child.status() != "zombie"
    ]
    return [command for command in commands if parser_process.__name__ in command]


def test_bytes_go_to_another_process_and_back_whatever_it_prints(capfd):
    content = os.urandom(3_000_000)  # more than a pipe holds
    process_id, echo = parse_in_a_child(parsers.echo_aloud, content)
    assert process_id != os.getpid()
    assert echo == content
    assert capfd.readouterr() == ("", "")


def test_a_refusal_arrives_with_its_remedy():
    with refused("Choose a sheet.*--sheet"):
        parse_in_a_child(parsers.refuse, b"")


@pytest.mark.parametrize(
    "parser",
    [parsers.crash, parsers.spin, parsers.sleep, pytest.param(parsers.hoard, marks=on_linux)],
)
def test_a_parser_that_dies_or_takes_too_much_is_a_clear_error(monkeypatch, parser):
    if parser in (parsers.spin, parsers.sleep):
        monkeypatch.setattr(parser_process, "_LEAST_SECONDS", 1)
    with refused("could not be read within.*Save the table as CSV"):
        parse_in_a_child(parser, b"")
    assert not running_parsers()


def test_stopping_the_work_ends_the_parser():
    def stop_once_it_runs(_):
        if running_parsers():
            raise KeyboardInterrupt

    with reporting(stop_once_it_runs), pytest.raises(KeyboardInterrupt):
        parse_in_a_child(parsers.sleep, b"")
    assert not running_parsers()


@on_linux
def test_a_small_workbook_with_far_cells_does_not_grow_this_process():
    book = xlwt.Workbook()
    for number in range(8):
        sheet = book.add_sheet(str(number))
        sheet.write(0, 0, "a")
        sheet.write(65535, 255, "b")
    book.save(buffer := io.BytesIO())
    with refused("stray cell far out"):
        read_table(buffer.getvalue())


@pytest.mark.parametrize(
    ("parser", "cause"),
    [
        (parsers.lack_a_library, "lacks the library a_library_that_is_missing"),
        (parsers.fail, r"failed with an error of its own \(KeyError\)\."),
    ],
)
def test_the_readers_own_failure_is_not_blamed_on_the_file(parser, cause):
    with refused(f"{cause}.*The file may well be sound"):
        parse_in_a_child(parser, b"")


@pytest.mark.parametrize("python", ["false", "no-such-program"])
def test_a_reader_that_cannot_start_is_not_blamed_on_the_file(monkeypatch, python):
    monkeypatch.setattr(sys, "executable", python)
    with refused("could not be started.*The file may well be sound"):
        parse_in_a_child(parsers.echo_aloud, b"")


@on_linux
def test_a_parser_does_not_outlive_a_killed_parent():
    script = (
        "from ipcwvar.tables.parser_process import parse_in_a_child as parse;"
        " from tests.tables import parsers; parse(parsers.sleep, b'')"
    )
    with running([sys.executable, "-c", script]) as parent:
        (child,) = wait_until(psutil.Process(parent.pid).children)
        parent.kill()
        wait_until(lambda: not child.is_running() or child.status() == "zombie", seconds=30)
