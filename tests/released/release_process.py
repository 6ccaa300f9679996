"""Running a command with the release that makes the fixtures."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import ipcwvar


def run_command(command, folder):
    """Return what the command writes to standard output. Its store is in ``folder``."""
    environment = os.environ | {
        "IPCWVAR_CACHE_DIR": str(folder / "store"),
        "PYTHONPATH": str(Path(ipcwvar.__file__).parent.parent),
    }
    arguments = [sys.executable, "-m", "ipcwvar", *shlex.split(command)]
    return subprocess.check_output(arguments, cwd=folder, env=environment)
