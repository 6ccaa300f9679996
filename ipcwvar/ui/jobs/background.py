"""A visitor's background jobs, as a page sees them.

A page runs each kind of job in a named slot. Asking a slot for another key replaces its job.
"""

import math
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import streamlit as st

from ipcwvar.errors import InputError, counted
from ipcwvar.progress import rough_duration
from ipcwvar.ui.common.messages import guarded, show_error
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.jobs.drawing import DRAWING
from ipcwvar.ui.jobs.polling import every, is_crowded, redraw_seconds, refresh_seconds
from ipcwvar.ui.jobs.queue import QUEUE, Job, Visitor, Work

T = TypeVar("T")

TASKS = "tasks"  # a key of the session's state

# Limits on the replaced results that a visitor keeps.
_MOST_KEPT = 40
_MOST_KEPT_MB = 300

_FAR_FROM_DONE = 1 / 3  # below this progress, a page draws the results so far and stops waiting
_GLANCE = 0.1  # seconds between looks at a job that a page waits for
_PATIENCE_IN_A_CROWD = 30  # seconds
_PACE_TOLERANCE = 2.5  # the factor by which a timer may differ from the pace that now suits


@st.cache_resource(scope="session", on_release=QUEUE.release, show_spinner=False)
def _visitor() -> Visitor:
    """Return this session's visitor. A disconnect releases it, and stops jobs only it wanted."""
    return Visitor()


@dataclass
class Task:
    """A job as one visitor holds it, in one of their slots."""

    slot: str
    job: Job
    owner: str = ""  # whose data it holds
    follows: Hashable = None  # the key of the job whose result it builds on
    stopped: bool = False  # by this visitor
    began: float = field(default_factory=time.monotonic)

    @property
    def age(self) -> float:
        """The seconds since the visitor asked for the job."""
        return time.monotonic() - self.began

    @property
    def running(self) -> bool:
        """Whether the job has yet to finish, and the visitor has not stopped it."""
        return not (self.stopped or self.job.finished.is_set())

    @property
    def lost(self) -> bool:
        """Whether the job was given up unasked: on a disconnect, or by an overtaken run."""
        return self.job.abandoned and not self.stopped

    @property
    def is_retired(self) -> bool:
        """Whether the task only holds its results so far, for the slot's next request."""
        return self.job.key is None

    @property
    def succeeded(self) -> bool:
        """Whether the job ran to its end, so that its result is there."""
        return not (self.running or self.stopped or self.lost or self.job.error)

    def stop(self) -> None:
        """Give up the job. It goes on only if another visitor wants it."""
        self.stopped = True
        QUEUE.release(_visitor(), self.slot)

    def retire(self) -> None:
        """Stop, and let the next request start afresh, with the results so far still at hand."""
        self.stop()
        self.job = Job(key=None, megabytes=0, partial=self.job.partial)


def _tasks() -> dict[str, Task]:
    return st.session_state.setdefault(TASKS, {})


def current(slot: str) -> Task | None:
    """Return the visitor's task in this slot, if there is one."""
    return _tasks().get(slot)


def _replaced_tasks() -> dict[Hashable, Task]:
    """Return the finished tasks that are kept so that going back is free, the latest last."""
    return st.session_state.setdefault("finished", {})


def _set_aside(task: Task) -> None:
    """Keep a copy of a task that succeeded, and drop the oldest such copies beyond the limits."""
    if not task.succeeded:
        return
    kept = _replaced_tasks()
    kept.pop(task.job.key, None)
    kept[task.job.key] = replace(task)
    while len(kept) > _MOST_KEPT or _total_megabytes(kept.values()) > _MOST_KEPT_MB:
        oldest_key = next(iter(kept))
        del kept[oldest_key]


def _total_megabytes(tasks: Iterable[Task]) -> float:
    return sum(task.job.megabytes for task in tasks)


def forget(owner: str) -> None:
    """Stop this owner's tasks, and drop their results."""
    slots = [slot for slot, task in _tasks().items() if task.owner == owner]
    for slot in slots:
        _tasks().pop(slot).stop()
    keys = [key for key, task in _replaced_tasks().items() if task.owner == owner]
    for key in keys:
        del _replaced_tasks()[key]


def drop(slot: str) -> None:
    """Empty a slot, and those whose jobs build on its job. Finished results are set aside."""
    task = _tasks().pop(slot, None)
    if task:
        _set_aside(task)
        task.stop()
        _stop_followers(task.job.key)


def drop_optional_jobs() -> None:
    """Stop the visitor's optional jobs, whose results are no longer in view."""
    for slot in [slot for slot, task in _tasks().items() if task.job.is_optional]:
        drop(slot)


def _stop_followers(key: Hashable) -> None:
    slots = [slot for slot, task in _tasks().items() if key and task.follows == key]
    for slot in slots:
        drop(slot)


def start(
    slot: str,
    key: Hashable,
    work: Work,
    *,
    megabytes: float = 0,
    expected: float = 0,
    public: bool = False,
    optional: bool = False,
    owner: str = "",
    follows: Hashable = None,
    patience: float = 0.3,
) -> Task:
    """Return the slot's task for ``key``, and start ``work`` unless the slot already has it.

    A new job is waited for up to ``patience`` seconds, since a quick one then spares a redraw.
    An ``optional`` one is not. `Job`, `Queue.request` and `Task` describe the other options.
    """
    former = current(slot)
    if former is not None and former.job.key == key and not former.lost:
        return former

    kept = _replaced_tasks().get(key)  # first, since setting another aside may push it out
    if former:
        _set_aside(former)
        _stop_followers(former.job.key)
    if kept:
        QUEUE.release(_visitor(), slot)
        job = kept.job
    else:
        job = QUEUE.request(
            _visitor(),
            slot,
            key,
            work,
            megabytes=megabytes,
            expected=expected,
            public=public,
            optional=optional,
        )
    task = Task(slot, job, owner, follows)
    _tasks()[slot] = task
    if not (optional or job.finished.is_set()):
        _wait(job, patience, until_it_shows=is_crowded())
    return task


@DRAWING.given_up()
def _wait(job: Job, seconds: float, *, until_it_shows: bool = False) -> None:
    """Block for up to ``seconds``, or until the job ends or has results that are worth drawing.

    ``until_it_shows`` waits much longer. It is for a crowd, where waiting costs the server nothing
    and polling would cost a page each time.
    """
    deadline = time.monotonic() + (_PATIENCE_IN_A_CROWD if until_it_shows else seconds)
    if job.finished.wait(min(seconds, _GLANCE)):
        return
    with st.spinner("Waiting for a turn…") if until_it_shows else nullcontext():
        while time.monotonic() < deadline and not job.finished.wait(_GLANCE):
            _tasks()  # touching the session's state lets a newer run of the page take over
            if job.is_showing and (until_it_shows or job.progress < _FAR_FROM_DONE):
                return


@DRAWING.given_up()
def wait_until_age(task: Task, seconds: float) -> None:
    """Block until a task is this old, or has ended."""
    while task.age < seconds and not task.job.finished.wait(_GLANCE):
        _tasks()  # as in `_wait`


def waited_for(slot: str, key: Hashable, work: Callable[[], T], label: str, **options: Any) -> T:
    """Wait for a job without which the page has nothing to draw, and return its result.

    If the job fails, its error is raised. ``options`` are those of `start`.
    """
    with st.container():
        task = start(slot, key, lambda _: work(), patience=_GLANCE, **options)
        if not task.job.finished.is_set():
            with st.spinner(label):
                _wait(task.job, math.inf)
    if task.lost:
        st.rerun()
    error = task.job.error
    if error:
        raise InputError(error.sentence, *error.remedies)
    return task.job.result


def in_turn(key: Hashable, work: Callable[[], T]) -> Callable[[], T]:
    """Return ``work`` wrapped as a job, for a download: it has no page, but shares the cores."""

    def run() -> T:
        job = QUEUE.request(Visitor(), "download", key, lambda _: work())
        job.finished.wait()
        if job.error:
            raise InputError(job.error.sentence)
        return job.result

    return run


def _waiting_note(job: Job) -> str:
    n_others = QUEUE.others_waiting(_visitor())
    if not job.admitted:
        return " Waiting for another large job to finish."
    note = ""
    seconds_left = job.seconds_left
    if seconds_left is not None:
        note += f" About {rough_duration(seconds_left)} left."
    if n_others:
        note += f" Taking turns with {counted(n_others, 'other visitor')}."
    return note


def _progress_bar(task: Task, label: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(task.job.progress, label + _waiting_note(task.job))
        st.button("Stop", key=f"stop {task.slot}", icon=":material/stop:", on_click=task.stop)


def _show_status(task: Task, label: str, *, was_running: bool) -> None:
    if task.lost or task.is_retired or (was_running and not task.running):
        st.rerun()
    elif was_running:
        _progress_bar(task, label)
    elif task.job.error:
        show_error(task.job.error, task.slot)
    elif task.stopped:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"Stopped. {label}", width="content")
            icon = ":material/play_arrow:"
            st.button("Go on", key=f"resume {task.slot}", icon=icon, on_click=task.retire)


def _is_near(pace: float, suitable_pace: float) -> bool:
    return pace / _PACE_TOLERANCE < suitable_pace < _PACE_TOLERANCE * pace


def _ends_within(job: Job, seconds: float) -> bool:
    return (job.seconds_left or math.inf) < seconds


def watch(
    task: Task | None,
    label: Callable[[], str],
    draw: Callable[[], None] | None = None,
    *,
    shortest_pause: float = 0,
) -> None:
    """Show progress, and ``draw`` the results so far, until the task ends; then rerun the page.

    A costly drawing can ask for a ``shortest_pause``, in seconds.
    """
    was_running = task is not None and task.running

    def suitable_pace() -> float:
        if task and draw:
            return max(redraw_seconds(task.age), shortest_pause)
        return refresh_seconds()

    pace = suitable_pace()

    @guarded
    def body() -> None:
        if was_running and not _is_near(pace, suitable_pace()):
            st.rerun()  # only a full run sets a new pace
        if task and was_running and not is_crowded() and _ends_within(task.job, pace):
            _wait(task.job, pace)  # sooner than the next poll, and it spares a drawing
        with st.container():
            if task:
                _show_status(task, label(), was_running=was_running)
        if draw:
            draw()

    every(pace if was_running else None, body)


def result_of(
    slot: str, key: Hashable, work: Callable[[], T], label: str, **options: Any
) -> T | None:
    """Return a job's result if it is ready. Otherwise show its progress or error, and return None.

    ``options`` are those of `start`.
    """
    with st.container():
        task = start(slot, key, lambda _: work(), **options)
    if task.succeeded:
        st.container()  # keeps later elements in the place that they had beside the progress bar
        return task.job.result
    watch(task, lambda: label)
    if task.succeeded:  # just now, so perhaps no timer was set
        st.rerun()
    return None


def confirmed(key: Hashable, cost: str, button: str = "Run") -> bool:
    """Return whether the visitor has agreed to a cost. Until then, show it with a button."""
    agreed = st.session_state.setdefault("agreed", set())
    digest = hash(key)  # which keeps no name from a table
    if digest not in agreed:
        st.info(plain(cost), icon=":material/schedule:")
        st.button(
            button, key=f"agree {digest}", type="primary", on_click=agreed.add, args=(digest,)
        )
    return digest in agreed
