"""The waits on the Simulate page in Chromium, on the same cores, beside another checkout.

Each wait is from following a link to the last figure of the usual replicates. The checkouts take
turns, and every run has a seed of its own, so that none is stored.
"""

import argparse
import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.checkout import HERE
from benchmarks.common import print_machine, print_table
from tests.browser.driver import new_tab, visiting
from tests.conftest import CHROMIUM_FLAGS
from tests.processes import dashboard

ROUNDS = 2
# Each view's link, and a pattern of the text that it shows when its last replicate is in.
VIEWS = {
    "Models side by side": ("compare=true", "200 (replicates|simulated studies for) each"),
    "A sweep over censoring": ("sweep=censoring", "200 (replicates|simulated studies for) each"),
    "One setting, 1,500 replicates": ("replicates=1500", "B = 500[,;] 1,500 "),
}
SLIDER_MOVES = 12
_MOST_MILLISECONDS = 600_000
_IS_IDLE = "() => !document.body.textContent.includes('You need not wait')"
_HAS_NEW_BARS = """([text, before]) => {
    const bars = document.querySelector(".js-plotly-plot")?.data;
    return bars && JSON.stringify(bars) != before && document.body.textContent.includes(text);
}"""


def seconds_until(browser: Browser, link: str, last_text: str) -> float:
    """Return the seconds from following a link until the page shows a text."""
    with new_tab(browser) as tab:
        started = time.perf_counter()
        tab.goto(link)
        tab.wait_for_function(
            "text => new RegExp(text).test(document.body.textContent)",
            arg=last_text,
            polling=200,
            timeout=_MOST_MILLISECONDS,
        )
        seconds = time.perf_counter() - started
    time.sleep(1)  # until the server has stopped this visitor's jobs
    return seconds


def slider_row(browser: Browser, urls: list[str]) -> list[str]:
    """Return the median wait from moving a slider until the first bars at its new value."""
    waits: list[list[float]] = [[] for _ in urls]
    with ExitStack() as stack:
        visits = [stack.enter_context(visiting(browser, url)) for url in urls]
        for visit in visits:
            visit.open("simulate?seed=9&sharpen=false")
        for percent in range(31, 31 + SLIDER_MOVES):
            for visit, of_checkout in zip(visits, waits, strict=True):
                visit.settle().page.wait_for_function(_IS_IDLE, polling=200)
                before = visit.figure()
                started = time.perf_counter()
                visit.nudge("Censoring proportion")
                arguments = [f"{percent}% censored", before]
                visit.page.wait_for_function(_HAS_NEW_BARS, arg=arguments, polling=20)
                of_checkout.append(time.perf_counter() - started)
                visit.settle().page.wait_for_function(_IS_IDLE, polling=200)
    ours, theirs = map(statistics.median, waits)
    return ["The first bars after a slider", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]


def rows(browser: Browser, urls: list[str]) -> Iterator[list[str]]:
    for url in urls:  # compiles the kernels, and imports every model
        seconds_until(browser, f"{url}/simulate?compare=true&replicates=10", "10 .* each")
    yield slider_row(browser, urls)
    for view, (query, last_text) in VIEWS.items():
        rounds = [
            [
                seconds_until(browser, f"{url}/simulate?{query}&seed={seed}", last_text)
                for url in urls
            ]
            for seed in range(1, ROUNDS + 1)
        ]
        ours, theirs = map(statistics.mean, zip(*rounds, strict=True))
        yield [view, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="A checkout of an earlier release.")
    other_checkout = parser.parse_args().checkout.resolve()
    print_machine()
    with ExitStack() as stack:
        urls = []
        for checkout in (HERE, other_checkout):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            server = stack.enter_context(dashboard(folder, env={"PYTHONPATH": str(checkout)}))
            urls.append(server.url)
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS
        )
        print_table(["View", "Seconds", "Its seconds", "Ratio"], rows(browser, urls))


if __name__ == "__main__":
    main()
