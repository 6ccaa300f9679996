"""What holds for the server as a whole: routing, privacy, and surviving a kill."""

import socket

import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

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
        visit.choose("Follow-up time", "time").go_to("Curves").sees(
            "probability of being event-free"
        )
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


# Reports how often the marker is found in what the server holds for its visitors.
INSPECTOR = """
import gc, os, threading, time
def report():
    while True:
        time.sleep(0.5)
        if not os.path.exists("ask"):
            continue
        from streamlit import runtime
        server = runtime.get_instance()
        uploads = server.uploaded_file_mgr.file_storage.values()
        held = [file.data for files in list(uploads) for file in files.values()]
        held += [file.content for file in server.media_file_mgr._storage._files_by_id.values()]
        held += [own.content for own in gc.get_objects() if type(own).__name__ == "File"]
        with open("answer", "w") as answer:
            answer.write(str(sum(b"SECRET" in own for own in held)))
        os.remove("ask")
threading.Thread(target=report, daemon=True).start()
"""


def test_no_byte_of_an_upload_outlives_its_removal_or_its_tab(browser, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(INSPECTOR)
    content = as_csv(clean_table(100).assign(id=lambda own: "SECRET" + own.id))

    def copies():
        (tmp_path / "ask").touch()
        wait_until(lambda: not (tmp_path / "ask").exists())
        return int((tmp_path / "answer").read_text())

    with dashboard(tmp_path, env={"PYTHONPATH": str(tmp_path)}) as server:
        with visiting(browser, server.url) as visit:
            visit.open("patients").upload("a.csv", content).download("Download CSV")
            assert copies() == 2  # the visitor's own, and the download
            visit.click("Remove your file").settle()
            assert copies() == 0
            visit.upload("a.csv", content).download("Download CSV")
        assert copies() == 2
        wait_until(lambda: copies() == 0, seconds=120)


def test_on_loopback_only_local_names_are_answered(server):
    port = int(server.url.rsplit(":", 1)[1])

    def connect_as(name):
        with socket.create_connection(("127.0.0.1", port)) as link:
            options = {"origin": f"http://127.0.0.1:{port}", "subprotocols": ["streamlit"]}
            connect(f"ws://{name}:{port}/_stcore/stream", sock=link, **options).close()

    connect_as("localhost")
    with pytest.raises(InvalidStatus):
        connect_as("rebound.invalid")
