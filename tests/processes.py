"""Running the product as its own process, on loopback."""

import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parent.parent
IPCWVAR = [sys.executable, "-m", "ipcwvar"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


@contextmanager
def running(command, log=None, **options):
    """The process and its children are killed at the end."""
    with Path(log or os.devnull).open("wb") as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
        process.kill()
        process.wait()


def is_healthy(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return opener.open(f"{url}/_stcore/health", timeout=2).status == 200
    except OSError:
        return False


@contextmanager
def dashboard(folder, command=IPCWVAR, env=None):
    """A fresh server whose store, temporary files, home and log are all in ``folder``."""
    port = free_port()
    for name in ("tmp", "home"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    own = {
        "IPCWVAR_CACHE_DIR": str(folder / "store"),
        "TMPDIR": str(folder / "tmp"),
        "HOME": str(folder / "home"),
        "STREAMLIT_SERVER_HEADLESS": "true",
    }
    arguments = [*command, "app", "--host", "127.0.0.1", "--port", port]
    with running(
        arguments, folder / "log", cwd=folder, env=os.environ | own | (env or {})
    ) as process:
        process.url, process.folder = f"http://127.0.0.1:{port}", folder
        wait_until(lambda: is_healthy(process.url) or process.poll() is not None)
        assert process.poll() is None, (folder / "log").read_text()
        yield process


def skip_outside_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
