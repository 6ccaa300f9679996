"""`ipcwvar app` and `ipcwvar warm`."""

import os
import signal
from typing import Annotated

import typer

from ipcwvar.cli.terminal import say

HOST = "127.0.0.1"
PORT = 8501  # Streamlit's usual one
Host = Annotated[str, typer.Option(help="Address to listen on. There is no login.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="Port to listen on.")]


def dashboard(host: Host = HOST, port: Port = PORT) -> None:
    """Open the dashboard."""
    # A container's first process ignores a signal that it has no handler for. Streamlit sets its
    # own only once it has started.
    signal.signal(signal.SIGTERM, lambda number, _: os._exit(128 + number))
    say("Starting the dashboard.")
    from ipcwvar.ui.runtime.server import serve

    serve(host, port)


def warm() -> None:
    """Compile the kernels and cache the default simulations."""
    from ipcwvar.lessons.trees import compile_lesson_kernel
    from ipcwvar.simulation.warm_up import cache_default_results, compile_kernels
    from ipcwvar.store import Store

    compile_kernels()
    compile_lesson_kernel()
    store = Store()
    cache_default_results(store)
    say(store.notice or f"The kernels are compiled, and the default results are in {store.folder}.")
