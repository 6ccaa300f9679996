"""What holds for the server as a whole: routing, privacy, and surviving a kill."""

import pytest
from playwright.sync_api import expect

from ipcwvar.simulation.runner import simulate, stored_replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.store import Store
from tests.browser.driver import PAGES, visiting
from tests.processes import dashboard, wait_until
from tests.samples import as_csv, clean_table

# Python's audit hook sees every file opened and every address used, however briefly.
WATCHER = """
import os, sys
record = open(os.environ["WATCH_LOG"], "a", buffering=1)
def watch(event, arguments):
    if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        print("writes", arguments[0], file=record)
    elif event == "socket.getaddrinfo":
        print("contacts", arguments[0], file=record)
    elif event in ("socket.connect", "socket.sendto"):
        print("contacts", arguments[1][0], file=record)
sys.addaudithook(watch)
"""


@pytest.mark.parametrize("path", ["home", *filter(None, PAGES)])
def test_a_deep_link_as_the_first_request_shows_the_usual_navigation(browser, tmp_path, path):
    with dashboard(tmp_path) as server, visiting(browser, server.url) as visit:
        visit.open(path, settle=False).sees(PAGES.get(path, PAGES[""]))
        links = visit.page.get_by_test_id("stTopNavLink").filter(visible=True)
        expect(links).to_contain_text(["Home", "Simulate", "Atlas", "Patients", "Curves", "Learn"])
        expect(visit.page.get_by_test_id("stSidebarNav")).to_have_count(0)
        visit.has_no_error()
        assert visit.hosts() == {"127.0.0.1"}


def test_no_page_asks_another_host_for_anything_or_overflows_a_phone(browser, server):
    with visiting(browser, server.url, viewport={"width": 390, "height": 800}) as visit:
        for path in (*PAGES, "learn?lesson=geometry", "learn?lesson=bias-correction"):
            main = visit.open(path).page.get_by_test_id("stMain")
            assert main.evaluate("main => main.scrollWidth <= main.clientWidth"), path
            assert visit.figure() != "[]"
            visit.has_no_error()
        assert visit.hosts() == {"127.0.0.1"}


def test_an_upload_reaches_no_file_no_log_and_no_other_visitor(browser, tmp_path):
    table = clean_table(300)
    table = table.assign(
        id="SECRET" + table.id, centre="SECRET" + table.centre, remark="SECRET" * 1000 + table.id
    )
    content = as_csv(table)
    assert len(content) > 2**20  # past the size at which the web server would use a file
    (tmp_path / "sitecustomize.py").write_text(WATCHER)
    env = {
        "PYTHONPATH": str(tmp_path),
        "WATCH_LOG": str(tmp_path / "watched"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    with dashboard(tmp_path, env=env) as server, visiting(browser, server.url) as visit:
        visit.open("simulate?replicates=10").go_to("Patients")
        already = len((tmp_path / "watched").read_text())
        visit.upload("SECRET.csv", content).sees("Over 300 patients")
        assert b"SECRET" in visit.download("Download CSV") and b"SECRET" in visit.download(
            "Download report"
        )
        visit.download("Download xlsx")
        visit.choose("Follow-up time", "centre").sees("'SECRET")
        visit.choose("Follow-up time", "time").go_to("Curves").sees("this patient's survival")
        watched = (tmp_path / "watched").read_text()
        with visiting(browser, server.url) as other:
            assert "SECRET" not in other.open("patients").page.content()
        visit.click("Remove your file").settle()
        assert "SECRET" not in visit.page.content() and not any(
            "SECRET" in url for url in visit.requests
        )
    assert "writes" not in watched[already:]
    assert {line for line in watched.splitlines() if line.startswith("contacts")} <= {
        "contacts 127.0.0.1"
    }
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert tmp_path / "store" / "cache.db" in files
    assert not [path for path in files if b"SECRET" in path.read_bytes()]


def test_a_server_killed_during_a_simulation_leaves_a_store_that_opens(browser, tmp_path):
    store = Store(tmp_path / "store")
    with dashboard(tmp_path) as server, visiting(browser, server.url) as visit:
        visit.open("simulate?replicates=4000", settle=False)
        wait_until(lambda: len(stored_replicates(Scenario(), store)))
        server.kill()
    kept = len(stored_replicates(Scenario(), store))
    assert 0 < kept < 4000 and len(simulate(Scenario(), kept + 2, store)) == kept + 2
    assert store.notice is None


def test_closing_the_tab_stops_its_job(browser, server):
    scenario, store = Scenario(seed=77), Store(server.folder / "store")
    with visiting(browser, server.url) as visit:
        visit.open("simulate?replicates=5000&seed=77", settle=False).figure()
    with visiting(browser, server.url) as visit:
        # While the first job lived, this one would say that it is taking turns.
        visit.open("simulate?replicates=1000&seed=78", settle=False).sees(" left.")
        assert "Taking turns" not in visit.page.content()
    assert 0 < len(stored_replicates(scenario, store)) < 5000


def test_a_corrupt_cache_means_recomputing_with_a_notice(browser, tmp_path):
    (tmp_path / "store").mkdir()
    (tmp_path / "store" / "cache.db").write_bytes(b"rubbish" * 999)
    with dashboard(tmp_path) as server, visiting(browser, server.url) as visit:
        visit.open("simulate?replicates=10").sees("cache was damaged")
        visit.sees("10 replicates")
