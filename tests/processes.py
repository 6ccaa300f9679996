"""Running the product as a separate process, on loopback."""

import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parent.parent
IPCWVAR = [sys.executable, "-m", "ipcwvar"]


def free_port():
    """Return a port of the loopback address on which nothing listens."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=120, pause=0.05):
    """Return the first true value of ``condition()``, or fail after ``seconds``."""
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)
    return answer


@contextmanager
def running(command, log=None, **options):
    """Start a command and yield its process, which is killed at the end with its children."""
    arguments = [str(argument) for argument in command]
    with Path(log or os.devnull).open("wb") as output:
        process = subprocess.Popen(arguments, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
        process.kill()
        process.wait()


def is_healthy(url):
    """Return whether a Streamlit server answers at ``url``."""
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return without_proxy.open(f"{url}/_stcore/health", timeout=2).status == 200
    except OSError:
        return False


@dataclass(frozen=True)
class Server:
    """A running dashboard."""

    process: subprocess.Popen
    port: int
    folder: Path  # holds its store, temporary files, home and log

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def pid(self):
        return self.process.pid

    @property
    def log(self):
        """All that the server has printed so far."""
        return (self.folder / "log").read_text()


@contextmanager
def dashboard(folder, command=IPCWVAR, env=None, port=None):
    """Start a dashboard that keeps all its files in ``folder``, and yield it as a `Server`."""
    port = port or free_port()
    for name in ("tmp", "home"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    isolation = {
        "IPCWVAR_CACHE_DIR": str(folder / "store"),
        "TMPDIR": str(folder / "tmp"),
        "HOME": str(folder / "home"),
        "STREAMLIT_SERVER_HEADLESS": "true",
    }
    environment = os.environ | isolation | (env or {})
    environment.pop("LOKY_MAX_CPU_COUNT", None)  # it runs on all cores, as a user's does
    arguments = [*command, "app", "--host", "127.0.0.1", "--port", port]
    with running(arguments, folder / "log", cwd=folder, env=environment) as process:
        server = Server(process, port, folder)
        wait_until(lambda: is_healthy(server.url) or process.poll() is not None)
        assert process.poll() is None, server.log
        yield server


def skip_outside_ci(reason):
    """Skip a test for want of a tool. In CI, which installs every tool, fail it."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
