"""`ipcwvar simulate`."""

from typing import Annotated

import typer

from ipcwvar.cli import terminal
from ipcwvar.cli.terminal import deliver, listed, progress_line, require_writable, say


def simulate(
    censoring: Annotated[
        float, typer.Option(help="Share of all patients censored before the horizon.")
    ] = 0.3,
    events: Annotated[
        float, typer.Option(help="Share of all patients with the event by then.")
    ] = 0.21,
    shape: Annotated[float, typer.Option(help="Weibull shape (k).")] = 1.5,
    n: Annotated[int, typer.Option("--n", help="Training patients.")] = 499,
    trees: Annotated[int, typer.Option(help="Trees (B).")] = 500,
    replicates: Annotated[int, typer.Option(help="Simulated cohorts.")] = 200,
    preset: terminal.Preset = "published",
    methods: terminal.Methods = None,
    model: terminal.ModelName = "trees",
    splines: terminal.Splines = False,
    groups: terminal.Groups = None,
    population: Annotated[str, typer.Option(help="thesis, or setting-1 to setting-5.")] = "thesis",
    panel: Annotated[
        int, typer.Option(help="Score this many patients, not the reference one.")
    ] = 0,
    level: terminal.Level = 0.95,
    seed: terminal.Seed = 0,
    out: terminal.Out = None,
) -> None:
    """Compare variance estimators on simulated cohorts.

    Writes CSV with the columns method, measure, estimate and mcse.
    """
    from ipcwvar.errors import require_count
    from ipcwvar.models.catalogue import ModelChoice
    from ipcwvar.models.presets import TreeSettings
    from ipcwvar.report.spreadsheets import measures_table, to_csv
    from ipcwvar.simulation import runner
    from ipcwvar.simulation.cost import simulation_cost
    from ipcwvar.simulation.measures import measure
    from ipcwvar.simulation.scenario import MOST_REPLICATES, Scenario
    from ipcwvar.store import Store

    require_writable(out)
    require_count("The number of replicates", replicates, 2, MOST_REPLICATES)
    choice = ModelChoice(model, preset, TreeSettings(trees), splines, groups)
    scenario = Scenario(
        censoring,
        events,
        shape,
        n,
        choice,
        listed(methods),
        population,
        panel=panel,
        level=level,
        seed=seed,
    )
    store = Store()
    if (to_run := replicates - len(runner.stored_replicates(scenario, store))) > 0:
        say(f"Replicates to run: {to_run:,} ({simulation_cost(scenario, to_run)}).")
    with progress_line("Simulating"):
        results = runner.simulate(scenario, replicates, store)
    if store.notice:
        say(f"Warning: {store.notice}")
    measures = measure(results, scenario.truth())
    if failed := measures[model]["failed"].estimate:
        say(
            f"Warning: The model could not be fitted in {failed:.1%} of replicates. The other"
            " measures leave them out."
        )
    deliver(to_csv(measures_table(measures)), out)
