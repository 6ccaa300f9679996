"""What the server process needs once, however it was started."""

import functools
import sys
import threading

from ipcwvar.examples.cohorts import example_csv
from ipcwvar.lessons.trees import compile_lesson_kernel
from ipcwvar.simulation.warm_up import compile_kernels
from ipcwvar.tables.limits import MAX_MEGABYTES
from ipcwvar.ui.runtime.lost_messages import keep_replies, put_clicks_before_polls
from ipcwvar.ui.runtime.stores import keep_downloads, sweep_on_a_timer

_SECONDS_TO_LOAD_KERNELS = 3  # from their cache; any longer, and they are being compiled
_UPLOAD_HEADROOM_MB = 10
_SWITCH_SECONDS = 0.001
_MAY_SPOOL = (
    "Warning: With this version of Starlette, an upload may pass through a temporary file. For real"
    " patient data, install the versions in requirements.txt."
)
_COMPILING = "Compiling the kernels. Pages already open, but results wait for it: a minute, once."


def _compile_all() -> None:
    notice = threading.Timer(
        _SECONDS_TO_LOAD_KERNELS, print, args=[_COMPILING], kwargs={"flush": True}
    )
    notice.start()
    compile_kernels()
    compile_lesson_kernel()
    notice.cancel()


def _keep_uploads_in_memory() -> None:
    """Keep Starlette from spooling any upload over 1 MB to a temporary file, or say that it may."""
    try:
        from starlette.formparsers import MultiPartParser

        least_size = max(
            MultiPartParser.spool_max_size, (MAX_MEGABYTES + _UPLOAD_HEADROOM_MB) * 2**20
        )
        MultiPartParser.spool_max_size = least_size
    except (ImportError, AttributeError):
        print(_MAY_SPOOL, file=sys.stderr, flush=True)


@functools.cache
def prepare_process() -> None:
    """Adjust Streamlit and start compiling the kernels. Only the first call does anything."""
    _keep_uploads_in_memory()
    # A kernel that returns should not wait the usual 5 ms behind each page that is being drawn.
    sys.setswitchinterval(_SWITCH_SECONDS)
    keep_downloads()
    sweep_on_a_timer()
    keep_replies()
    put_clicks_before_polls()
    # Imported here, not in the thread: two threads importing one library can deadlock.
    example_csv("gbsg2")
    import sklearn.ensemble  # noqa: F401

    # Otherwise the first visitor to open Patients would hold up every other visitor's page.
    import ipcwvar.ui.patients.page
    import ipcwvar.ui.simulate.page  # noqa: F401

    threading.Thread(target=_compile_all, name="warm-up", daemon=True).start()
