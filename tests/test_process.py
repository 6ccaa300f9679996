"""What the package leaves behind in its process, and what it finds there."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import threading, numpy, threadpoolctl
from ipcwvar.threads import single_threaded_blas

def blas_threads():
    pools = threadpoolctl.threadpool_info()
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

before = blas_threads()
inside = threading.Event()
done = threading.Event()

def second_job():
    with single_threaded_blas():
        inside.set()
        done.wait()

thread = threading.Thread(target=second_job)
with single_threaded_blas():
    thread.start()
    inside.wait()
assert blas_threads() == {1}
done.set()
thread.join()
assert blas_threads() == before, (blas_threads(), before)
with threadpoolctl.threadpool_limits(2), single_threaded_blas():
    assert blas_threads() == {1}, "the caller's own limit must not hold ours off"
assert blas_threads() == before, (blas_threads(), before)
"""


def test_overlapping_jobs_give_blas_its_threads_back():
    process = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr


@pytest.mark.slow
def test_an_empty_file_in_the_kernels_cache_means_compiling_again(tmp_path):
    (tmp_path / "doubling.py").write_text(
        "from ipcwvar.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    code = "from doubling import double; print(double(21), len(double.stats.cache_hits))"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def call():
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env).split()

    call()
    for ending in ("nbi", "nbc"):
        next((tmp_path / "cache").rglob(f"*.{ending}")).write_bytes(b"")
        assert call() == [b"42", b"0"]
    assert call() == [b"42", b"1"]
