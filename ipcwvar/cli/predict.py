"""`ipcwvar predict` and `ipcwvar example`: their flags."""

from pathlib import Path
from typing import Annotated

import typer

from ipcwvar.cli import model_flags, table_flags, terminal
from ipcwvar.cli.role_flags import GivenRoles, with_role_flags
from ipcwvar.cli.terminal import deliver, list_flag, listed, require_writable, say
from ipcwvar.inputs.roles import Stage


@with_role_flags(Stage.FITTING)
def predict(
    context: typer.Context,
    file: table_flags.File,
    tau: Annotated[list[str], list_flag("The horizon, or several, in the unit of the follow-up.")],
    roles: GivenRoles,
    new: Annotated[
        Path | None, typer.Option(help="Score the patients in this file instead.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            help=f"{model_flags.MODEL_HELP} By default the blend, unless a flag needs another."
        ),
    ] = None,
    preset: Annotated[
        str | None, typer.Option(help="For trees: recommended, the default, or published.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="Variance estimator. By default the preset's or model's.")
    ] = None,
    trees: Annotated[
        int | None, typer.Option(help="Trees (B), for the blend and for trees.")
    ] = None,
    splines: model_flags.Splines = False,
    groups: model_flags.Groups = None,
    option: model_flags.Options = None,
    censoring_model: Annotated[
        str | None, typer.Option(help="For the weights: kaplan-meier, the default, or cox.")
    ] = None,
    tune: Annotated[
        bool, typer.Option("--tune", help="Choose tree settings by cross-validation.")
    ] = False,
    in_sample: Annotated[
        bool,
        typer.Option(
            "--in-sample",
            help="Predict the table's patients by the fit to everyone, as the dashboard does.",
        ),
    ] = False,
    level: terminal.Level = 0.95,
    seed: terminal.Seed = 0,
    quality: Annotated[
        bool,
        typer.Option("--quality", help="Print out-of-sample quality, beside a Cox model's."),
    ] = False,
    coverage: Annotated[
        bool,
        typer.Option("--coverage", help="Compare the estimators on simulated cohorts like these."),
    ] = False,
    explain: Annotated[
        str | None, typer.Option(metavar="ID", help="Print who moves this patient's estimate most.")
    ] = None,
    delimiter: table_flags.Delimiter = None,
    encoding: table_flags.Encoding = None,
    sheet: table_flags.Sheet = None,
    header_line: table_flags.HeaderLine = None,
    decimal: table_flags.Decimal = None,
    date_order: table_flags.DateOrder = None,
    missing: table_flags.Missing = None,
    out: Annotated[
        Path | None, typer.Option(help="Write here: CSV, or by its ending .tsv, .xlsx or .html.")
    ] = None,
    report: terminal.Report = None,
    save: Annotated[
        Path | None, typer.Option(metavar="MODEL", help="Save the model, for score and validate.")
    ] = None,
) -> None:
    """Give each patient's survival probability with a confidence interval.

    Writes CSV with the columns id, survival, se, lower, upper, method and note; with several
    horizons, also horizon.
    """
    from ipcwvar.analysis.settings import Settings
    from ipcwvar.cli.prediction_run import Request, run_prediction
    from ipcwvar.cohort.columns import Columns
    from ipcwvar.tables.options import ReadOptions

    require_writable(out, file, new)
    require_writable(report, file, new, out)
    require_writable(save, file, new, out, report)
    if not model:
        option_names = [assignment.partition("=")[0] for assignment in listed(option)]
        if preset:
            option_names.append("preset")
        needs = {"tuning": tune, "influence": explain is not None, "weights": censoring_model}
        model = model_flags.implied_model(
            delayed_entry=bool(roles.get("entry")),
            method=method,
            options=option_names,
            abilities=[ability for ability, is_needed in needs.items() if is_needed],
        )
    option_flags = {"preset": preset, "trees": trees, "splines": splines, "groups": groups}
    settings = Settings(
        _horizons(tau),
        model_flags.model_from_flags(model, option_flags, option),
        method=method,
        level=level,
        seed=seed,
        censoring_model=censoring_model or Settings.censoring_model,
        tune=tune,
    )
    if censoring_model and not settings.model.abilities.weights:
        say(f"Warning: --censoring-model has no effect on the results of --model {model}.")
    run_prediction(
        Request(
            file=file,
            new=new,
            options=ReadOptions(**table_flags.given_read_options(context)),
            columns=Columns(**roles),
            settings=settings,
            in_sample=in_sample,
            quality=quality,
            coverage=coverage,
            explain=explain,
            out=out,
            report=report,
            save=save,
        )
    )


def _horizons(arguments: list[str]) -> tuple[float, ...]:
    # As with any other flag, a later --tau replaces an earlier one.
    return terminal.numbers("--tau", arguments[-1:], float)


def example(
    name: Annotated[str, typer.Argument(help="gbsg2, kidney or registry (synthetic).")],
    out: terminal.Out = None,
) -> None:
    """Write an example table as CSV."""
    from ipcwvar.examples.cohorts import EXAMPLES, example_csv

    require_writable(out)
    deliver(example_csv(name), out)
    say(EXAMPLES[name].credit)
