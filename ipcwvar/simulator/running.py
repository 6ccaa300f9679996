"""Running a plan to its end, and saying what the user should know of the run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ipcwvar.findings import Finding, Severity
from ipcwvar.models.cost import Cost
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import stored_replicates
from ipcwvar.simulation.sharpening import Goal, sharpen
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.simulator.plan import Plan
from ipcwvar.simulator.result import SimulationResult
from ipcwvar.status_line import progress_line
from ipcwvar.store import Store


def run_plan(
    plan: Plan, announce: Callable[[str], None] = lambda _: None, *, shows_progress: bool = True
) -> tuple[SimulationResult, list[Finding]]:
    """Return the result, and the findings on the run. ``announce`` is told what it will cost.

    A `KeyboardInterrupt` gets the ``result`` so far as an attribute.
    """
    scenarios = plan.series.scenarios
    store = Store()
    usual = [stored_replicates(scenario, store) for scenario in scenarios]
    lean: list[Replicates | None] = [None] * len(scenarios)

    def progress(label: str) -> AbstractContextManager[None]:
        return progress_line(label) if shows_progress else nullcontext()

    def keep_usual(results: Sequence[Replicates]) -> None:
        usual[:] = [replicates.first(plan.replicates) for replicates in results]

    def keep_lean(results: Sequence[Replicates]) -> None:
        lean[:] = results

    def snapshots() -> list[Snapshot]:
        return list(map(Snapshot, scenarios, usual, lean))

    n_to_run = plan.replicates - min(map(len, usual))
    if n_to_run > 0:
        per_value = " at each value" if plan.is_sweep else ""
        cost = plan.series.cost(plan.replicates, usual)
        announce(f"Replicates to run{per_value}: {n_to_run:,} ({cost}).")
    try:
        with progress("Simulating"):
            keep_usual(plan.series.run(plan.replicates, store, list(usual), keep_usual))
        if plan.goal:
            announce(_about_goal(plan, plan.goal))
            with progress("Adding replicates"):
                keep_lean(sharpen(scenarios, usual, plan.goal, store, keep_lean))
    except KeyboardInterrupt as interrupt:
        _attach(interrupt, SimulationResult(plan, snapshots()), min(map(len, usual)))
        raise

    finished = snapshots()
    findings = list(_about_margins(plan, plan.goal, finished)) if plan.goal else []
    if store.notice:
        findings.append(Finding("store", store.notice))
    findings += _about_failures(plan, finished)
    findings += _about_panels(plan, finished)
    return SimulationResult(plan, finished), findings


def _attach(interrupt: KeyboardInterrupt, result: SimulationResult, n_finished: int) -> None:
    if n_finished:
        vars(interrupt)["result"] = result
        interrupt.add_note(
            f"The {n_finished:,} finished replicates are in this exception's attribute `result`."
            " In a notebook, that is sys.last_value.result."
        )


def _about_goal(plan: Plan, goal: Goal) -> str:
    most_further = max(goal.budget - plan.replicates, 0)
    costs = [scenario.made_lean().cost(most_further) for scenario in plan.series.scenarios]
    return (
        f"Adding replicates until the margin is ±{goal.margin:g} points. The budget is"
        f" {goal.budget:,} replicates (at most {Cost.total(costs)})."
    )


def _about_margins(plan: Plan, goal: Goal, snapshots: list[Snapshot]) -> Iterator[Finding]:
    """Yield how far each scenario got towards the goal, and which methods it leaves out."""
    for snapshot, place in zip(snapshots, plan.places, strict=True):
        assert snapshot.lean is not None
        margins = goal.margins(snapshot.scenario, snapshot.lean)
        listing = ", ".join(f"{method} ±{margin:.1f}" for method, margin in margins.items())
        reached = f"{len(snapshot.lean):,} replicates{place}"
        if not margins:
            sentence = f"There is no margin to narrow after {reached}: no predictions vary."
            yield Finding("margin", sentence)
        elif max(margins.values()) <= goal.margin:
            sentence = f"The margin was reached with {reached}: {listing}."
            yield Finding("margin", sentence, severity=Severity.NOTE)
        else:
            advice = f"Raise {plan.spell('budget')} to go on."
            yield Finding("margin", f"The budget ended at {reached}: {listing}. {advice}")
    scenario = snapshots[0].scenario
    costly = [name for name in scenario.methods if name not in scenario.made_lean().methods]
    if costly:
        sentence = (
            f"The added replicates leave out {', '.join(costly)}, whose margin may be wider. Raise"
            f" {plan.spell('replicates')} to narrow it."
        )
        yield Finding("margin", sentence, severity=Severity.NOTE)


def _about_failures(plan: Plan, snapshots: list[Snapshot]) -> Iterator[Finding]:
    """Yield a warning for each scenario in some of whose replicates the model was not fitted."""
    for snapshot, place in zip(snapshots, plan.places, strict=True):
        survival = snapshot.attempts.get(snapshot.scenario.model.name, "survival")
        has_failed = np.isnan(survival).any(axis=1)
        if has_failed.any():
            first = int(has_failed.argmax())
            reason = Experiment.from_scenario(snapshot.scenario).reason_for_failure(first)
            sentence = (
                f"The model could not be fitted in {has_failed.mean():.1%} of replicates{place}."
                " The other measures leave them out."
            )
            if reason:
                sentence += f" In replicate {first + 1:,}: {reason}"
            yield Finding("failed fits", sentence)


def _about_panels(plan: Plan, snapshots: list[Snapshot]) -> Iterator[Finding]:
    """Yield a note on the size of a patient's bias, which the mean over several would hide."""
    for snapshot, place in zip(snapshots, plan.places, strict=True):
        if len(snapshot.truth) > 1 and len(snapshot.succeeded) > 1:
            sentence = (
                "Over several patients, biases cancel in the measure 'bias'. The mean absolute"
                f" bias{place} is {snapshot.absolute_bias:.4f}."
            )
            yield Finding("panel", sentence, severity=Severity.NOTE)
