"""A visitor's background jobs, as a page sees them."""

import math
import time
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import streamlit as st

from ipcwvar.errors import InputError, counted
from ipcwvar.progress import rough_duration
from ipcwvar.ui.common.messages import guarded, show_error
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.jobs.drawing import DRAWING
from ipcwvar.ui.jobs.polling import every, is_crowded, refresh_seconds
from ipcwvar.ui.jobs.queue import QUEUE, Job, Visitor, Work

T = TypeVar("T")
_MOST_KEPT, _MOST_KEPT_MB = 40, 300
_FAR_FROM_DONE = 1 / 3
_GLANCE, _PATIENCE_IN_A_CROWD = 0.1, 30  # seconds


@st.cache_resource(scope="session", on_release=QUEUE.release, show_spinner=False)
def _visitor() -> Visitor:
    """Released when the browser disconnects, which stops the jobs that only it wanted."""
    return Visitor()


@dataclass
class Task:
    slot: str
    job: Job
    owner: str = ""  # whose data it holds
    follows: Hashable = None  # the key of the job whose result it builds on
    stopped: bool = False

    @property
    def running(self) -> bool:
        return not (self.stopped or self.job.finished.is_set())

    @property
    def lost(self) -> bool:
        """Given up without the visitor's word: on a disconnect, or by an overtaken run."""
        return self.job.abandoned and not self.stopped

    @property
    def succeeded(self) -> bool:
        return not (self.running or self.stopped or self.lost or self.job.error)

    def stop(self) -> None:
        self.stopped = True
        QUEUE.release(_visitor(), self.slot)

    def retire(self) -> None:
        """Stop, and let the next request start afresh, with the results so far still at hand."""
        self.stop()
        self.job = Job(None, 0, partial=self.job.partial)


def _tasks() -> dict[str, Task]:
    return st.session_state.setdefault("tasks", {})


def current(slot: str) -> Task | None:
    return _tasks().get(slot)


def _finished() -> dict[Hashable, Task]:
    """Results that were replaced, so that going back to them costs nothing. The latest is last."""
    return st.session_state.setdefault("finished", {})


def _set_aside(task: Task) -> None:
    if not task.succeeded:
        return
    kept = _finished()
    kept.pop(task.job.key, None)
    kept[task.job.key] = replace(task)
    while len(kept) > _MOST_KEPT or sum(own.job.megabytes for own in kept.values()) > _MOST_KEPT_MB:
        del kept[next(iter(kept))]


def forget(owner: str) -> None:
    """Stop this owner's tasks, and drop their results."""
    for slot in [slot for slot, task in _tasks().items() if task.owner == owner]:
        _tasks().pop(slot).stop()
    for key in [key for key, task in _finished().items() if task.owner == owner]:
        del _finished()[key]


def drop(slot: str) -> None:
    if task := _tasks().pop(slot, None):
        _set_aside(task)
        task.stop()
        _stop_followers(task.job.key)


def _stop_followers(key: Hashable) -> None:
    for slot in [slot for slot, task in _tasks().items() if key and task.follows == key]:
        drop(slot)


def start(
    slot: str,
    key: Hashable,
    work: Work,
    *,
    megabytes: float = 0,
    expected: float = 0,
    public: bool = False,
    owner: str = "",
    follows: Hashable = None,
    patience: float = 0.3,
) -> Task:
    """Run ``work`` unless the slot already has it. A quick job is waited for, to spare a redraw."""
    task = current(slot)
    if task is None or task.job.key != key or task.lost:
        earlier = _finished().get(key)
        if task:
            _set_aside(task)
            _stop_followers(task.job.key)
        if earlier:
            QUEUE.release(_visitor(), slot)
            job = earlier.job
        else:
            job = QUEUE.request(
                _visitor(),
                slot,
                key,
                work,
                megabytes=megabytes,
                expected=expected,
                public=public,
            )
        task = _tasks()[slot] = Task(slot, job, owner, follows)
        if not job.finished.is_set():
            _wait(job, patience, until_it_shows=is_crowded())
    return task


@DRAWING.given_up()
def _wait(job: Job, seconds: float, *, until_it_shows: bool = False) -> None:
    """In a crowd, waiting costs the server nothing, where polling would cost a page each time."""
    end = time.monotonic() + (_PATIENCE_IN_A_CROWD if until_it_shows else seconds)
    if job.finished.wait(min(seconds, _GLANCE)):
        return
    with st.spinner("Waiting for a turn…") if until_it_shows else nullcontext():
        while time.monotonic() < end and not job.finished.wait(_GLANCE):
            _tasks()  # touching the session's state lets a newer run of the page take over
            if job.is_showing and (until_it_shows or job.progress < _FAR_FROM_DONE):
                return


def waited_for(slot: str, key: Hashable, work: Callable[[], T], label: str, **options: Any) -> T:
    """For a job without which the page has nothing to draw. It raises the job's error."""
    with st.container():
        task = start(slot, key, lambda _: work(), patience=_GLANCE, **options)
        if not task.job.finished.is_set():
            with st.spinner(label):
                _wait(task.job, math.inf)
    if task.lost:
        st.rerun()
    if error := task.job.error:
        raise InputError(error.sentence, *error.remedies)
    return task.job.result


def in_turn(key: Hashable, work: Callable[[], T]) -> Callable[[], T]:
    """``work`` for a download, which runs outside any page, but must still share the cores."""

    def run() -> T:
        job = QUEUE.request(Visitor(), "download", key, lambda _: work())
        job.finished.wait()
        if job.error:
            raise InputError(job.error.sentence)
        return job.result

    return run


def _waiting_note(job: Job) -> str:
    others = QUEUE.others_waiting(_visitor())
    if not job.admitted:
        return " Waiting for another large job to finish."
    left = job.seconds_left
    note = "" if left is None else f" About {rough_duration(left)} left."
    return f"{note} Taking turns with {counted(others, 'other visitor')}." if others else note


def _progress_bar(task: Task, label: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(task.job.progress, label + _waiting_note(task.job))
        if st.button("Stop", key=f"stop {task.slot}", icon=":material/stop:"):
            task.stop()
            st.rerun()


def _status(task: Task, label: str, *, was_running: bool) -> None:
    if task.lost or (was_running and not task.running):
        st.rerun()
    elif was_running:
        _progress_bar(task, label)
    elif task.job.error:
        show_error(task.job.error, task.slot)
    elif task.stopped:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"Stopped. {label}", width="content")
            if st.button("Go on", key=f"resume {task.slot}", icon=":material/play_arrow:"):
                task.retire()
                st.rerun()


def watch(
    task: Task | None, label: Callable[[], str], draw: Callable[[], None] = lambda: None
) -> None:
    """Show progress, and ``draw`` the results so far, until the task ends; then rerun the page."""
    running, pace = task is not None and task.running, refresh_seconds()

    @guarded
    def body() -> None:
        if running and not pace / 3 < refresh_seconds() < 3 * pace:
            st.rerun()  # the room has filled or emptied, and only a full run sets a new pace
        if task and running and not is_crowded() and (task.job.seconds_left or math.inf) < pace:
            _wait(task.job, pace)  # sooner than the next poll, and it spares a drawing
        with st.container():
            if task:
                _status(task, label(), was_running=running)
        draw()

    every(pace if running else None, body)


def result_of(slot: str, key: Hashable, work: Callable[[], Any], label: str, **options: Any) -> Any:
    """The result if it is ready. Otherwise None, with progress or the error shown."""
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
    """Show what something costs, and whether the visitor has agreed to it."""
    agreed = st.session_state.setdefault("agreed", set())
    key = hash(key)  # which keeps no name from a table
    if key not in agreed:
        st.info(plain(cost), icon=":material/schedule:")
        st.button(button, key=f"agree {button}", type="primary", on_click=agreed.add, args=(key,))
    return key in agreed
