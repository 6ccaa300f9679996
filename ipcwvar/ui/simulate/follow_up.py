"""The second run of a visitor's simulation, which starts when the first has ended."""

from dataclasses import dataclass

import streamlit as st

from ipcwvar.simulation.follow_up import FollowUp, follow_up_replicates, follow_up_scenario
from ipcwvar.simulation.runner import simulate, stored_replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.ui.common.messages import guarded, show_error
from ipcwvar.ui.jobs import background, polling
from ipcwvar.ui.simulate.run import OVERHEAD_MB, shared_store

_SLOT = "follow-up"


@dataclass(frozen=True)
class FollowUpRequest:
    """The second run's results, or why there are none."""

    results: FollowUp | None = None
    task: background.Task | None = None  # while it is under way, or if it has failed
    is_too_costly: bool = False

    @property
    def is_pending(self) -> bool:
        """Whether the results are still to come."""
        return self.task is not None and not self.task.job.error


def request_follow_up(first: Scenario, usual_replicates: int) -> FollowUpRequest:
    """Return the second run if it is at hand, or else start it for when the server is free."""
    scenario = follow_up_scenario(first)
    replicates = follow_up_replicates(scenario, usual_replicates) if scenario else 0
    if not (scenario and replicates):
        stop_follow_up()
        return FollowUpRequest(is_too_costly=scenario is not None)
    results = stored_replicates(scenario, shared_store())
    if len(results) < replicates:
        task = background.start(
            _SLOT,
            (_SLOT, scenario.key, replicates),
            lambda _: simulate(scenario, replicates, shared_store()),
            megabytes=OVERHEAD_MB,
            optional=True,
        )
        if not task.succeeded:
            return FollowUpRequest(task=task)
        results = task.job.result
    else:
        stop_follow_up()
    return FollowUpRequest(FollowUp(first, scenario, results.first(replicates)))


def stop_follow_up() -> None:
    """Stop any second run for this visitor. The store keeps its replicates."""
    background.drop(_SLOT)


def show_follow_up_status(request: FollowUpRequest) -> None:
    """Say that the second run is under way, and rerun the page at its end."""
    task = request.task
    if task is None:
        return
    if task.job.error:
        show_error(task.job.error, _SLOT)
        return

    @guarded
    def poll() -> None:
        if task.job.finished.is_set() or task.lost:
            st.rerun()
        st.caption(":material/autorenew: Checking other patients, and why. You need not wait.")

    is_shared = polling.many_are_present()
    polling.every(
        polling.optional_refresh_seconds() if is_shared else polling.refresh_seconds(), poll
    )
