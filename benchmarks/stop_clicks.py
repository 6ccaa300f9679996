"""Fifty clicks on Stop, each at a random moment of a run, while other work fills the cores."""

import shutil
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from playwright.sync_api import expect, sync_playwright

from ipcwvar.threads import core_count
from tests.browser.driver import Visit, visiting
from tests.conftest import CHROMIUM_FLAGS
from tests.processes import dashboard, running

CLICKS = 50
LONGEST_RUN_SECONDS = 2.5  # before a click; in that time a page changes its pace of polling
PATIENCE_MS = 20_000


def seconds_to_stop(visit: Visit) -> float:
    """Click Stop once, and return how long the page takes to say so; infinity if it never does."""
    visit.click("Stop")
    clicked_at = time.perf_counter()
    try:
        expect(visit.main).to_contain_text("Stopped.", timeout=PATIENCE_MS)
    except AssertionError:
        return np.inf
    return time.perf_counter() - clicked_at


def main() -> None:
    rng = np.random.default_rng(0)
    waits = []
    with ExitStack() as stack:
        server = stack.enter_context(
            dashboard(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        )
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS
        )
        visit = stack.enter_context(visiting(browser, server.url))
        visit.open("simulate?replicates=5000&trees=1500&seed=5", settle=False)
        for _ in range(core_count()):
            stack.enter_context(running([sys.executable, "-c", "while True: pass"]))
        for _ in range(CLICKS):
            visit.page.get_by_role("button", name="Stop").first.wait_for()
            time.sleep(rng.uniform(0, LONGEST_RUN_SECONDS))
            waits.append(seconds_to_stop(visit))
            if np.isfinite(waits[-1]):
                visit.click("Go on")
    print(
        f"{np.isfinite(waits).sum()} of {CLICKS} clicks stopped the run, after"
        f" {np.median(waits):.1f} s at the median and {max(waits):.1f} s at most."
    )


if __name__ == "__main__":
    main()
