"""The wait for a registry's results, beside another checkout: on the page, and in the command.

The checkouts take turns. The other one's command is its usual `ipcwvar predict`.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.checkout import HERE
from benchmarks.common import best_in_turns, print_machine, print_table
from ipcwvar.examples.synthetic import HORIZON, ROWS, synthetic_registry
from ipcwvar.ui.upload.confirmation import CONFIRM
from tests.browser.driver import visiting
from tests.conftest import CHROMIUM_FLAGS
from tests.processes import dashboard

ROUNDS = 3
ROWS_IN_THE_COMMAND = 50_000
_CONFIRM_AND_LOOK = """([label, text]) => {
    const buttons = [...document.querySelectorAll("button")];
    const button = buttons.find(one => one.textContent.includes(label));
    if (button && !window.hasConfirmed) {
        window.hasConfirmed = true;
        button.click();
    }
    return document.body.textContent.includes(text);
}"""


def page_seconds(browser: Browser, url: str, round_number: int) -> float:
    """Return the seconds from an upload to its result, with the click that confirms its reading.

    Each round has a table of its own."""
    table = synthetic_registry().sample(frac=1, random_state=round_number)
    file = {"name": "a.csv", "mimeType": "text/csv", "buffer": table.to_csv(index=False).encode()}
    with visiting(browser, url) as visit:
        page = visit.open("patients").page
        started = time.perf_counter()
        page.get_by_test_id("stSidebar").locator("input[type=file]").set_input_files(file)
        page.wait_for_function(
            _CONFIRM_AND_LOOK,
            arg=[CONFIRM, f"Over {ROWS:,} patients"],
            polling=100,
            timeout=120_000,
        )
        return time.perf_counter() - started


def run_predict(checkout: Path, folder: Path, *flags: str) -> None:
    roles = ["--time", "time", "--event", "event", "--tau", str(HORIZON)]
    subprocess.run(
        [sys.executable, "-m", "ipcwvar", "predict", "a.csv", *roles, *flags],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        check=True,
    )


def as_row(task: str, ours: float, theirs: float) -> list[str]:
    return [task, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="A checkout of an earlier release.")
    other_checkout = parser.parse_args().checkout.resolve()
    print_machine()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        synthetic_registry(ROWS_IN_THE_COMMAND).to_csv(folder / "a.csv", index=False)
        commands = [
            partial(run_predict, HERE, folder, "--in-sample"),
            partial(run_predict, other_checkout, folder),
        ]
        rows = [
            as_row(
                f"The command, {ROWS_IN_THE_COMMAND:,} patients", *best_in_turns(commands, ROUNDS)
            )
        ]

        urls = [
            stack.enter_context(dashboard(folder / name, env={"PYTHONPATH": str(checkout)})).url
            for name, checkout in (("ours", HERE), ("theirs", other_checkout))
        ]
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS
        )
        # The first round compiles the kernels, and does not count.
        waits = [
            [page_seconds(browser, url, number) for url in urls] for number in range(1 + ROUNDS)
        ]
        medians = map(statistics.median, zip(*waits[1:], strict=True))
        rows.append(as_row(f"The page, {ROWS:,} patients", *medians))
    print_table(["Task", "Seconds", "Its seconds", "Ratio"], rows)


if __name__ == "__main__":
    main()
