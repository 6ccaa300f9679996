"""Thirty visitors at once on a server of its own, on loopback. About 10 minutes for a checkout.

One visitor starts a huge simulation and keeps it running. The others arrive together, move a
slider twice, upload a table of their own and open a lesson. A class's waits depend on how its
steps happen to coincide, so six classes are pooled. Give the folders of other checkouts, and
they take turns with this one. Last, in this checkout, one visitor downloads while six simulate,
and one moves a slider alone.
"""

import asyncio
import re
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import best_seconds, print_machine, print_table
from benchmarks.scripted_visitor import ScriptedVisitor, scripted_visitor
from ipcwvar.examples.synthetic import synthetic_registry
from ipcwvar.seeds import generator
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from tests.processes import ROOT, Server, dashboard

CLASSES = 6
VISITORS = 30
UPLOADED_ROWS = 1000
UPLOAD_STEP = f"Upload {UPLOADED_ROWS:,} patients"
MOST_SECONDS = 600
MOST_GIGABYTES = 3
PAUSE_SECONDS = (3, 10)  # the range of a student's pause after each step
DOWNLOADS = 100
FETCH_DELAY_SECONDS = 0.5  # from asking for a download to fetching it
SIMULATING_VISITORS = 6  # during the downloads
HUGE_SIMULATION = "n=5000&trees=4000&replicates=550"
# Text that each page shows on arrival.
SIMULATE_TEXT = "30% censored"
PATIENTS_TEXT = "Over 686 patients"


@dataclass
class Classes:
    """What one checkout's server did, over all its classes."""

    checkout: Path
    waits: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # by step
    peak_gigabytes: float = 0
    idle_percent: float = 0  # of a core, the most that was used after a class had left
    problems: list[str] = field(default_factory=list)


@contextmanager
def fresh_server(checkout: Path, problems: list[str]) -> Iterator[Server]:
    """Run a checkout's dashboard with an empty store, and add its logged errors to ``problems``."""
    with (
        tempfile.TemporaryDirectory() as folder,
        dashboard(Path(folder), env={"PYTHONPATH": str(checkout)}) as server,
    ):
        yield server
        problems += re.findall("(?:Unexpected|Traceback).*", server.log)


async def set_censoring(visitor: ScriptedVisitor, percent: int) -> float:
    """Move the censoring slider, and return the seconds until the first figure."""
    return await visitor.slide("Censoring proportion", percent / 100, f"{percent}% censored")


async def act_as_student(
    visitor: ScriptedVisitor, class_number: int, number: int, waits: dict[str, list[float]]
) -> None:
    """Take a student's steps, and add to ``waits``. The IDs uploaded carry their ``number``."""
    rng = generator(class_number, "visitor", number)
    table = synthetic_registry(UPLOADED_ROWS)
    table.insert(0, "id", [f"VISITOR{number}X{row}" for row in range(UPLOADED_ROWS)])

    async def take_step(name: str, action: Awaitable[float]) -> None:
        seconds = await action
        waits[name].append(seconds)
        await visitor.linger(rng.uniform(*PAUSE_SECONDS))

    await take_step("Open Simulate", visitor.open("simulate", "", SIMULATE_TEXT))
    await take_step("Move a slider, the same for all", set_censoring(visitor, 50))
    await take_step("Move a slider, different for each", set_censoring(visitor, number))
    await take_step("Open Patients", visitor.open("patients", "", PATIENTS_TEXT))
    content = table.to_csv(index=False).encode()
    await take_step(
        UPLOAD_STEP,
        visitor.upload("Upload your own", "own.csv", content, f"Over {UPLOADED_ROWS:,} patients"),
    )
    await visitor.until_finished()
    await take_step("Open a lesson", visitor.open("learn", "lesson=jackknife", "jackknife"))


async def hold_class(server: Server, class_number: int, classes: Classes) -> None:
    """Let one class visit the server, and add what happened to ``classes``."""
    process = psutil.Process(server.pid)

    async def visit(number: int) -> None:
        async with scripted_visitor(server.port) as visitor:
            await act_as_student(visitor, class_number, number, classes.waits)
        classes.problems += visitor.errors
        owners_seen = {int(owner) for owner in re.findall(rb"VISITOR(\d+)X", visitor.received)}
        if owners_seen != {number}:
            classes.problems.append(f"Visitor {number} saw the IDs of {sorted(owners_seen)}.")

    try:
        async with asyncio.timeout(MOST_SECONDS), scripted_visitor(server.port) as heavy_user:
            await heavy_user.open("simulate", HUGE_SIMULATION, "n = 5,000")
            visits = asyncio.gather(*map(visit, range(1, VISITORS)))
            while not visits.done():
                await heavy_user.linger(0.2)
                gigabytes = process.memory_info().rss / 1e9
                classes.peak_gigabytes = max(classes.peak_gigabytes, gigabytes)
            await visits
    except TimeoutError:
        classes.problems.append(f"The time ran out in class {class_number}.")
        return
    classes.problems += heavy_user.errors
    await asyncio.sleep(5)  # until the visitors' jobs have stopped
    classes.idle_percent = max(classes.idle_percent, process.cpu_percent(interval=3))


def print_classes(by_checkout: list[Classes]) -> None:
    """Print the students' waits, with a figure for each checkout in a cell, and the memory."""
    rows = []
    for step in by_checkout[0].waits:
        row = [step]
        for summarise in (np.median, np.mean, np.max):
            seconds = [summarise(classes.waits[step]) for classes in by_checkout]
            row.append(" / ".join(f"{wait:.2f}" for wait in seconds))
        rows.append(row)
    print_table(["Step", "Seconds to its figure: median", "Mean", "Longest"], rows)
    for classes in by_checkout:
        uploads_by_class = np.array_split(classes.waits[UPLOAD_STEP], CLASSES)
        medians = ", ".join(f"{np.median(uploads):.1f}" for uploads in uploads_by_class)
        print(f"{classes.checkout.name}: each class's median wait for an upload: {medians} s.")
        print(
            f"{classes.checkout.name}: peak memory {classes.peak_gigabytes:.2f} GB; after all left,"
            f" {classes.idle_percent:.0f}% of a core; {len(classes.problems)} errors or visitors"
            " who saw another's data.",
            flush=True,
        )


async def measure_downloads(port: int) -> list[str]:
    """Print how many downloads arrive while others simulate, and return any problems."""

    async def keep_simulating(seed: int) -> None:
        async with scripted_visitor(port) as visitor:
            await visitor.open("simulate", f"replicates=5000&trees=2000&seed={seed}", SIMULATE_TEXT)
            await visitor.linger(MOST_SECONDS)

    async with scripted_visitor(port) as visitor:
        await visitor.open("patients", "", PATIENTS_TEXT)
        await visitor.until_finished()
        seeds = range(1, SIMULATING_VISITORS + 1)
        simulations = [asyncio.create_task(keep_simulating(seed)) for seed in seeds]
        await visitor.linger(8)  # until the simulations are under way
        n_arrived = 0
        for _ in range(DOWNLOADS):
            n_arrived += await visitor.download("Download CSV", FETCH_DELAY_SECONDS)
        for simulation in simulations:
            simulation.cancel()
    print(f"Downloads that arrived while six visitors simulated: {n_arrived} of {DOWNLOADS}.")
    return [] if n_arrived == DOWNLOADS else ["Some downloads were lost."]


async def measure_lone_visitor(port: int) -> list[str]:
    """Print how soon a slider answers on an idle server, and return any problems."""
    timings = []
    async with scripted_visitor(port) as visitor:
        await visitor.open("simulate", "sharpen=false", SIMULATE_TEXT)
        await visitor.linger(5)  # until the others' jobs have stopped
        await visitor.until_finished()
        for percent in range(31, 41):  # none of which is stored yet
            scenario = Scenario(censoring=percent / 100)
            started = time.monotonic()
            to_first_figure = await set_censoring(visitor, percent)
            await visitor.until_finished()
            to_last_figure = time.monotonic() - started
            engine_seconds = best_seconds(partial(simulate, scenario, DEFAULT_REPLICATES, None), 1)
            timings.append((to_first_figure, to_last_figure, to_last_figure / engine_seconds))
    to_first_figure, to_last_figure, ratio = np.median(timings, axis=0)
    print(
        f"A slider, alone: first figure after {to_first_figure:.1f} s, last after"
        f" {to_last_figure:.1f} s, which is {ratio:.2f} times what the engine takes."
    )
    return visitor.errors


def main() -> None:
    print_machine()
    ours = Classes(ROOT)
    by_checkout = [ours, *(Classes(Path(folder).resolve()) for folder in sys.argv[1:])]
    for class_number in range(CLASSES):
        # The order alternates, so that a drift in the machine's speed favours no checkout.
        for classes in reversed(by_checkout) if class_number % 2 else by_checkout:
            with fresh_server(classes.checkout, classes.problems) as server:
                asyncio.run(hold_class(server, class_number, classes))
    print_classes(by_checkout)

    problems = ours.problems
    if ours.peak_gigabytes > MOST_GIGABYTES:
        problems.append("Too much memory.")
    with fresh_server(ROOT, problems) as server:
        problems += asyncio.run(measure_downloads(server.port))
        problems += asyncio.run(measure_lone_visitor(server.port))
    sys.exit("\n".join(problems) or None)


if __name__ == "__main__":
    main()
