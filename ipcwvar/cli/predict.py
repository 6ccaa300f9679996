"""`ipcwvar predict` and `ipcwvar example`: their flags."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ipcwvar.cli import model_flags, terminal
from ipcwvar.cli import table_flags as flags
from ipcwvar.cli.terminal import deliver, listed, require_writable, say
from ipcwvar.errors import InputError


def predict(
    context: typer.Context,
    file: flags.File,
    tau: Annotated[
        list[str], flags.several("The horizon, or several, in the unit of the follow-up.")
    ],
    event: flags.Event = None,
    time: flags.Time = None,
    start: flags.Start = None,
    end: flags.End = None,
    event_time: flags.EventTime = None,
    entry: flags.Entry = None,
    time_unit: flags.TimeUnit = None,
    id_column: flags.Id = None,
    where: flags.Where = None,
    merge_rows: flags.MergeRows = False,
    event_value: flags.EventValue = None,
    competing: flags.Competing = None,
    covariates: Annotated[
        flags.Texts, flags.several("By default, every other usable column.")
    ] = None,
    exclude: Annotated[flags.Texts, flags.several("Columns not to use.")] = None,
    categorical: Annotated[flags.Texts, flags.several("Columns whose numbers are codes.")] = None,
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
    level: terminal.Level = 0.95,
    seed: terminal.Seed = 0,
    quality: Annotated[
        bool,
        typer.Option("--quality", help="Print out-of-sample quality, beside a Cox model's."),
    ] = False,
    explain: Annotated[
        str | None, typer.Option(metavar="ID", help="Print who moves this patient's estimate most.")
    ] = None,
    delimiter: flags.Delimiter = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    header_line: flags.HeaderLine = None,
    decimal: flags.Decimal = None,
    date_order: flags.DateOrder = None,
    missing: flags.Missing = None,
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
    needs = {"tuning": tune, "influence": explain is not None, "weights": censoring_model}
    named = [text.partition("=")[0] for text in listed(option)]
    model = model or model_flags.implied_model(
        delayed_entry=bool(entry),
        method=method,
        options=[*named, "preset"] if preset else named,
        abilities=[name for name, is_needed in needs.items() if is_needed],
    )
    own = {"preset": preset, "trees": trees, "splines": splines, "groups": groups}
    settings = Settings(
        _horizons(tau),
        model_flags.model_from_flags(model, own, option),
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
            options=ReadOptions(**flags.given(ReadOptions, context)),
            columns=Columns(**flags.given(Columns, context)),
            settings=settings,
            quality=quality,
            explain=explain,
            out=out,
            report=report,
            save=save,
        )
    )


def _horizons(texts: list[str]) -> tuple[float, ...]:
    # As with any other flag, a later --tau replaces an earlier one.
    if match := re.fullmatch(r"[1-9],(0\d\d)", texts[-1].strip()):
        raise InputError(f"--tau {match[0]} would be two horizons. Write a number without commas.")
    return terminal.numbers("--tau", texts[-1:], float)


def example(
    name: Annotated[str, typer.Argument(help="gbsg2, kidney or registry (synthetic).")],
    out: terminal.Out = None,
) -> None:
    """Write an example table as CSV."""
    from ipcwvar.examples.cohorts import EXAMPLES, example_csv

    require_writable(out)
    deliver(example_csv(name), out)
    say(EXAMPLES[name].credit)
