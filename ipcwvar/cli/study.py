"""`ipcwvar study`."""

from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ipcwvar.cli import terminal
from ipcwvar.cli.model_flags import MODEL_HELP
from ipcwvar.cli.terminal import (
    deliver,
    list_flag,
    listed,
    numbers,
    require_writable,
    say,
)
from ipcwvar.errors import InputError, counted
from ipcwvar.files import write_whole
from ipcwvar.progress import rough_duration
from ipcwvar.status_line import StatusLine

if TYPE_CHECKING:
    from ipcwvar.simulation.study.atlas import Study


def study(
    shape: Annotated[list[str] | None, list_flag("Weibull shapes. Default 1,1.5.")] = None,
    n: Annotated[
        list[str] | None,
        typer.Option("--n", metavar="A,B", help="Training sizes. Default 499,999,1999."),
    ] = None,
    trees: Annotated[
        list[str] | None, list_flag("Values of B. Default 500,1000,2000,4000.")
    ] = None,
    censoring: Annotated[
        list[str] | None, list_flag("Censoring proportions. Default 0.1,0.3,0.5,0.7.")
    ] = None,
    event_ratio: Annotated[
        list[str] | None, list_flag("Events as shares of the uncensored. Default 0.1,0.2,0.3,0.4.")
    ] = None,
    preset: terminal.Preset = "published",
    model: Annotated[str, typer.Option(help=MODEL_HELP)] = "trees",
    panel: Annotated[
        int, typer.Option(help="Predict this many patients, not the reference one.")
    ] = 0,
    methods: terminal.Methods = None,
    replicates: Annotated[int, typer.Option(help="Replicates in each cell.")] = 250,
    table_replicates: Annotated[
        int, typer.Option(help="Replicates for the settings in the thesis's tables.")
    ] = 0,
    total_replicates: Annotated[
        int, typer.Option(help="Add replicates of the quick methods, up to this many in all.")
    ] = 0,
    seed: terminal.Seed = 0,
    minutes: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long; the rest is left as not run.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    work_dir: Annotated[
        Path | None, typer.Option(help="Folder for finished batches. Default OUT.parts.")
    ] = None,
    out: terminal.Out = None,
) -> None:
    """Run a grid of simulations, by default the thesis's 384 cells.

    Writes JSON that the Atlas page opens. If it is stopped, the same command goes on from there.
    """
    from ipcwvar.simulation.scenario import TRAINING_SIZE_RANGE
    from ipcwvar.simulation.study.atlas import write_study
    from ipcwvar.simulation.study.cluster import run_on_cluster
    from ipcwvar.simulation.study.plan import StudyPlan
    from ipcwvar.simulation.study.run import run_locally, run_study

    require_writable(out)
    axes: dict[str, Any] = {
        "shape": numbers("--shape", shape, float),
        "n": numbers("--n", n, int, TRAINING_SIZE_RANGE[0]),
        "trees": numbers("--trees", trees, int),
        "censoring": numbers("--censoring", censoring, float),
        "event_ratio": numbers("--event-ratio", event_ratio, float),
    }
    plan = StudyPlan(
        **{name: values for name, values in axes.items() if values},
        preset=preset,
        methods=listed(methods),
        replicates=replicates,
        table_replicates=table_replicates,
        seed=seed,
        model=model,
        panel=panel,
        total_replicates=total_replicates,
    )
    folder = work_dir or Path(f"{out or 'study'}.parts")
    status_line = StatusLine()

    def on_batch(done: int, total: int, seconds_left: float | None) -> None:
        if seconds_left is None:
            say(f"{done:,} of {total:,} batches are already in {folder}.")
        else:
            time_left = rough_duration(seconds_left)
            status_line.show(f"{done:,} of {total:,} batches, about {time_left} left")

    execute = partial(run_on_cluster, scheduler) if scheduler else run_locally
    try:
        results = run_study(plan, folder, execute=execute, minutes=minutes, on_batch=on_batch)
    finally:
        status_line.close()
    say(f"{len(results.cells):,} of {results.planned_cells:,} cells are complete.")
    if out:
        _keep_what_would_be_lost(out, results)
    deliver(write_study(results), out)


def _keep_what_would_be_lost(out: Path, results: "Study") -> None:
    """Copy a study in ``out`` to a free name, unless the new results include all of it."""
    from ipcwvar.simulation.study.atlas import read_study

    try:
        content = out.read_bytes() if out.is_file() else b""
        former = read_study(content)
    except (OSError, InputError):
        return
    if results.includes(former):
        return
    names = (out.with_name(f"{out.stem}-earlier-{number}{out.suffix}") for number in count(1))
    copy = next(name for name in names if not name.exists())
    write_whole(copy, content)
    say(
        f"Warning: {out} held another study, of {counted(len(former.cells), 'cell')} with seed"
        f" {former.plan.seed}, which this one does not include. It is kept as {copy}."
    )
