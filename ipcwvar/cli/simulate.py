"""`ipcwvar simulate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ipcwvar.cli import model_flags, terminal
from ipcwvar.cli.terminal import deliver, listed, progress_line, require_writable, say

if TYPE_CHECKING:
    import pandas as pd

    from ipcwvar.simulation.replicates import Replicates
    from ipcwvar.simulation.series import Series
    from ipcwvar.simulation.sharpening import Goal
    from ipcwvar.store import Store


def simulate(
    censoring: Annotated[
        float, typer.Option(help="Share of all patients censored before the horizon.")
    ] = 0.3,
    events: Annotated[
        float, typer.Option(help="Share of all patients with the event by then.")
    ] = 0.21,
    shape: Annotated[float, typer.Option(help="Weibull shape (k).")] = 1.5,
    n: Annotated[int, typer.Option("--n", help="Training patients.")] = 499,
    trees: Annotated[int | None, typer.Option(help="Trees (B). Default 500.")] = None,
    replicates: Annotated[int, typer.Option(help="Simulated cohorts.")] = 200,
    margin: Annotated[
        float | None,
        typer.Option(
            metavar="POINTS",
            help="Add lean replicates until each MRB is within ± this many points. That does not"
            " bind the bootstraps, ijk-stable and ijk-calibrated, which they leave out.",
        ),
    ] = None,
    budget: Annotated[
        int | None,
        typer.Option(help="With --margin: the most replicates in all. Default 20000."),
    ] = None,
    preset: Annotated[
        str | None, typer.Option(help="For trees: published, the default, or recommended.")
    ] = None,
    methods: terminal.Methods = None,
    model: Annotated[str, typer.Option(help=model_flags.MODEL_HELP)] = "trees",
    splines: model_flags.Splines = False,
    groups: model_flags.Groups = None,
    option: model_flags.Options = None,
    population: Annotated[str, typer.Option(help="thesis, or setting-1 to setting-5.")] = "thesis",
    panel: Annotated[
        int, typer.Option(help="Score this many patients, not the reference one.")
    ] = 0,
    censoring_type: Annotated[
        str, typer.Option(help="independent, closing-date, or risk: the sick drop out.")
    ] = "independent",
    censoring_model: Annotated[
        str, typer.Option(help="For the weights: kaplan-meier or cox.")
    ] = "kaplan-meier",
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="SETTING=A,B",
            help="Run at several values of censoring, events, shape, n or trees.",
        ),
    ] = None,
    level: terminal.Level = 0.95,
    seed: terminal.Seed = 0,
    out: terminal.Out = None,
) -> None:
    """Compare variance estimators on simulated cohorts.

    Writes CSV with the columns method, measure, estimate and mcse. A sweep adds its setting.
    """
    from ipcwvar.errors import require_count
    from ipcwvar.report.spreadsheets import to_csv
    from ipcwvar.simulation import runner, series
    from ipcwvar.simulation.scenario import DEFAULT_OPTIONS, MOST_REPLICATES, Scenario
    from ipcwvar.simulation.summaries import sweep_table
    from ipcwvar.store import Store

    require_writable(out)
    require_count("The number of replicates", replicates, 2, MOST_REPLICATES)
    goal = _goal(margin, budget, replicates)
    option_flags = {"preset": preset, "trees": trees, "splines": splines, "groups": groups}
    scenario = Scenario(
        censoring=censoring,
        events=events,
        shape=shape,
        n=n,
        model=model_flags.model_from_flags(model, option_flags, option, DEFAULT_OPTIONS),
        methods=listed(methods),
        population=population,
        panel=panel,
        level=level,
        seed=seed,
        censoring_type=censoring_type,
        censoring_model=censoring_model,
    )
    if scenario.censoring_model != censoring_model:
        say(f"Warning: --censoring-model has no effect with --model {model}.")

    runs = series.sweep(scenario, sweep or f"n={n}")  # a single run is a sweep with one value
    store = Store()
    stored = [runner.stored_replicates(scenario, store) for scenario in runs.scenarios]
    n_to_run = replicates - min(map(len, stored))
    if n_to_run > 0:
        per_value = " at each value" if sweep else ""
        say(f"Replicates to run{per_value}: {n_to_run:,} ({runs.cost(replicates, stored)}).")
    with progress_line("Simulating"):
        results = runs.run(replicates, store, stored)
    places = [f" at {runs.setting} = {label}" if sweep else "" for label in runs.labels]
    lean = _sharpened(runs, results, goal, store, places) if goal else []
    if store.notice:
        say(f"Warning: {store.notice}")

    table = sweep_table(runs, results, lean)
    _warn_of_failed_fits(table, model, places)
    deliver(to_csv(table if sweep else table.drop(columns=runs.setting)), out)


def _goal(margin: float | None, budget: int | None, replicates: int) -> "Goal | None":
    """Return what the flags ask of sharpening, or None if they ask for none."""
    from ipcwvar.errors import InputError, require_count
    from ipcwvar.simulation.sharpening import DEFAULT_BUDGET, Goal

    if margin is not None:
        if budget is None:
            return Goal(margin, max(DEFAULT_BUDGET, replicates))
        require_count("The budget of replicates, with the usual ones,", budget, replicates)
        return Goal(margin, budget)
    if budget is not None:
        raise InputError("--budget limits a run to a margin. Add --margin, or leave it out.")
    return None


def _sharpened(
    runs: "Series", results: "list[Replicates]", goal: "Goal", store: "Store", places: list[str]
) -> "list[Replicates]":
    """Return each run's lean replicates, and say how far they got."""
    from ipcwvar.models.cost import Cost
    from ipcwvar.simulation.sharpening import sharpen

    most_further = max(goal.budget - len(results[0]), 0)
    costs = [scenario.made_lean().cost(most_further) for scenario in runs.scenarios]
    say(
        f"Sharpening to ±{goal.margin:g} points. The budget is {goal.budget:,} replicates"
        f" (at most {Cost.total(costs)})."
    )
    with progress_line("Sharpening"):
        lean = sharpen(runs.scenarios, results, goal, store)
    for scenario, replicates, place in zip(runs.scenarios, lean, places, strict=True):
        margins = goal.margins(scenario, replicates)
        listing = ", ".join(f"{method} ±{margin:.1f}" for method, margin in margins.items())
        reached = f"{len(replicates):,} replicates{place}"
        if not margins:
            say(f"Warning: There is no MRB to sharpen after {reached}: no predictions vary.")
        elif max(margins.values()) <= goal.margin:
            say(f"Note: The margin was reached with {reached}: {listing}.")
        else:
            say(f"Warning: The budget ended at {reached}: {listing}. Raise --budget to go on.")
    costly_methods = [name for name in results[0].methods if name not in lean[0].methods]
    if costly_methods:
        say(
            f"Note: Lean replicates leave out {', '.join(costly_methods)}, whose margin may be"
            " wider. Raise --replicates to narrow it."
        )
    return lean


def _warn_of_failed_fits(table: "pd.DataFrame", model: str, places: list[str]) -> None:
    """Warn of each run with failed replicates. ``places`` say where in the sweep each run is."""
    is_failure_row = (table["method"] == model) & (table["measure"] == "failed")
    for place, failed_share in zip(places, table["estimate"][is_failure_row], strict=True):
        if failed_share:
            say(
                f"Warning: The model could not be fitted in {failed_share:.1%} of"
                f" replicates{place}. The other measures leave them out."
            )
