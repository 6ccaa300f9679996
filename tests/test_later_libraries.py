"""A library that drops a private name must not stop the product from starting."""

import subprocess
import sys

import pytest

_WITHOUT_PRIVATE_NAMES = """
import sys

import numba.core.caching
import starlette.formparsers
import streamlit
from streamlit.runtime import app_session, forward_msg_queue, media_file_manager, scriptrunner

cache_class = numba.core.caching.FunctionCache
del numba.core.caching.FunctionCache, starlette.formparsers.MultiPartParser.spool_max_size
del media_file_manager.MediaFileManager._drop_deferred_id, app_session.AppSession.request_rerun
del forward_msg_queue._LIFECYCLE_MSG_TYPES, scriptrunner.get_script_run_ctx

from ipcwvar.jit import kernel
from ipcwvar.ui.runtime import start_up, stores
from tests.test_later_libraries import double

start_up._compile_all = lambda: None
start_up.prepare_process()
stores.release_upload("a file")
stores.release_downloads()
compiled = kernel(double)
numba.core.caching.FunctionCache = cache_class  # this numba still needs it to compile
print(compiled(21))
"""


def double(number):
    return 2 * number


@pytest.mark.slow
def test_the_dashboard_is_prepared_and_kernels_run_without_any_private_name():
    ran = subprocess.run(
        [sys.executable, "-c", _WITHOUT_PRIVATE_NAMES], capture_output=True, text=True
    )
    assert ran.stdout.split() == ["42"], ran.stderr
    assert "an upload may pass through a temporary file" in ran.stderr
