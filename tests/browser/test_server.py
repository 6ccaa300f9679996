"""What holds for the server as a whole: routing, privacy, and surviving a kill."""

import os
import socket
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from ipcwvar.simulation.runner import simulate, stored_replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.store import Store
from tests.browser.driver import PHONE, TITLES, visiting, visiting_in
from tests.processes import ROOT, dashboard, wait_until
from tests.samples import as_csv, clean_table

NEW_RUN = "simulate?replicates=10&seed=1&sharpen=false"  # that of seed 0 comes with the package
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

# When asked, it counts the files with the marker among all that the server holds for its visitors.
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
        held += [file.content for file in gc.get_objects() if type(file).__name__ == "File"]
        with open("answer", "w") as answer:
            answer.write(str(sum(b"SECRET" in content for content in held)))
        os.remove("ask")
threading.Thread(target=report, daemon=True).start()
"""


@pytest.fixture
def first_visit(tab, spare_port, tmp_path):
    """A context that starts a server in ``tmp_path``, and yields it with its first visitor."""

    @contextmanager
    def start(env=None):
        with (
            dashboard(tmp_path, env=env, port=spare_port) as server,
            visiting_in(tab, server.url) as visit,
        ):
            yield server, visit

    return start


def run_at_start(code, folder):
    """Return the environment in which a server of this checkout first runs ``code``."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}"}


def assert_usual_navigation(visit, path):
    """On a fresh server, Streamlit would list the scripts of pages/ in the sidebar instead."""
    visit.sees(TITLES[path])
    links = visit.page.get_by_test_id("stTopNavLink").filter(visible=True)
    expect(links).to_contain_text(["Home", "Simulate", "Atlas", "Patients", "Curves", "Learn"])
    expect(visit.page.get_by_test_id("stSidebarNav")).to_have_count(0)
    visit.has_no_error()
    assert visit.hosts() == {"127.0.0.1"}


# Simulate and Patients are checked by the tests below whose fresh servers start there.
@pytest.mark.parametrize("path", ["home", "atlas", "curves", "learn"])
def test_a_deep_link_as_the_first_request_shows_the_usual_navigation(first_visit, path):
    with first_visit() as (_, visit):
        visit.open(path, settle=False)
        assert_usual_navigation(visit, "" if path == "home" else path)


def test_no_page_asks_another_host_for_anything_or_overflows_a_phone(tab, server):
    pages = ["", "simulate?replicates=10", "atlas", "patients", "curves", "learn"]
    with visiting_in(tab, server.url, PHONE) as visit:
        for path in (*pages, "learn?lesson=geometry", "learn?lesson=bias-correction"):
            visit.open(path)
            assert visit.main.evaluate("main => main.scrollWidth <= main.clientWidth"), path
            assert visit.figure() != "[]"
            visit.has_no_error()
        assert visit.hosts() == {"127.0.0.1"}


def test_an_upload_reaches_no_file_no_log_and_no_other_visitor(first_visit, browser, tmp_path):
    table = clean_table(300)
    table = table.assign(
        id="SECRET" + table.id, centre="SECRET" + table.centre, remark="SECRET" * 1000 + table.id
    )
    content = as_csv(table)
    assert len(content) > 2**20  # past the size at which the web server would use a file
    watch_log = tmp_path / "watched"
    env = run_at_start(WATCHER, tmp_path)
    env |= {"WATCH_LOG": str(watch_log), "PYTHONDONTWRITEBYTECODE": "1"}

    with first_visit(env) as (server, visit):
        visit.open(NEW_RUN).go_to("Patients")
        before_upload = watch_log.read_text()
        visit.upload("SECRET.csv", content).sees("Over 300 patients")
        assert b"SECRET" in visit.download("Download CSV")
        assert b"SECRET" in visit.download("Download report")
        visit.download("Download xlsx")
        visit.show_columns().choose("Role of centre", "Follow-up time").sees("'SECRET")
        visit.choose("Role of time", "Follow-up time")
        visit.go_to("Curves").sees("probability of being event-free")
        watched = watch_log.read_text()
        with visiting(browser, server.url) as stranger:
            assert "SECRET" not in stranger.open("patients").page.content()
        visit.click("Remove your file").settle()
        assert "SECRET" not in visit.page.content()
        assert not any("SECRET" in url for url in visit.requests)

    assert "writes" not in watched.removeprefix(before_upload)
    contacts = {line for line in watched.splitlines() if line.startswith("contacts")}
    assert contacts <= {"contacts 127.0.0.1"}
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert tmp_path / "store" / "cache.db" in files
    assert not [path for path in files if b"SECRET" in path.read_bytes()]


def test_no_byte_of_an_upload_outlives_its_removal_or_its_tab(tab, spare_port, tmp_path):
    table = clean_table(100)
    content = as_csv(table.assign(id="SECRET" + table.id))

    def copies():
        (tmp_path / "ask").touch()
        wait_until(lambda: not (tmp_path / "ask").exists())
        return int((tmp_path / "answer").read_text())

    with dashboard(tmp_path, env=run_at_start(INSPECTOR, tmp_path), port=spare_port) as server:
        with visiting_in(tab, server.url) as visit:
            assert_usual_navigation(visit.open("patients"), "patients")
            visit.upload("a.csv", content).download("Download CSV")
            assert copies() == 2  # the visitor's file, and the download
            visit.click("Remove your file").settle()
            assert copies() == 0
            visit.upload("a.csv", content).download("Download CSV")
        assert copies() == 2
        # Each count walks all the server's objects, so it is asked for seldom.
        wait_until(lambda: copies() == 0, seconds=120, pause=5)


def test_a_server_killed_during_a_simulation_leaves_a_store_that_opens(first_visit, tmp_path):
    store = Store(tmp_path / "store")
    with first_visit() as (server, visit):
        visit.open("simulate?replicates=4000&seed=1", settle=False)
        wait_until(lambda: len(stored_replicates(Scenario(seed=1), store)))
        server.process.kill()
    kept = len(stored_replicates(Scenario(seed=1), store))
    assert 0 < kept < 4000
    assert len(simulate(Scenario(seed=1), kept + 2, store)) == kept + 2
    assert store.notice is None


def test_closing_the_tab_stops_its_job(tab, server):
    with visiting_in(tab, server.url) as visit:
        visit.open("simulate?replicates=5000&seed=77", settle=False).figure()
    with visiting_in(tab, server.url) as visit:
        # While the first job lived, this one would say that it is taking turns.
        visit.open("simulate?replicates=1000&seed=78", settle=False).sees(" left.")
        assert "Taking turns" not in visit.page.content()
    store = Store(server.folder / "store")
    assert 0 < len(stored_replicates(Scenario(seed=77), store)) < 5000


def test_a_corrupt_cache_means_recomputing_with_a_notice(first_visit, tmp_path):
    (tmp_path / "store").mkdir()
    (tmp_path / "store" / "cache.db").write_bytes(b"rubbish" * 999)
    with first_visit() as (_, visit):
        visit.open(NEW_RUN).sees("cache was damaged")
        visit.sees("10 simulated studies")
        assert_usual_navigation(visit, "simulate")


def test_on_loopback_only_local_names_are_answered(server):
    def connect_as(name):
        with socket.create_connection(("127.0.0.1", server.port)) as link:
            address = f"ws://{name}:{server.port}/_stcore/stream"
            with connect(address, sock=link, origin=server.url, subprotocols=["streamlit"]):
                pass

    connect_as("localhost")
    with pytest.raises(InvalidStatus):
        connect_as("rebound.invalid")
