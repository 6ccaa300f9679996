"""`ipcwvar predict` and `ipcwvar example`: their flags."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ipcwvar.cli import model_flags, terminal
from ipcwvar.cli.terminal import deliver, listed, require_writable, say


def _column(text: str) -> Any:
    return typer.Option(metavar="COL", help=text)


def _several(text: str) -> Any:
    return typer.Option(metavar="A,B", help=text)


def predict(
    file: Annotated[Path, typer.Argument(help="CSV, TSV or xlsx, with one row a patient.")],
    event: Annotated[str, _column("The status column.")],
    tau: Annotated[float, typer.Option(help="The horizon, in the unit of the follow-up.")],
    time: Annotated[str | None, _column("The follow-up, as a number.")] = None,
    start: Annotated[str | None, _column("The start date; with --end, in place of --time.")] = None,
    end: Annotated[str | None, _column("The end date. Follow-up is then in days.")] = None,
    id_column: Annotated[
        str | None, typer.Option("--id", metavar="COL", help="The ID. By default the row number.")
    ] = None,
    covariates: Annotated[
        list[str] | None, _several("By default, every other usable column.")
    ] = None,
    exclude: Annotated[list[str] | None, _several("Columns not to use.")] = None,
    categorical: Annotated[list[str] | None, _several("Columns whose numbers are codes.")] = None,
    event_value: Annotated[list[str] | None, _several("Status values that mean the event.")] = None,
    competing: Annotated[
        list[str] | None, _several("Status values that are competing events.")
    ] = None,
    new: Annotated[
        Path | None, typer.Option(help="Score the patients in this file instead.")
    ] = None,
    model: Annotated[str, typer.Option(help=model_flags.MODEL_HELP)] = "trees",
    preset: Annotated[
        str | None, typer.Option(help="For trees: recommended, the default, or published.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="Variance estimator. By default the preset's or model's.")
    ] = None,
    trees: Annotated[
        int | None, typer.Option(help="Trees (B). By default by the size of the cohort.")
    ] = None,
    splines: model_flags.Splines = False,
    groups: model_flags.Groups = None,
    option: model_flags.Options = None,
    censoring_model: Annotated[
        str, typer.Option(help="For the weights: kaplan-meier or cox.")
    ] = "kaplan-meier",
    tune: Annotated[
        bool, typer.Option("--tune", help="Choose tree settings by cross-validation.")
    ] = False,
    level: terminal.Level = 0.95,
    seed: terminal.Seed = 0,
    quality: Annotated[
        bool,
        typer.Option("--quality", help="Print out-of-sample quality, even if it needs refits."),
    ] = False,
    explain: Annotated[
        str | None, typer.Option(metavar="ID", help="Print who moves this patient's estimate most.")
    ] = None,
    delimiter: Annotated[str | None, typer.Option(help="comma, semicolon, tab or pipe.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as utf-8 or windows-1250.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    header_line: Annotated[
        int | None, typer.Option(help="The line that names the columns, from 1.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(help="point or comma, where 1,234 could be either.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(help="dmy or mdy, where 01/02/2020 could be either.")
    ] = None,
    missing: Annotated[
        list[str] | None, _several("Further codes for a missing value: CODE, or COLUMN=CODE.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write here: CSV, or by its ending .tsv, .xlsx or .html.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Also write the HTML report here.")] = None,
) -> None:
    """Give each patient's survival probability with a confidence interval.

    Writes CSV with the columns id, survival, se, lower, upper, method and note.
    """
    from ipcwvar.analysis.settings import Settings
    from ipcwvar.cli.prediction_run import Request, run_prediction
    from ipcwvar.cohort.columns import Columns
    from ipcwvar.tables.options import ReadOptions

    require_writable(out, file, new)
    require_writable(report, file, new, out)
    columns = Columns(
        event=event,
        time=time,
        start=start,
        end=end,
        id=id_column,
        covariates=listed(covariates) or None,
        exclude=listed(exclude),
        categorical=listed(categorical),
        event_value=listed(event_value),
        competing=listed(competing),
    )
    options = ReadOptions(
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
        header_line=header_line,
        decimal=decimal,
        date_order=date_order,
        missing=listed(missing),
    )
    flags = {"preset": preset, "trees": trees, "splines": splines, "groups": groups}
    settings = Settings(
        tau,
        model_flags.model_from_flags(model, flags, option),
        method=method,
        level=level,
        seed=seed,
        censoring_model=censoring_model,
        tune=tune,
    )
    run_prediction(
        Request(
            file=file,
            new=new,
            options=options,
            columns=columns,
            settings=settings,
            quality=quality,
            explain=explain,
            out=out,
            report=report,
        )
    )


def example(
    name: Annotated[str, typer.Argument(help="gbsg2, kidney or registry (synthetic).")],
    out: terminal.Out = None,
) -> None:
    """Write an example table as CSV."""
    from ipcwvar.datasets.examples import EXAMPLES, example_csv

    require_writable(out)
    deliver(example_csv(name), out)
    say(EXAMPLES[name].credit)
