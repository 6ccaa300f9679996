"""Starting the dashboard."""

import os
import runpy
import socket
import sys

from ipcwvar.errors import InputError
from ipcwvar.paths import DASHBOARD
from ipcwvar.ui.runtime.start_up import prepare_process

_EVERYWHERE = ("0.0.0.0", "::")
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def _is_loopback(host: str) -> bool:
    return host in _LOOPBACK or host.startswith("127.")


def _require_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host} port {port}: {error.strerror}. Choose another --port or"
            " --host."
        ) from None


def _allowed_hosts(host: str) -> list[str]:
    """Return the names by which a server on loopback may be reached, with any the user has set."""
    from_environment = os.environ.get("STREAMLIT_SERVER_ALLOWED_HOSTS", "")
    further_names = from_environment.replace(",", " ").split()
    return list(dict.fromkeys([*_LOOPBACK, host, *further_names]))


def serve(host: str, port: int) -> None:
    """Run the dashboard's server in this process, until it is stopped."""
    _require_free(host, port)
    prepare_process()
    options = {
        "server.address": host,
        "server.port": port,
        # Without a name to print, Streamlit would ask another host for this machine's address.
        "browser.serverAddress": "localhost" if host in _EVERYWHERE else host,
        "browser.gatherUsageStats": "false",
    }
    flags = [f"--{name}={value}" for name, value in options.items()]
    # Otherwise a web page could reach it, by pointing a name of its own at this machine.
    if _is_loopback(host):
        flags += [f"--server.allowedHosts={name}" for name in _allowed_hosts(host)]
    sys.argv = ["streamlit", "run", str(DASHBOARD / "app.py"), *flags]
    runpy.run_module("streamlit", run_name="__main__")
