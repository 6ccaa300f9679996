"""Parsers that misbehave. A child process imports this file, so it loads little."""

import os
import sys
import time

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy


def echo_aloud(content):
    print("a patient", flush=True)
    print("a patient", file=sys.stderr)
    return os.getpid(), content


def refuse(content):
    raise InputError("Choose a sheet.", Remedy.see("sheet"))


def crash(content):
    os.abort()


def spin(content):
    while True:
        pass


def sleep(content):
    time.sleep(600)


def hoard(content):
    return len(bytes(3 * 2**30))


def lack_a_library(content):
    import a_library_that_is_missing  # noqa: F401


def fail(content):
    raise KeyError("a patient")
