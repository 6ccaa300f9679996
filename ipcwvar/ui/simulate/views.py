"""What the Simulate page draws first for one scenario: what was done, the bars, and the verdict."""

from dataclasses import replace

import streamlit as st

from ipcwvar.figures.cohort_picture import PATIENTS_SHOWN
from ipcwvar.report import simulation_sentences as sentences
from ipcwvar.report.simulation_text import run_text, what_was_done
from ipcwvar.simulation.grades import is_settled
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.ui.common.link import Link
from ipcwvar.ui.common.measure_tables import warn_of_failures
from ipcwvar.ui.common.messages import guarded
from ipcwvar.ui.common.widgets import MRB_HELP, chart, show_names
from ipcwvar.ui.jobs import background, polling
from ipcwvar.ui.jobs.drawing import DRAWING
from ipcwvar.ui.simulate import shared_figures as figures
from ipcwvar.ui.simulate.controls import INTERVALS_OF, PIN, pinned_request
from ipcwvar.ui.simulate.details import show_details
from ipcwvar.ui.simulate.follow_up import (
    FollowUpRequest,
    request_follow_up,
    show_follow_up_status,
    stop_follow_up,
)
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW, PINNED_SLOT, Run, request_run
from ipcwvar.ui.simulate.sharpening import (
    lean_at_hand,
    request_sharpening,
    show_sharpening,
    stop_sharpening,
)
from ipcwvar.wording import joined

# How many times slower than the lead figure the details are redrawn. Not a whole number, or each
# poll would meet the lead's run and be skipped.
_DETAILS_SLOWER_BY = 8.4
# Seconds. A browser that got all the figures of a new run at once would show none until the last.
_HEAD_START_OF_THE_LEAD = 0.8
_ALL_DEFAULTS = "seed=0"  # a pinned run's parameters, which must not be empty


def show_run(run: Run, link: Link, *, sharpens: bool) -> None:
    """Draw a run: the lead figure follows it closely, and the costlier details at leisure."""
    was_complete = run.is_complete
    follow_up = FollowUpRequest()
    sharpening = None
    has_results = was_complete and len(run.latest.succeeded) >= FEWEST_TO_DRAW
    if has_results:
        follow_up = request_follow_up(run.latest.scenario, run.target)
    else:
        stop_follow_up()
    if has_results and sharpens:
        sharpening = request_sharpening([run.latest.scenario], [run.latest.results])
        run = Run(replace(run.latest, lean=sharpening.lean[0]), run.target)
    else:
        stop_sharpening()

    with st.container():
        pinned = _pinned_snapshot(link)
    background.watch(
        run.task,
        lambda: f"{len(run.latest.results):,} of {run.target:,} simulated studies.",
        lambda: _show_lead(run, pinned, follow_up),
    )
    if run.is_complete and not was_complete:  # just now, so perhaps no timer was set
        st.rerun()
    with st.container(horizontal=True):
        _pin_buttons(link)
        show_names(run.known.scenario.methods)
    with st.container():
        show_follow_up_status(follow_up)
    show_sharpening(None if follow_up.is_pending else sharpening)
    if run.running and polling.is_crowded():
        st.caption("The server is busy, so the other figures follow when the run ends.")
        return
    DRAWING.let_others_draw()
    pace = None
    if run.task and run.running:
        background.wait_until_age(run.task, _HEAD_START_OF_THE_LEAD)
        pace = _DETAILS_SLOWER_BY * polling.redraw_seconds(run.task.age)
    polling.every(pace, guarded(lambda: show_details(run.latest, follow_up, link)))


def show_picture(svg: str, n: int) -> None:
    """Draw the picture of one simulated cohort of ``n`` patients."""
    st.image(svg, width="stretch", alt="Some simulated patients' follow-up, ending and weight")
    st.caption(
        f"{PATIENTS_SHOWN} of the {n:,} patients in one simulated study. The censored get weight 0,"
        " and those who are followed longer count for them."
    )


def _pinned_snapshot(link: Link) -> Snapshot | None:
    """Return the run that the link pins, once it is there. Until then, show its progress."""
    if not link.text_of(PIN):
        background.drop(PINNED_SLOT)
        return None
    request = pinned_request(link.text_of(PIN))
    run = request_run(request.scenario, request.replicates, PINNED_SLOT)
    if run is None:
        return None
    if not run.is_complete:
        background.watch(run.task, lambda: "The pinned run.")
        if run.is_complete:  # just now, so perhaps no timer was set
            st.rerun()
        return None
    snapshot = run.latest
    if request.sharpens:
        snapshot = replace(
            snapshot, lean=lean_at_hand(snapshot.scenario.made_lean(), snapshot.results)
        )
    return snapshot if len(snapshot.succeeded) >= FEWEST_TO_DRAW else None


def _pin_buttons(link: Link) -> None:
    st.button(
        "Pin this run",
        icon=":material/push_pin:",
        help="Keep it in the figure, to compare with the next run.",
        on_click=link.choose,
        args=(PIN, link.query_without(PIN, INTERVALS_OF) or _ALL_DEFAULTS),
    )
    if link.text_of(PIN):
        st.button("Unpin", on_click=link.choose, args=(PIN, ""))


def _show_lead(run: Run, pinned: Snapshot | None, follow_up: FollowUpRequest) -> None:
    snapshot = run.latest
    n_failed = len(snapshot.attempts) - snapshot.n_fitted
    with st.container():
        if n_failed:
            warn_of_failures(n_failed, len(snapshot.attempts))
    if len(snapshot.succeeded) < FEWEST_TO_DRAW:
        if run.is_complete:
            st.info(
                f"A figure takes at least {FEWEST_TO_DRAW} fits. Raise n, the event proportion or"
                " the number of studies."
            )
        return

    board = snapshot.scoreboard
    st.markdown(what_was_done(snapshot.scenario, snapshot.n_fitted))
    chart(
        figures.lead(snapshot, pinned),
        "lead",
        "Each estimator's error bar beside the real spread, with its coverage and cost",
    )
    panel = follow_up.results.across_patients if follow_up.results else None
    has_panel = panel is not None and len(panel.succeeded) >= FEWEST_TO_DRAW
    st.markdown(sentences.verdict(board, panel.scoreboard if panel and has_panel else None))
    is_one_patient = board.n_patients == 1
    about_bias = (
        sentences.about_truth(board) if is_one_patient else sentences.about_panel_bias(snapshot)
    )
    st.markdown(about_bias)
    caption = f"{run_text(snapshot)}. {MRB_HELP}{_about_costly_methods(snapshot)}"
    if pinned:
        caption += f"  \nPinned: {run_text(pinned)}."
    st.caption(caption)


def _about_costly_methods(snapshot: Snapshot) -> str:
    """Return which estimators ran in fewer studies than the rest, or else ""."""
    costly = [one for one in snapshot.scoreboard.estimators if one.n_studies < snapshot.n_fitted]
    if not costly:
        return ""
    labels = joined([estimator.label for estimator in costly])
    text = f" {labels} ran in the first {costly[0].n_studies:,} studies only"
    if all(is_settled(estimator.mrb) for estimator in costly):
        return f"{text}."
    return f"{text}: for a closer figure, raise “Simulated studies”."
