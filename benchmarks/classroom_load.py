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

VISITORS, ROWS, MOST_SECONDS, MOST_GIGABYTES = 30, 1000, 600, 3
DOWNLOADS = 100
HUGE = "n=5000&trees=4000&replicates=550"
Waits = dict[str, list[float]]


async def student(visitor: ScriptedVisitor, number: int, waits: Waits) -> None:
    rng, table = generator(0, "visitor", number), synthetic_registry(ROWS)
    table.insert(0, "id", [f"VISITOR{number}X{row}" for row in range(ROWS)])

    async def step(name: str, seconds: float) -> None:
        waits[name].append(seconds)
        await visitor.linger(rng.uniform(3, 10))

    await step("Open Simulate", await visitor.open("simulate", "", "30% censored"))
    for name, percent in (("the same for all", 50), ("different for each", number)):
        moved = visitor.slide("Censoring proportion", percent / 100, f"{percent}% censored")
        await step(f"Move a slider, {name}", await moved)
    await step("Open Patients", await visitor.open("patients", "", "Over 686 patients"))
    content = table.to_csv(index=False).encode()
    uploaded = visitor.upload("Upload your own", "own.csv", content, f"Over {ROWS:,} patients")
    await step(f"Upload {ROWS:,} patients", await uploaded)
    await visitor.until_finished()
    await step("Open a lesson", await visitor.open("learn", "lesson=jackknife", "jackknife"))


async def classroom(port: int, server: psutil.Process) -> list[str]:
    problems, peak = [], 0.0
    waits: Waits = defaultdict(list)

    async def visit(number: int) -> None:
        async with scripted_visitor(port) as visitor:
            await student(visitor, number, waits)
        problems.extend(visitor.errors)
        seen = {int(owner) for owner in re.findall(rb"VISITOR(\d+)X", visitor.received)}
        if seen != {number}:
            problems.append(f"Visitor {number} saw the IDs of visitors {sorted(seen)}.")

    try:
        async with asyncio.timeout(MOST_SECONDS), scripted_visitor(port) as hog:
            await hog.open("simulate", HUGE, "n = 5,000")
            everyone = asyncio.gather(*map(visit, range(1, VISITORS)))
            while not everyone.done():
                await hog.linger(0.2)
                peak = max(peak, server.memory_info().rss / 1e9)
            await everyone
    except TimeoutError:
        counts = {name: len(own) for name, own in waits.items()}
        return [f"The time ran out. Visitors who got through each step: {counts}."]
    print_table(
        ["Step", "Median seconds to its figure", "Longest"],
        ([name, f"{np.median(own):.1f}", f"{max(own):.1f}"] for name, own in waits.items()),
    )
    await asyncio.sleep(5)
    print(f"Peak memory {peak:.2f} GB. After all left: {server.cpu_percent(3):.0f}% of a core.")
    return problems + hog.errors + ["Too much memory."] * (peak > MOST_GIGABYTES)


async def downloads(port: int) -> list[str]:
    async def keep_simulating(seed: int) -> None:
        async with scripted_visitor(port) as visitor:
            await visitor.open(
                "simulate", f"replicates=5000&trees=2000&seed={seed}", "30% censored"
            )
            await visitor.linger(MOST_SECONDS)

    async with scripted_visitor(port) as visitor:
        await visitor.open("patients", "", "Over 686 patients")
        await visitor.until_finished()
        others = [asyncio.create_task(keep_simulating(seed)) for seed in range(1, 7)]
        await visitor.linger(8)
        arrived = sum([await visitor.download("Download CSV", 0.5) for _ in range(DOWNLOADS)])
        for task in others:
            task.cancel()
    print(f"Downloads that arrived while six visitors simulated: {arrived} of {DOWNLOADS}.")
    return [] if arrived == DOWNLOADS else ["Some downloads were lost."]


async def alone(port: int) -> list[str]:
    times = []
    async with scripted_visitor(port) as visitor:
        await visitor.open("simulate", "", "30% censored")
        await visitor.linger(5)  # until the others' jobs have stopped
        await visitor.until_finished()
        for percent in range(31, 41):
            scenario, started = Scenario(censoring=percent / 100), time.monotonic()
            first = await visitor.slide(
                "Censoring proportion", percent / 100, f"{percent}% censored"
            )
            await visitor.until_finished()
            last = time.monotonic() - started
            engine = best_seconds(partial(simulate, scenario, DEFAULT_REPLICATES, None), 1)
            times.append((first, last, last / engine))
    first, last, ratio = np.median(times, axis=0)
    print(
        f"A slider, alone: first figure after {first:.1f} s, last after {last:.1f} s, which is"
        f" {ratio:.2f} times what the engine takes."
    )
    return visitor.errors


def measure(checkout: Path) -> list[str]:
    print(f"In {checkout.name}:\n")
    with (
        tempfile.TemporaryDirectory() as folder,
        dashboard(Path(folder), env={"PYTHONPATH": str(checkout)}) as server,
    ):
        port = int(server.url.rsplit(":", 1)[1])
        problems = asyncio.run(classroom(port, psutil.Process(server.pid)))
        problems += asyncio.run(downloads(port))
        problems += asyncio.run(alone(port))
        problems += re.findall("(?:Unexpected|Traceback).*", (server.folder / "log").read_text())
    print(f"Errors, and visitors who saw another's data: {len(problems)}.\n", flush=True)
    return problems


def main() -> None:
    problems = measure(ROOT)
    for other in sys.argv[1:]:
        measure(Path(other).resolve())
    sys.exit("\n".join(problems) or None)


if __name__ == "__main__":
    print_machine()
    main()
