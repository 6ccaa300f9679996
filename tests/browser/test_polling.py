import sys
from pathlib import Path

from tests.browser.driver import visiting_in
from tests.processes import ROOT, is_healthy, running, wait_until


def test_a_page_that_draws_more_slowly_than_it_polls_reaches_its_end(tab, spare_port):
    page = Path(__file__).with_name("slow_page.py")
    url = f"http://127.0.0.1:{spare_port}"
    options = [
        f"--server.port={spare_port}",
        "--server.address=127.0.0.1",
        "--server.headless=true",
    ]
    with running([sys.executable, "-m", "streamlit", "run", page, *options], cwd=ROOT):
        wait_until(lambda: is_healthy(url))
        with visiting_in(tab, url) as visit:
            visit.open("", settle=False).sees("Finished")
