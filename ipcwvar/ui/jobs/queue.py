"""Background jobs, shared fairly among visitors.

Each job has a thread, but only one job runs at a time, on all cores. Whenever it reports progress
it may be paused, or stopped if no one wants it any more. Most turns go to the job that is nearest
to showing its visitor something. The rest go round the visitors, so that none is starved.
"""

import logging
import math
import threading
import time
import traceback
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from ipcwvar.errors import InputError
from ipcwvar.findings import Finding
from ipcwvar.progress import reporting

TURN_SECONDS = 0.1
SHARE_IN_ROTATION = 0.12
MEMORY_BUDGET_MB = 1200
SMALL_JOB_MB = 40
_RESULTS_KEPT = 96
_MOST_TIMES_SERVED = 4
_LONGEST_SILENCE = 1.0  # seconds, after which a job that reports nothing loses its turn
UNEXPECTED = Finding(
    "error",
    "Something went wrong here, and it is not your fault. Your data and choices are kept: try other"
    " settings.",
)


class _Stopped(Exception):
    pass


def log_failure(error: BaseException) -> None:
    """Where it happened, but not its message, which could quote a patient's data."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    logging.getLogger("ipcwvar").error("Unexpected %s\n%s", type(error).__name__, frames)


@dataclass(eq=False)
class Visitor:
    served: float = 0.0  # seconds of turns, on the queue's clock
    jobs: dict[str, "Job"] = field(default_factory=dict)  # by slot, the latest last

    def turns_to_go(self, job: "Job") -> float:
        """Turns that its other jobs have had count too, so that asking for more gains nothing."""
        others = (own for own in self.jobs.values() if own is not job and not own.is_showing)
        return job.turns_to_go + sum(own.served for own in others)


@dataclass(eq=False)
class Job:
    key: Hashable
    megabytes: float
    expected: float = 0  # seconds until its visitor sees a result, with any jobs that must follow
    progress: float = 0.0
    partial: Any = None  # results so far, for jobs that publish them
    is_showing: bool = False  # those are enough to draw
    served: float = 0.0  # seconds of turns
    result: Any = None
    error: Finding | None = None
    abandoned: bool = False
    admitted: bool = False
    finished: threading.Event = field(default_factory=threading.Event)
    _first_report: tuple[float, float] | None = None
    _woken: threading.Condition = field(default_factory=threading.Condition)

    def publish(self, partial: Any, *, enough: bool = True) -> None:
        self.partial, self.is_showing = partial, enough

    @property
    def turns_to_go(self) -> float:
        """A guess at the seconds of turns until its visitor sees something."""
        if self.is_showing:
            return math.inf
        if self.partial is not None or not self.progress:
            return max(self.expected - self.served, self.served)
        # A slow start says little about the rest.
        return self.served * min((1 - self.progress) / self.progress, _MOST_TIMES_SERVED)

    @property
    def seconds_left(self) -> float | None:
        """At the pace so far, waiting included."""
        if self._first_report is None:
            return None
        elapsed, gained = (
            time.monotonic() - self._first_report[0],
            self.progress - self._first_report[1],
        )
        return elapsed * (1 - self.progress) / gained if gained > 0 and elapsed > 1 else None


Work = Callable[[Job], Any]


class Queue:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._visitors: list[Visitor] = []
        self._active: dict[Hashable, Job] = {}
        self._kept: OrderedDict[Hashable, Job] = OrderedDict()
        self._turn: tuple[Visitor, Job, float] | None = None
        self._clock = 0.0
        self._in_rotation, self._owed_to_rotation = False, 0.0

    def request(
        self,
        visitor: Visitor,
        slot: str,
        key: Hashable,
        work: Work,
        *,
        megabytes: float = 0,
        expected: float = 0,
        public: bool = False,
    ) -> Job:
        """The job for ``key``, which replaces what the visitor had in ``slot``.

        Equal keys share one job. A ``public`` result is also kept for later visitors.
        """
        with self._lock:
            job = self._active.get(key) or self._kept.get(key)
            if job is None:
                woken = threading.Condition(self._lock)
                job = self._active[key] = Job(key, megabytes, expected, _woken=woken)
                threading.Thread(
                    target=self._run, args=(job, work, public), name="job", daemon=True
                ).start()
            visitor.jobs.pop(slot, None)
            visitor.jobs[slot] = job
            if visitor not in self._visitors:
                self._visitors.append(visitor)
            self._settle()
            return job

    def release(self, visitor: Visitor, slot: str | None = None) -> None:
        """Give up one slot, or all. A job that no one else wants then stops."""
        with self._lock:
            visitor.jobs = {
                own: job for own, job in visitor.jobs.items() if slot not in (None, own)
            }
            self._settle()

    def others_waiting(self, visitor: Visitor) -> int:
        with self._lock:
            own = set(visitor.jobs.values())
            return sum(
                any(job not in own for job in other.jobs.values()) for other in self._visitors
            )

    def busy_visitors(self) -> int:
        return len(self._visitors)

    def _settle(self) -> None:
        for visitor in self._visitors:
            visitor.jobs = {
                slot: job for slot, job in visitor.jobs.items() if not job.finished.is_set()
            }
        self._visitors = [visitor for visitor in self._visitors if visitor.jobs]
        wanted = {job for visitor in self._visitors for job in visitor.jobs.values()}
        for job in [job for job in self._active.values() if job not in wanted]:
            job.abandoned = True
            job._woken.notify_all()
            del self._active[job.key]
        # A paused job holds its memory, so large ones start in order of arrival as room allows.
        held = sum(
            job.megabytes
            for job in self._active.values()
            if job.admitted and job.megabytes > SMALL_JOB_MB
        )
        for job in self._active.values():
            if job.megabytes <= SMALL_JOB_MB:
                job.admitted = True
            elif not job.admitted:
                job.admitted = not held or held + job.megabytes <= MEMORY_BUDGET_MB
                held += job.megabytes
        self._whose_turn()

    def _whose_turn(self, reporting: Job | None = None) -> Job | None:
        """A turn ends only when its job reports, since two jobs at once would fight for the GIL."""
        now = time.monotonic()
        if self._turn:
            visitor, job, since = self._turn
            length = TURN_SECONDS if job is reporting else _LONGEST_SILENCE
            if now - since < length and not (job.abandoned or job.finished.is_set()):
                return job
            visitor.served += now - since
            job.served += now - since
            owed = self._owed_to_rotation + (SHARE_IN_ROTATION - self._in_rotation) * (now - since)
            self._owed_to_rotation = max(owed, -TURN_SECONDS)
        self._turn = None
        if chosen := self._next():
            self._turn = *chosen, now
            chosen[1]._woken.notify_all()
        return chosen[1] if chosen else None

    def _next(self) -> tuple[Visitor, Job] | None:
        ready = [
            (own, job)
            for own in self._visitors
            for job in reversed(own.jobs.values())
            if job.admitted
        ]
        if not ready:
            return None
        for visitor, _ in ready:  # idle time earns no credit, or a newcomer could hog the cores
            visitor.served = max(visitor.served, self._clock - TURN_SECONDS)
        least_served = min(ready, key=lambda pair: pair[0].served)
        waiting = Counter(job for _, job in ready)  # a shared job ends several waits at once
        nearest = min(ready, key=lambda pair: pair[0].turns_to_go(pair[1]) / waiting[pair[1]])
        self._clock = max(self._clock, least_served[0].served)
        self._in_rotation = self._owed_to_rotation >= TURN_SECONDS or nearest[1].is_showing
        return least_served if self._in_rotation else nearest

    def _take_turn(self, job: Job, progress: float) -> None:
        with self._lock:
            job.progress = max(job.progress, progress)
            if progress and job._first_report is None:
                job._first_report = time.monotonic(), progress
            while not job.abandoned and self._whose_turn(job) is not job:
                job._woken.wait(_LONGEST_SILENCE)
            if job.abandoned:
                raise _Stopped

    def _run(self, job: Job, work: Work, public: bool) -> None:
        try:
            self._take_turn(job, 0)
            with reporting(lambda progress: self._take_turn(job, progress)):
                job.result = work(job)
        except _Stopped:
            pass
        except InputError as error:
            job.error = error.finding
        except MemoryError:
            job.error = Finding("error", "The memory ran out. Use fewer trees or fewer rows.")
        except Exception as error:
            log_failure(error)
            job.error = UNEXPECTED
        with self._lock:
            job.finished.set()
            if not job.abandoned:
                del self._active[job.key]
                if public and job.error is None:
                    self._kept[job.key] = job
                    if len(self._kept) > _RESULTS_KEPT:
                        self._kept.popitem(last=False)
            self._settle()


QUEUE = Queue()
