"""Background jobs, shared fairly among visitors.

Each job has a thread, but only one job runs at a time, on all cores. Whenever it reports progress
it may be paused, or stopped if no one wants it any more. Most turns go to the job that is nearest
to showing its visitor something. The rest go round the visitors, so that none is starved.
An optional job only has the time that is left: when no other job is ready, and no page is drawing.
"""

import logging
import math
import threading
import time
import traceback
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ipcwvar.errors import InputError
from ipcwvar.findings import Finding
from ipcwvar.progress import reporting
from ipcwvar.ui.jobs.drawing import DRAWING

TURN_SECONDS = 0.1
SHARE_IN_ROTATION = 0.12  # of the time, which goes round the visitors
MEMORY_BUDGET_MB = 1200  # for all large jobs together
SMALL_JOB_MB = 40  # a job of up to this size never waits for memory
_RESULTS_KEPT = 96  # public ones, for later visitors
_MOST_TIMES_SERVED = 4  # a job is guessed to need at most this many times what it has had
_SECONDS_TO_KNOW_PACE = 1
_LONGEST_SILENCE = 1.0  # seconds, after which a job that reports nothing loses its turn
UNEXPECTED = Finding(
    "error",
    "Something went wrong here, and it is not your fault. Your data and choices are kept: try other"
    " settings.",
)


class _Stopped(Exception):
    """Raised in a job's thread, at a progress report, once no one wants the job."""


def log_failure(error: BaseException) -> None:
    """Log where an error happened, but not its message, which could quote a patient's data."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    logging.getLogger("ipcwvar").error("Unexpected %s\n%s", type(error).__name__, frames)


@dataclass(eq=False)
class Visitor:
    """One browser session: the jobs that it waits for, and the time that it has had."""

    served: float = 0.0  # seconds of turns, on the queue's clock
    jobs: dict[str, "Job"] = field(default_factory=dict)  # by slot, the latest last

    @property
    def awaited_jobs(self) -> list["Job"]:
        """The visitor's jobs that are not optional, the latest last."""
        return [job for job in self.jobs.values() if not job.is_optional]

    def turns_to_go(self, job: "Job") -> float:
        """Return the seconds of turns by which this visitor's job is ranked, the fewest first.

        Turns that the visitor's other jobs have had count too, so that asking for more gains
        nothing.
        """
        served_elsewhere = sum(
            other_job.served
            for other_job in self.awaited_jobs
            if other_job is not job and not other_job.is_showing
        )
        return job.turns_to_go + served_elsewhere


class _Report(NamedTuple):
    time: float
    progress: float


@dataclass(eq=False)
class Job:
    """One piece of work and its state, shared by all visitors who ask for the same key."""

    key: Hashable
    megabytes: float
    expected: float = 0  # seconds until its visitor sees a result, with any jobs that must follow
    is_optional: bool = False  # it only improves on what its visitor already sees
    progress: float = 0.0  # from 0 to 1
    partial: Any = None  # results so far, for jobs that publish them
    is_showing: bool = False  # those are enough to draw
    served: float = 0.0  # seconds of turns
    result: Any = None
    error: Finding | None = None
    abandoned: bool = False  # no one wants it any more
    admitted: bool = False  # there is memory for it, so it may take turns
    finished: threading.Event = field(default_factory=threading.Event)
    _first_report: _Report | None = None
    _woken: threading.Condition = field(default_factory=threading.Condition)

    def publish(self, partial: Any, *, enough: bool = True) -> None:
        """Hand the results so far to the page, and say whether they are ``enough`` to draw."""
        self.partial = partial
        self.is_showing = enough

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
        """The time to the end at the pace so far, waiting included. None if it is too early."""
        if self._first_report is None:
            return None
        elapsed = time.monotonic() - self._first_report.time
        gained = self.progress - self._first_report.progress
        if gained > 0 and elapsed > _SECONDS_TO_KNOW_PACE:
            return elapsed * (1 - self.progress) / gained
        return None


Work = Callable[[Job], Any]


class _Candidate(NamedTuple):
    """A job that could have the next turn, and the visitor who would be charged for it."""

    visitor: Visitor
    job: Job


class _Turn(NamedTuple):
    visitor: Visitor
    job: Job
    since: float


class Queue:
    """The jobs of all visitors, and whose turn it is to run. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._visitors: list[Visitor] = []  # those with an unfinished job
        self._active: dict[Hashable, Job] = {}  # in order of arrival
        self._kept: OrderedDict[Hashable, Job] = OrderedDict()  # finished public jobs
        self._turn: _Turn | None = None
        self._clock = 0.0  # follows the seconds of the least served visitor, and never goes back
        self._in_rotation = False  # the present turn is one of those that go round
        self._owed_to_rotation = 0.0  # seconds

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
        optional: bool = False,
    ) -> Job:
        """Return the job for ``key``, which replaces what the visitor had in ``slot``.

        Equal keys share one job. A ``public`` result is also kept for later visitors.
        """
        with self._lock:
            job = self._active.get(key) or self._kept.get(key)
            if job is None:
                woken = threading.Condition(self._lock)
                job = Job(key, megabytes, expected, optional, _woken=woken)
                self._active[key] = job
                threading.Thread(
                    target=self._run, args=(job, work, public), name="job", daemon=True
                ).start()
            visitor.jobs.pop(slot, None)  # so that the latest is last
            visitor.jobs[slot] = job
            if visitor not in self._visitors:
                self._visitors.append(visitor)
            self._settle()
            return job

    def release(self, visitor: Visitor, slot: str | None = None) -> None:
        """Give up one slot, or all. A job that no one else wants then stops."""
        with self._lock:
            if slot is None:
                visitor.jobs = {}
            else:
                visitor.jobs = {name: job for name, job in visitor.jobs.items() if name != slot}
            self._settle()

    def others_waiting(self, visitor: Visitor) -> int:
        """Return how many visitors wait for a job that this visitor does not share."""
        with self._lock:
            shared_jobs = set(visitor.jobs.values())
            return sum(not shared_jobs.issuperset(rival.awaited_jobs) for rival in self._visitors)

    def busy_visitors(self) -> int:
        """Return how many visitors wait for a job."""
        with self._lock:
            return sum(bool(visitor.awaited_jobs) for visitor in self._visitors)

    def present_visitors(self) -> int:
        """Return how many visitors have an unfinished job, even an optional one."""
        return len(self._visitors)

    def _settle(self) -> None:
        """Bring the queue up to date after any change. The caller holds the lock."""
        self._forget_finished_jobs()
        self._abandon_unwanted_jobs()
        self._admit_jobs()
        self._whose_turn()

    def _forget_finished_jobs(self) -> None:
        for visitor in self._visitors:
            visitor.jobs = {
                slot: job for slot, job in visitor.jobs.items() if not job.finished.is_set()
            }
        self._visitors = [visitor for visitor in self._visitors if visitor.jobs]

    def _abandon_unwanted_jobs(self) -> None:
        wanted = {job for visitor in self._visitors for job in visitor.jobs.values()}
        unwanted = [job for job in self._active.values() if job not in wanted]
        for job in unwanted:
            job.abandoned = True
            job._woken.notify_all()
            del self._active[job.key]

    def _admit_jobs(self) -> None:
        # A paused job holds its memory, so large ones start in order of arrival as room allows,
        # and optional ones one at a time.
        if optional_job := self._first_optional_job():
            optional_job.admitted = True
        awaited_jobs = [job for job in self._active.values() if not job.is_optional]
        megabytes_held = sum(
            job.megabytes for job in awaited_jobs if job.admitted and job.megabytes > SMALL_JOB_MB
        )
        for job in awaited_jobs:
            if job.megabytes <= SMALL_JOB_MB:
                job.admitted = True
            elif not job.admitted:
                has_room = megabytes_held + job.megabytes <= MEMORY_BUDGET_MB
                job.admitted = not megabytes_held or has_room
                megabytes_held += job.megabytes

    def _whose_turn(self, reporting_job: Job | None = None) -> Job | None:
        """Return the job that may run now, after passing the turn on if it is over.

        A turn ends only when its job reports, since two jobs at once would fight for the GIL.
        An optional job has no turns, and so gives way at its next report.
        """
        now = time.monotonic()
        if self._turn:
            visitor, job, since = self._turn
            elapsed = now - since
            length = TURN_SECONDS if job is reporting_job else _LONGEST_SILENCE
            if elapsed < length and not (job.abandoned or job.finished.is_set()):
                return job
            visitor.served += elapsed
            job.served += elapsed
            # Every turn earns the rotation its share, and a turn in rotation spends its length.
            owed = self._owed_to_rotation + (SHARE_IN_ROTATION - self._in_rotation) * elapsed
            self._owed_to_rotation = max(owed, -TURN_SECONDS)
        self._turn = None
        chosen = self._choose_next()
        if chosen is None:
            return self._wake_an_optional_job()
        self._turn = _Turn(chosen.visitor, chosen.job, now)
        chosen.job._woken.notify_all()
        return chosen.job

    def _first_optional_job(self) -> Job | None:
        """Return the optional job that expects to take least, and of those the earliest."""
        optional_jobs = [job for job in self._active.values() if job.is_optional]
        return min(optional_jobs, key=lambda job: job.expected, default=None)

    def _wake_an_optional_job(self) -> Job | None:
        if job := self._first_optional_job():
            job._woken.notify_all()
        return job

    def _choose_next(self) -> _Candidate | None:
        """Return the job that is nearest to a result, or in rotation the least served visitor's."""
        ready = [
            _Candidate(visitor, job)
            for visitor in self._visitors
            for job in reversed(visitor.awaited_jobs)
            if job.admitted
        ]
        if not ready:
            return None
        for visitor, _ in ready:  # idle time earns no credit, or a newcomer could hog the cores
            visitor.served = max(visitor.served, self._clock - TURN_SECONDS)
        n_waiting = Counter(job for _, job in ready)  # a shared job ends several waits at once

        def seconds_for_each_wait(candidate: _Candidate) -> float:
            return candidate.visitor.turns_to_go(candidate.job) / n_waiting[candidate.job]

        least_served = min(ready, key=lambda candidate: candidate.visitor.served)
        nearest = min(ready, key=seconds_for_each_wait)
        self._clock = max(self._clock, least_served.visitor.served)
        self._in_rotation = self._owed_to_rotation >= TURN_SECONDS or nearest.job.is_showing
        return least_served if self._in_rotation else nearest

    def _take_turn(self, job: Job, progress: float) -> None:
        """Note a job's progress, and block its thread until it may go on."""
        if job.is_optional:
            DRAWING.wait_for_a_pause()
        with self._lock:
            job.progress = max(job.progress, progress)
            if progress and job._first_report is None:
                job._first_report = _Report(time.monotonic(), progress)
            while not job.abandoned and self._whose_turn(job) is not job:
                job._woken.wait(_LONGEST_SILENCE)
            if job.abandoned:
                raise _Stopped

    def _run(self, job: Job, work: Work, public: bool) -> None:
        """Do a job's work on its thread, and keep the result or the error."""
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
