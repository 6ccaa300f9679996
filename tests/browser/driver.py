"""Using the dashboard as a person would."""

import io
import re
from contextlib import contextmanager, suppress
from urllib.parse import urlparse

import pandas as pd
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect

from ipcwvar.ui.upload.confirmation import CONFIRM
from tests.processes import wait_until

TITLES = {
    "": "How far can you trust",
    "simulate": "Which error bar",
    "atlas": "The whole study",
    "patients": "Each patient's survival",
    "curves": "The whole survival curve",
    "learn": "Censoring and weights",
}
"""The start of each page's title, by the page's path."""

LAPTOP = {"width": 1366, "height": 900}
PHONE = {"width": 390, "height": 800}

_PATIENCE_MS = 60_000
_COLUMNS_TITLE = re.compile("had the event|What the columns are")
_ERRORS = "[data-testid=stException], [data-testid=stAlertContentError], [role=dialog]"
# It runs in the page: a locator would walk every point of every figure at each look.
_UNTIL_CALM = """async () => {
    const isStop = button => /stop/i.test(button.textContent);
    const isBusy = () =>
        document.querySelector("[data-test-script-state=running], [data-testid=stSkeleton]")
        || [...document.querySelectorAll("button")].some(isStop);
    const deadline = performance.now() + 120000;
    for (let calmLooks = 0; calmLooks < 5; calmLooks = isBusy() ? 0 : calmLooks + 1) {
        if (performance.now() > deadline) return false;
        await new Promise(resolve => setTimeout(resolve, 100));
    }
    return true;
}"""
# In one step, since a page that is running replaces its figures between any two.
_DATA_OF_A_VISIBLE_FIGURE = """index => {
    const plot = document.querySelectorAll(".js-plotly-plot")[index];
    return plot?.checkVisibility() && plot.clientHeight && JSON.stringify(plot.data);
}"""
_FORGET_THE_VISITOR = """() => {
    if (location.protocol == "http:") {
        sessionStorage.clear();
        localStorage.clear();
    }
}"""


class Visit:
    """One visitor's tab. Methods that act return the visit, so that steps can be chained."""

    def __init__(self, page, url):
        self.page = page
        self.url = url
        self.requests = []  # the address of everything that the page has asked for
        self.script_errors = []

    @property
    def main(self):
        """The page without its sidebar and navigation."""
        return self.page.get_by_test_id("stMain")

    @property
    def figures(self):
        return self.page.locator(".js-plotly-plot")

    def open(self, path, settle=True):
        """Follow a link, which starts a new session."""
        self.page.goto(f"{self.url}/{path}")
        expect(self.page.locator("h1")).to_be_visible()
        return self.settle() if settle else self

    def hosts(self):
        """Return the hosts that the page has asked for anything."""
        return {urlparse(url).hostname for url in self.requests} - {None}

    def settle(self):
        """Wait until no script and no job has run for half a second."""
        assert self.page.evaluate(_UNTIL_CALM), "the page stayed busy"
        return self

    def go_to(self, title):
        """Change the page through the navigation, which keeps the session."""
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click()
        return self.settle()

    def sees(self, text):
        expect(self.main).to_contain_text(text)

    def has_no_error(self):
        expect(self.page.locator(_ERRORS)).to_have_count(0)

    def has_no_figure(self):
        expect(self.figures).to_have_count(0)

    def figure(self, index=0):
        """Return the data that a figure draws, as JSON text."""
        return wait_until(lambda: self.page.evaluate(_DATA_OF_A_VISIBLE_FIGURE, index))

    def nudge(self, label=None, key="ArrowRight"):
        """Move a slider, by default the first, by one step."""
        self.page.get_by_role("slider", name=label).first.press(key)

    def click(self, name, role="button", exact=False):
        self.page.get_by_role(role, name=name, exact=exact).first.click()
        return self

    def tab(self, name):
        """Open one of the page's tabs."""
        self.page.get_by_role("tab", name=name, exact=True).click()
        return self.settle()

    def unfold(self, label):
        """Open a folded section."""
        self.page.locator("summary").filter(has_text=label).first.click()

    def show_columns(self):
        """Open the table of columns, unless a doubt has opened it."""
        panel = self.settle().main.locator("details").filter(has_text=_COLUMNS_TITLE).first
        if panel.get_attribute("open") is None:
            panel.locator("summary").first.click()
        return self.settle()

    def choose(self, label, option):
        """Choose an option from a drop-down list."""
        box = self.settle().page.get_by_role("combobox", name=label).first  # a run may replace it
        box.scroll_into_view_if_needed()
        self.settle()  # a list that is opened while the page scrolls closes again
        entry = self.page.get_by_role("option", name=option, exact=True)
        for _ in range(3):  # as does one that is opened while its section unfolds
            box.click()
            with suppress(PlaywrightTimeout):
                entry.wait_for(timeout=5000)
                break
        entry.click()
        self.page.evaluate("document.activeElement.blur()")  # the box itself may have gone
        return self.settle()

    def type(self, label, text):
        """Fill in a box, and press Enter."""
        box = self.page.get_by_label(label, exact=True).and_(self.page.locator("input")).first
        box.fill(str(text))
        box.press("Enter")
        return self

    def upload(self, name, content, place="stSidebar", *, confirm=True):
        """Give a file to the uploader in the sidebar, or in the ``place`` with that test ID."""
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.get_by_test_id(place).locator("input[type=file]").set_input_files(file)
        self.page.wait_for_timeout(500)
        return self.confirm() if confirm else self.settle()

    def confirm(self):
        """Agree to how the outcome is read, if the page asks."""
        button = self.settle().page.get_by_role("button", name=CONFIRM)
        if button.count():
            button.click()
            expect(button).to_have_count(0)
        return self.settle()

    def download(self, label):
        """Click a download button, and return the file's bytes."""
        with self.page.expect_download() as started:
            self.click(label)
        return started.value.path().read_bytes()

    def download_table(self, label):
        """Click a download button, and return its CSV as a table."""
        return pd.read_csv(io.BytesIO(self.download(label)), dtype={"id": str})


@contextmanager
def new_tab(browser, **options):
    """Yield a tab that shares nothing with any other."""
    with browser.new_context(viewport=LAPTOP, reduced_motion="reduce", **options) as context:
        context.set_default_timeout(_PATIENCE_MS)
        yield context.new_page()


@contextmanager
def visiting_in(tab, url, screen=LAPTOP):
    """Yield a `Visit` to ``url`` in an open tab. The visitor then leaves, and is forgotten."""
    visit = Visit(tab, url)
    listeners = {
        "pageerror": lambda error: visit.script_errors.append(error.message),
        "request": lambda request: visit.requests.append(request.url),
        "websocket": lambda socket: visit.requests.append(socket.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size(screen)
    try:
        yield visit
    except AssertionError as failure:  # a script error may be why the page went blank
        failure.add_note(f"Errors in the browser: {visit.script_errors}")
        raise
    finally:
        for event, listener in listeners.items():
            tab.remove_listener(event, listener)
        tab.evaluate(_FORGET_THE_VISITOR)
        tab.goto("about:blank")
        tab.context.clear_cookies()


@contextmanager
def visiting(browser, url, **options):
    """Yield a `Visit` to ``url`` in a new tab, which costs seconds more than an open one."""
    with new_tab(browser, **options) as tab, visiting_in(tab, url) as visit:
        yield visit


def walk_every_page(visit):
    """Check that each page, reached through the navigation, shows its title and a figure."""
    visit.open("")
    for path, title in TITLES.items():
        visit.go_to(path.title() or "Home").sees(title)
        assert visit.figure() != "[]"
        visit.has_no_error()
