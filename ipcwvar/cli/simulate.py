"""`ipcwvar simulate`."""

from typing import Annotated

import typer

from ipcwvar.cli import model_flags, terminal
from ipcwvar.cli.findings import warn
from ipcwvar.cli.terminal import deliver, listed, require_writable, say
from ipcwvar.inputs.roles import flag_of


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
            help="Add replicates until each mean relative bias is known to ± this many points. They"
            " leave out the bootstraps, ijk-stable and ijk-calibrated, which grow further trees.",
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
    from ipcwvar.report.spreadsheets import to_csv
    from ipcwvar.simulator.model_choice import choose_model
    from ipcwvar.simulator.plan import plan_simulation
    from ipcwvar.simulator.running import run_plan

    require_writable(out)
    option_flags = {"preset": preset, "trees": trees, "splines": splines, "groups": groups}
    plan = plan_simulation(
        choose_model(model, option_flags, listed(option)),
        censoring=censoring,
        events=events,
        shape=shape,
        n=n,
        replicates=replicates,
        margin=margin,
        budget=budget,
        methods=listed(methods),
        population=population,
        panel=panel,
        censoring_type=censoring_type,
        censoring_model=censoring_model,
        sweep=sweep,
        level=level,
        seed=seed,
        spell=flag_of,
    )
    warn(plan.findings)
    result, findings = run_plan(plan, say)
    warn(findings)
    deliver(to_csv(result.measures), out)
