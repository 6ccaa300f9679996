"""A job can end, or be taken away, between any two lines of a page."""

import threading

from streamlit.testing.v1 import AppTest

from ipcwvar.progress import advance
from ipcwvar.ui.jobs import background


def page(work):
    import streamlit as st

    from ipcwvar.ui.jobs import background

    st.text(background.result_of("slot", work, work, "Working.", patience=0))


def text_shown_for(work):
    return AppTest.from_function(page, args=(work,), default_timeout=60).run().text[0].value


def test_a_job_that_ends_just_before_it_is_watched_is_shown(monkeypatch):
    may_end = threading.Event()
    watch = background.watch

    def watch_late(task, label):
        may_end.set()
        task.job.finished.wait()
        watch(task, label)

    monkeypatch.setattr(background, "watch", watch_late)
    assert text_shown_for(lambda: may_end.wait() and "done") == "done"


def test_a_job_that_an_earlier_run_gave_up_is_started_again(monkeypatch):
    given_up = threading.Event()
    start = background.start

    def start_and_lose_the_first(slot, *arguments, **options):
        task = start(slot, *arguments, **options)
        if not given_up.is_set():
            background.QUEUE.release(background._visitor(), slot)
            given_up.set()
        task.job.finished.wait()
        return task

    def work():
        given_up.wait()
        advance()
        return "done"

    monkeypatch.setattr(background, "start", start_and_lose_the_first)
    assert text_shown_for(work) == "done"


def switching_page(models, fitted):
    from functools import partial

    import streamlit as st

    from ipcwvar.ui.jobs import background

    def fit(model):
        fitted.append(model)
        return model

    for model in models:
        background.drop("slot")
        work = partial(fit, model)
        st.text(background.result_of("slot", ("fit", model), work, "Fitting.", patience=60))


def test_going_back_to_an_earlier_choice_repeats_no_work():
    models = ["blend", "trees", "blend", "trees"]
    fitted = []
    app = AppTest.from_function(switching_page, args=(models, fitted), default_timeout=60).run()
    assert [text.value for text in app.text] == models
    assert fitted == ["blend", "trees"]
