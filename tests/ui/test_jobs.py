import itertools
import threading
import time

import pytest

from ipcwvar import InputError, progress
from ipcwvar.threads import map_threads
from ipcwvar.ui.jobs import queue as jobs
from ipcwvar.ui.jobs.polling import redraw_seconds
from ipcwvar.ui.jobs.queue import Queue, Visitor
from tests.processes import wait_until


@pytest.fixture
def queue(monkeypatch):
    monkeypatch.setattr(jobs, "TURN_SECONDS", 0.005)
    queue = Queue()
    yield queue
    for visitor in list(queue._visitors):
        queue.release(visitor)


def ticking(log, name, steps=None):
    def work(job):
        for _ in range(steps) if steps else itertools.count():
            time.sleep(0.001)
            log.append(name)
            progress.advance()
        return name

    return work


def end_of(log, name):
    """Return how many steps had been logged when the named job took its last."""
    return len(log) - log[::-1].index(name)


def test_equal_requests_are_computed_once(queue):
    log = []
    gate = threading.Event()
    requested = [
        queue.request(Visitor(), "slot", "key", lambda _: log.append(gate.wait()), public=True)
        for _ in range(30)
    ]
    gate.set()
    requested[0].finished.wait()
    assert queue.request(Visitor(), "slot", "key", ticking(log, "late")) is requested[0]
    assert log == [True] and len(set(requested)) == 1


def test_a_private_result_is_not_kept(queue):
    first = queue.request(Visitor(), "slot", "key", lambda _: "secret")
    first.finished.wait()
    assert queue.request(Visitor(), "slot", "key", lambda _: "other") is not first


def test_endless_jobs_do_not_starve_a_short_one(queue):
    log = []
    greedy = Visitor()
    modest = Visitor()
    for slot in "abcde":
        queue.request(greedy, slot, slot, ticking(log, "huge"))
    wait_until(lambda: len(log) > 50)
    short = queue.request(modest, "slot", "short", ticking(log, "short", 200))
    assert queue.others_waiting(modest) == 1
    assert short.finished.wait(60) and short.result == "short"
    meanwhile = log[log.index("short") : end_of(log, "short")]
    # Turns go to visitors, so five jobs earn one share: a half, where five shares would be 5/6.
    assert 0 < meanwhile.count("huge") / len(meanwhile) < 3 / 4


def test_a_job_stops_when_its_last_visitor_leaves(queue):
    def work(job):
        return map_threads(ticking([], "threaded"), [job, job])

    first = Visitor()
    second = Visitor()
    job = queue.request(first, "slot", "key", work)
    queue.request(second, "slot", "key", work)
    queue.release(first)
    assert not job.abandoned
    queue.request(second, "slot", "another", lambda _: None)
    assert job.finished.wait(60) and job.abandoned and job.error is None


def test_large_jobs_wait_for_memory_while_small_ones_pass(queue):
    log = []
    first = Visitor()
    queue.request(first, "slot", 1, ticking(log, "first"), megabytes=900)
    second = queue.request(Visitor(), "slot", 2, ticking(log, "second", 1), megabytes=900)
    assert queue.request(Visitor(), "slot", 3, ticking(log, "small", 20)).finished.wait(60)
    assert "second" not in log
    queue.release(first)
    assert second.finished.wait(60) and second.result == "second"


def test_an_unexpected_error_is_logged_without_its_text(queue, caplog):
    secret = "patient " + "4711"

    def fail(error):
        def work(job):
            raise error

        job = queue.request(Visitor(), "slot", error, work)
        job.finished.wait()
        return job.error

    assert fail(InputError("Do this.")).sentence == "Do this."
    assert fail(ValueError(secret)) == jobs.UNEXPECTED
    assert "ValueError" in caplog.text and secret not in caplog.text


def test_progress_rises_to_one_through_nested_work():
    seen = []
    with progress.reporting(seen.append):
        with progress.portion(0.5):
            progress.tracked(lambda _: progress.tracked(str, range(2)), range(2))
        with progress.portion(0.5):
            list(map_threads(str, range(4)))
    assert sorted(set(seen)) == pytest.approx([step / 8 for step in range(1, 9)])


def reporting_work(log, name, steps):
    def work(job):
        for _ in range(steps):
            time.sleep(0.001)
            log.append(name)
            progress.advance(1 / steps)

    return work


def test_equal_jobs_finish_one_after_another_not_all_at_the_end(queue):
    log = []
    requested = [
        queue.request(Visitor(), "slot", number, reporting_work(log, number, 150))
        for number in range(6)
    ]
    assert all(job.finished.wait(60) for job in requested)
    ends = sorted(end_of(log, number) for number in range(6))
    # One after another, half are done after half of the steps; with equal turns, at the end.
    assert ends[2] < 0.75 * len(log)


def test_short_jobs_go_first_and_a_long_one_still_moves(queue):
    log = []
    queue.request(Visitor(), "slot", "long", reporting_work(log, "long", 100_000))
    wait_until(lambda: len(log) > 20)
    requested = [
        queue.request(Visitor(), "slot", number, reporting_work(log, number, 200))
        for number in range(4)
    ]
    start = len(log)
    assert all(job.finished.wait(60) for job in requested)
    meanwhile = log[start : max(end_of(log, number) for number in range(4))]
    assert 0 < meanwhile.count("long") / len(meanwhile) < 1 / 5


def test_a_fit_under_way_is_finished_before_other_tables_are_read(queue):
    log = []
    fit = queue.request(Visitor(), "slot", "fit", reporting_work(log, "fit", 200))
    wait_until(lambda: log)
    for number in range(4):
        queue.request(Visitor(), "slot", number, ticking(log, number, 100), expected=4)
    assert fit.finished.wait(60)
    # Without the hint, the four would have had most turns until then.
    assert end_of(log, "fit") < 300


def test_an_optional_job_has_only_the_time_that_is_left(queue):
    log = []
    queue.request(Visitor(), "slot", "first", ticking(log, "optional"), optional=True)
    queue.request(Visitor(), "slot", "second", ticking(log, "later"), optional=True)
    wait_until(lambda: len(log) > 20)
    assert queue.busy_visitors() == queue.others_waiting(Visitor()) == 0

    awaited = queue.request(Visitor(), "slot", "awaited", ticking(log, "awaited", 100))
    assert awaited.finished.wait(60)
    meanwhile = log[log.index("awaited") : end_of(log, "awaited")]
    assert meanwhile.count("optional") <= 1  # the step that was under way
    wait_until(lambda: log[-1] == "optional")
    assert "later" not in log


def test_an_optional_job_waits_while_a_page_draws(queue):
    log = []
    queue.request(Visitor(), "slot", "key", ticking(log, "optional"), optional=True)
    wait_until(lambda: log)
    with jobs.DRAWING.taken():
        n_before = len(log)
        time.sleep(0.1)
        assert len(log) <= n_before + 1
    wait_until(lambda: len(log) > n_before + 1)


def test_results_so_far_are_redrawn_less_often_as_a_job_ages():
    pauses = [redraw_seconds(age) for age in (0, 5, 10, 3600)]
    assert pauses == sorted(set(pauses)) and pauses[0] <= 1 and pauses[-1] <= 5
