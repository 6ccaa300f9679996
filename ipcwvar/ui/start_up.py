"""What the server process needs once, however it was started."""

import functools
import sys
import threading

from starlette.formparsers import MultiPartParser

from ipcwvar.lessons.step_function import compile_lesson_kernel
from ipcwvar.registry.examples import example_csv
from ipcwvar.registry.limits import MAX_MEGABYTES
from ipcwvar.simulation.warm_up import compile_kernels
from ipcwvar.ui.lost_messages import keep_replies, skip_polls_during_runs


def _compile_all() -> None:
    compile_kernels()
    compile_lesson_kernel()


@functools.cache
def prepare_process() -> None:
    # Starlette would spool any upload over 1 MB to a temporary file.
    MultiPartParser.spool_max_size = (MAX_MEGABYTES + 10) * 2**20
    # A kernel that returns should not wait the usual 5 ms behind each page that is being drawn.
    sys.setswitchinterval(0.001)
    keep_replies()
    skip_polls_during_runs()
    # Imported here, not in the thread: two threads importing one library can deadlock.
    example_csv("gbsg2")
    import sklearn.ensemble  # noqa: F401

    threading.Thread(target=_compile_all, name="warm-up", daemon=True).start()
