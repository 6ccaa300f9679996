"""Running a file's parser in a child process, so that no file can stop the server.

A few kilobytes can stand for gigabytes, in more ways than can be counted in advance. The file and
the result pass through pipes, and never touch the disk.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from ipcwvar.errors import InputError
from ipcwvar.progress import advance
from ipcwvar.tables.limits import MEGABYTE

T = TypeVar("T")

# What a parser may use grows with its file.
_LEAST_SECONDS = 7  # of the processor's time
_SECONDS_A_MEGABYTE = 3
_MOST_SECONDS = 120
_LEAST_MEGABYTES = 1000
_MEGABYTES_A_MEGABYTE = 200
_MOST_MEGABYTES = 2500

_WAITING_FACTOR = 5  # on a busy machine, a second of the processor's takes several on the clock
_SECONDS_BETWEEN_LOOKS = 0.05
_PYTHON_FAILED = 1  # an exit code
_SIGNAL_ON_DEATH_OF_PARENT = 1  # PR_SET_PDEATHSIG
_CHILD_ENVIRONMENT = {
    # Spare threads and Arrow's own allocator would reserve memory that the parser does not use.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "RUST_BACKTRACE": "0",
}


class _Allowance(NamedTuple):
    seconds: int
    megabytes: int

    @classmethod
    def for_file(cls, content: bytes) -> "_Allowance":
        size = len(content) / MEGABYTE
        return cls(
            seconds=round(min(_LEAST_SECONDS + _SECONDS_A_MEGABYTE * size, _MOST_SECONDS)),
            megabytes=round(min(_LEAST_MEGABYTES + _MEGABYTES_A_MEGABYTE * size, _MOST_MEGABYTES)),
        )

    @property
    def refusal(self) -> InputError:
        return InputError(
            f"This file could not be read within {self.seconds} seconds and {self.megabytes:,} MB"
            " of memory. It is damaged, or spans far more cells than it seems, as a sheet with a"
            " stray cell far out does. Save the table as CSV."
        )


def _readers_fault(what_happened: str) -> InputError:
    return InputError(
        f"The reader for this kind of file {what_happened}. The file may well be sound. Install"
        " ipcwvar again, or save the table as CSV, which needs no such reader."
    )


def parse_in_a_child(parser: Callable[..., T], content: bytes, *arguments: Any) -> T:
    """Return ``parser(content, *arguments)``, or raise InputError if it fails or takes too much.

    The child ends at once if the listener to `ipcwvar.progress` stops the work.
    """
    allowance = _Allowance.for_file(content)
    request = pickle.dumps((parser, content, arguments), pickle.HIGHEST_PROTOCOL)
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *map(str, (os.getpid(), *allowance))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a library's message could quote a patient
            env=os.environ | _CHILD_ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except OSError as error:
        raise _readers_fault(f"could not be started: {error.strerror}") from None
    with child, ThreadPoolExecutor(1) as pipes:
        try:
            exchange = pipes.submit(child.communicate, request)
            for _ in range(round(_WAITING_FACTOR * allowance.seconds / _SECONDS_BETWEEN_LOOKS)):
                if wait([exchange], _SECONDS_BETWEEN_LOOKS).done:
                    break
                advance()
            exchange_had_ended = exchange.done()
        finally:
            child.kill()
    if child.returncode == _PYTHON_FAILED and exchange_had_ended:
        raise _readers_fault("could not be started")
    if child.returncode:  # it was ended at a limit, or the file made it crash
        raise allowance.refusal
    reply, _ = exchange.result()
    outcome: T | InputError = pickle.loads(reply)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _restrict(allowance: _Allowance) -> None:
    """Limit this process, as far as the system can. Windows has only the limit on the clock."""
    with suppress(ImportError):
        import resource

        bounds = {
            resource.RLIMIT_CORE: 0,  # a crash would otherwise write the patients to the disk
            resource.RLIMIT_CPU: allowance.seconds,
            resource.RLIMIT_DATA: allowance.megabytes * MEGABYTE,
        }
        for limit, bound in bounds.items():
            with suppress(ValueError, OSError):  # a lower limit already holds
                resource.setrlimit(limit, (bound, bound))


def _end_with(parent: int) -> None:
    """Make this process end when its parent does, even if that is killed."""
    if sys.platform == "linux":  # this works even while a library holds the interpreter
        ctypes.CDLL(None).prctl(_SIGNAL_ON_DEATH_OF_PARENT, signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(_PYTHON_FAILED)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _answer_request() -> None:
    parent, *limits = map(int, sys.argv[1:])
    allowance = _Allowance(*limits)
    _end_with(parent)
    _restrict(allowance)
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints is no part of a reply
    try:
        parser, content, arguments = pickle.load(sys.stdin.buffer)
        outcome = parser(content, *arguments)
    except InputError as error:
        outcome = error
    except MemoryError:
        outcome = allowance.refusal
    except ImportError as error:
        outcome = _readers_fault(f"lacks the library {error.name or 'that it needs'}")
    except Exception as error:
        outcome = _readers_fault(f"failed with an error of its own ({type(error).__name__})")
    with replies:
        pickle.dump(outcome, replies, pickle.HIGHEST_PROTOCOL)
    os._exit(0)  # tidying up would only add to the wait


if __name__ == "__main__":
    _answer_request()
