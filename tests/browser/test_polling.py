import sys
from pathlib import Path

from tests.browser.driver import visiting
from tests.processes import ROOT, free_port, is_healthy, running, wait_until


def test_a_page_that_draws_more_slowly_than_it_polls_reaches_its_end(browser):
    port, page = free_port(), Path(__file__).with_name("slow_page.py")
    options = [f"--server.port={port}", "--server.address=127.0.0.1", "--server.headless=true"]
    with running([sys.executable, "-m", "streamlit", "run", page, *options], cwd=ROOT):
        wait_until(lambda: is_healthy(f"http://127.0.0.1:{port}"))
        with visiting(browser, f"http://127.0.0.1:{port}") as visit:
            visit.open("", settle=False).sees("Finished")
