"""The Simulate and Atlas pages, in what takes a browser. tests/pages/ has the rest."""

import re

import numpy as np
from playwright.sync_api import expect

from ipcwvar.simulation.study.atlas import shipped_atlas
from ipcwvar.simulation.study.thesis_tables import Setting
from tests.browser.driver import visiting
from tests.processes import wait_until

SMALL_RUN = "simulate?n=200&trees=100&replicates=40&sharpen=false"


def test_a_slider_changes_the_figure_and_the_url_and_a_run_can_be_pinned(visit):
    before = visit.open(SMALL_RUN).figure()
    assert "Bootstrap (fast)" in before
    visit.click("Pin this run").settle().nudge("Censoring proportion")
    visit.sees("31% censored, 21% events, k = 1.5, n = 200, The thesis's trees, B = 100; 40 sim")
    visit.sees("Pinned: 30% censored")
    assert visit.figure() != before
    assert visit.figure().count('"name":"IJK-AWB-U"') == 2
    assert "censoring=0.31" in visit.page.url
    measures = visit.settle().download("Download the measures")
    assert measures.startswith(b"method,measure,estimate,mcse")
    visit.go_to("Home").go_to("Simulate").sees("31% censored, 21% events, k = 1.5, n = 200")
    assert "censoring=0.31" in visit.page.url


def replicates_done(visit):
    """Return the number of replicates that the page says are done, or 0 if it does not say."""
    progress = re.search(r"([\d,]+) of 3,000 simulated studies", visit.main.inner_text())
    return int(progress[1].replace(",", "")) if progress else 0


def test_stopping_and_leaving_the_page_lose_no_work(visit):
    visit.open("simulate?replicates=3000&seed=5", settle=False)
    wait_until(lambda: replicates_done(visit) >= 20)
    assert visit.figure()
    visit.click("Stop").sees("Stopped.")
    done_at_stop = replicates_done(visit.settle())
    visit.go_to("Learn").go_to("Simulate").sees("Stopped.")
    assert replicates_done(visit) >= done_at_stop
    visit.click("Go on")
    counts = []

    def has_gone_on():
        counts.append(replicates_done(visit))
        return counts[-1] > done_at_stop + 20

    wait_until(has_gone_on)
    assert min(count for count in counts if count) >= done_at_stop


def test_the_atlas_draws_every_view(visit):
    visit.open("atlas").sees("384 settings, each with 2,000 simulated studies")
    for tab, text in [
        ("Error bars", "within 10% of right"),
        ("Models", "lower Brier score"),
        ("Heat maps", "On target"),
        ("Trends", "Left at n"),
        ("Against the thesis", "Shared feature draws"),
    ]:
        visit.click(tab, "tab").sees(text)
        visit.settle().has_no_error()
    visit.open("atlas?atlas_preset=recommended&atlas_n=499").sees("IJK-stable")


def test_a_cell_opens_in_simulate_with_the_same_numbers(visit):
    visit.open(f"{SMALL_RUN}&depth=2").go_to("Home").go_to("Atlas")
    for value in ("499", "500"):
        visit.page.get_by_test_id("stSidebar").get_by_text(value, exact=True).click()
        visit.settle()
    visit.choose("Setting", "10% censored, 18% events").click("Open in Simulate")
    visit.sees("10% censored, 18% events, k = 1.5, n = 499, The thesis's trees, B = 500")
    cell = shipped_atlas("published").by_setting[Setting(1.5, 499, 500, 0.1, 0.18)]
    visit.sees(f"Brier score {cell.value('trees', 'brier').estimate:.4f}")
    assert "censoring=0.1&events=0.18" in visit.page.url and "depth" not in visit.page.url


def test_a_link_draws_a_sweep_whose_data_and_figure_download(visit):
    visit.open("simulate?sweep=trees=40,80,160&n=150&replicates=12&sharpen=false").sees(
        "goes from 40 to 160"
    )
    table = visit.download_table("Download the figure's data")
    assert set(table.trees) == {40, 80, 160}
    assert {"mrb", "coverage", "width"} <= set(table.measure)
    visit.figures.first.hover()
    with visit.page.expect_download() as started:
        visit.page.locator(".modebar-btn").first.click()
    assert started.value.path().read_text().startswith("<svg")
    link = visit.page.url.removeprefix(f"{visit.url}/")
    visit.open(link).sees("goes from 40 to 160")
    visit.has_no_error()


def test_the_page_sharpens_by_itself_until_the_badge_says_three_points(visit):
    visit.open("simulate?n=100&replicates=10&model=weibull", settle=False)
    visit.sees(re.compile(r"\d{3} simulated studies of"))
    expect(visit.main).not_to_contain_text("You need not wait", timeout=120_000)
    expect(
        visit.page.locator(".annotation-text").filter(has_text=re.compile(r"^[✓!✗].*±[123]\)$"))
    ).to_have_count(1)
    visit.has_no_error()


def test_a_value_that_streamlit_would_drop_from_a_link_is_refused(visit):
    visit.open("simulate?n=9999999").sees("must be from 50 to 5,000")
    visit.has_no_figure()


def sidebar_of(visit):
    """Return the sidebar's controls as they are shown, those in folded sections too."""
    return visit.page.get_by_test_id("stSidebar").evaluate(
        """sidebar => [...sidebar.querySelectorAll("input")]
            .map(input => input.type == "checkbox" ? input.checked : input.value)"""
    )


STEPS = [
    lambda visit: visit.nudge("Censoring proportion", "ArrowLeft"),
    lambda visit: visit.nudge("Patients in a study"),
    lambda visit: visit.click("Pin this run"),
    lambda visit: visit.choose("Model", "Weibull AFT"),
    lambda visit: visit.choose("Type of censoring", "The sick drop out"),
    lambda visit: visit.page.go_back(),
]


def test_after_random_steps_a_second_browser_sees_the_same(visit, browser, rng):
    """A fresh visit sets its first controls by hand, and so starts from a bare address."""
    visit.open("").go_to("Simulate").unfold("Estimators and studies")
    visit.settle().page.get_by_text("Keep adding studies").click()
    visit.settle().type("Simulated studies", 10).choose("Estimators", "JAB-U")
    visit.page.keyboard.press("Escape")
    visit.unfold("Model and censoring")
    with visiting(browser, visit.url) as second:
        for steps in np.split(rng.permutation(len(STEPS)), 2):
            for step in steps:
                STEPS[step](visit.settle())
                visit.page.wait_for_timeout(400)
            second.open(visit.settle().page.url.removeprefix(f"{visit.url}/"))
            second.has_no_error()
            assert second.figure() == visit.figure()
            assert sidebar_of(second) == sidebar_of(visit)


def test_the_only_stop_button_is_the_one_that_stops_the_job(visit):
    visit.open(SMALL_RUN)
    is_shown = """() => {
        const status = document.createElement("div");
        status.dataset.testid = "stStatusWidget";  // Streamlit's shows only on a slow machine
        document.body.appendChild(status);
        return status.appendChild(document.createElement("button")).checkVisibility();
    }"""
    assert not visit.page.evaluate(is_shown)
