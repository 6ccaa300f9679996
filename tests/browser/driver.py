"""Using the dashboard as a person would."""

from contextlib import contextmanager, suppress
from urllib.parse import urlparse

from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect

from tests.processes import wait_until

PAGES = {
    "": "How far can you trust",
    "simulate": "Which error bar",
    "atlas": "The whole study",
    "patients": "Each patient's survival",
    "curves": "The whole survival curve",
    "learn": "Censoring and weights",
}
_SCREEN = {"viewport": {"width": 1366, "height": 900}, "reduced_motion": "reduce"}
# In the page's own terms: a locator would walk every point of every figure at each look.
_IS_BUSY = """() =>
    !!document.querySelector("[data-test-script-state=running], [data-testid=stSkeleton]")
    || [...document.querySelectorAll("button")].some(button => /stop/i.test(button.textContent))
"""


class Visit:
    def __init__(self, page, url):
        self.page, self.url, self.requests, self.script_errors = page, url, [], []
        page.on("pageerror", lambda error: self.script_errors.append(error.message))
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda socket: self.requests.append(socket.url))

    def open(self, path, settle=True):
        self.page.goto(f"{self.url}/{path}")
        expect(self.page.locator("h1")).to_be_visible()
        return self.settle() if settle else self

    def hosts(self):
        return {urlparse(url).hostname for url in self.requests} - {None}

    def settle(self):
        calm = []

        def is_calm():
            self.page.wait_for_timeout(100)
            calm.append(not self.page.evaluate(_IS_BUSY))
            return calm[-5:] == [True] * 5

        wait_until(is_calm)
        return self

    def go_to(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click()
        return self.settle()

    def sees(self, text):
        expect(self.page.get_by_test_id("stMain")).to_contain_text(text)

    def has_no_error(self):
        expect(
            self.page.locator(
                "[data-testid=stException], [data-testid=stAlertContentError], [role=dialog]"
            )
        ).to_have_count(0)

    def figure(self, index=0):
        """The data that a figure draws, as text."""
        plot = self.page.locator(".js-plotly-plot").nth(index)
        expect(plot).to_be_visible()
        return wait_until(lambda: plot.evaluate("plot => JSON.stringify(plot.data)"))

    def nudge(self, label=None, key="ArrowRight"):
        self.page.get_by_role("slider", name=label).first.press(key)

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.click()
        return self

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()
        return self.settle()

    def unfold(self, label):
        self.page.locator("summary").filter(has_text=label).first.click()

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label).first
        box.scroll_into_view_if_needed()
        self.settle()  # a list that is opened while the page scrolls closes again
        entry = self.page.get_by_role("option", name=option, exact=True)
        for _ in range(3):  # as does one that is opened while its section unfolds
            box.click()
            with suppress(PlaywrightTimeout):
                entry.wait_for(timeout=5000)
                break
        entry.click()
        box.blur()
        return self.settle()

    def type(self, label, text):
        box = self.page.get_by_label(label, exact=True).and_(self.page.locator("input")).first
        box.fill(str(text))
        box.press("Enter")
        return self

    def upload(self, name, content, place="stSidebar"):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.get_by_test_id(place).locator("input[type=file]").set_input_files(file)
        self.page.wait_for_timeout(500)
        return self.settle()

    def download(self, label):
        with self.page.expect_download() as started:
            self.click(label)
        return started.value.path().read_bytes()


@contextmanager
def visiting(browser, url, **options):
    with browser.new_context(**_SCREEN | options) as context:
        context.set_default_timeout(60_000)
        visit = Visit(context.new_page(), url)
        try:
            yield visit
        except AssertionError as failure:  # a script error may be why the page went blank
            failure.add_note(f"Errors in the browser: {visit.script_errors}")
            raise


def walk_every_page(visit):
    visit.open("")
    for path, title in PAGES.items():
        visit.go_to(path.title() or "Home").sees(title)
        assert visit.figure() != "[]"
        visit.has_no_error()
