"""Thirty visitors at once on a server of its own, on loopback. At most ten minutes.

One visitor starts a huge simulation and keeps it running. The others arrive together, move a
slider twice, upload a table of their own and open a lesson. Then one downloads while six simulate,
and last one moves a slider alone. Give the folders of other checkouts, and each is measured in
the same run.
"""

import asyncio
import re
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Awaitable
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
from tests.processes import ROOT, dashboard

VISITORS = 30
UPLOADED_ROWS = 1000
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

Waits = dict[str, list[float]]
"""For each step, the seconds that each visitor waited for its figure."""


async def set_censoring(visitor: ScriptedVisitor, percent: int) -> float:
    """Move the censoring slider, and return the seconds until the first figure."""
    return await visitor.slide("Censoring proportion", percent / 100, f"{percent}% censored")


async def act_as_student(visitor: ScriptedVisitor, number: int, waits: Waits) -> None:
    """Take a student's steps, and add to ``waits``. The IDs uploaded carry their ``number``."""
    rng = generator(0, "visitor", number)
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
        f"Upload {UPLOADED_ROWS:,} patients",
        visitor.upload("Upload your own", "own.csv", content, f"Over {UPLOADED_ROWS:,} patients"),
    )
    await visitor.until_finished()
    await take_step("Open a lesson", visitor.open("learn", "lesson=jackknife", "jackknife"))


async def measure_classroom(port: int, server: psutil.Process) -> list[str]:
    """Print the students' waits and the server's peak memory, and return any problems."""
    problems = []
    peak_gigabytes = 0.0
    waits: Waits = defaultdict(list)

    async def visit(number: int) -> None:
        async with scripted_visitor(port) as visitor:
            await act_as_student(visitor, number, waits)
        problems.extend(visitor.errors)
        owners_seen = {int(owner) for owner in re.findall(rb"VISITOR(\d+)X", visitor.received)}
        if owners_seen != {number}:
            problems.append(f"Visitor {number} saw the IDs of visitors {sorted(owners_seen)}.")

    try:
        async with asyncio.timeout(MOST_SECONDS), scripted_visitor(port) as heavy_user:
            await heavy_user.open("simulate", HUGE_SIMULATION, "n = 5,000")
            visits = asyncio.gather(*map(visit, range(1, VISITORS)))
            while not visits.done():
                await heavy_user.linger(0.2)
                peak_gigabytes = max(peak_gigabytes, server.memory_info().rss / 1e9)
            await visits
    except TimeoutError:
        counts = {step: len(seconds) for step, seconds in waits.items()}
        return [f"The time ran out. Visitors who got through each step: {counts}."]
    rows = [
        [step, f"{np.median(seconds):.1f}", f"{max(seconds):.1f}"]
        for step, seconds in waits.items()
    ]
    print_table(["Step", "Median seconds to its figure", "Longest"], rows)
    await asyncio.sleep(5)  # until the visitors' jobs have stopped
    idle_percent = server.cpu_percent(interval=3)
    print(f"Peak memory {peak_gigabytes:.2f} GB. After all left: {idle_percent:.0f}% of a core.")
    problems.extend(heavy_user.errors)
    if peak_gigabytes > MOST_GIGABYTES:
        problems.append("Too much memory.")
    return problems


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
        for percent in range(31, 41):  # which no student chose, so none is cached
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


def measure_checkout(checkout: Path) -> list[str]:
    """Start a checkout's dashboard, print all three measurements, and return any problems."""
    print(f"In {checkout.name}:\n")
    with (
        tempfile.TemporaryDirectory() as folder,
        dashboard(Path(folder), env={"PYTHONPATH": str(checkout)}) as server,
    ):
        port = int(server.url.rsplit(":", 1)[1])
        problems = asyncio.run(measure_classroom(port, psutil.Process(server.pid)))
        problems += asyncio.run(measure_downloads(port))
        problems += asyncio.run(measure_lone_visitor(port))
        log = (server.folder / "log").read_text()
        problems += re.findall("(?:Unexpected|Traceback).*", log)
    print(f"Errors, and visitors who saw another's data: {len(problems)}.\n", flush=True)
    return problems


def main() -> None:
    print_machine()
    problems = measure_checkout(ROOT)
    for other_checkout in sys.argv[1:]:
        measure_checkout(Path(other_checkout).resolve())
    sys.exit("\n".join(problems) or None)


if __name__ == "__main__":
    main()
