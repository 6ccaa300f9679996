import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from ipcwvar.simulation.study.atlas import shipped_atlas, write_study
from ipcwvar.simulation.study.plan import StudyPlan
from ipcwvar.simulation.study.run import run_study
from ipcwvar.simulation.study.thesis_tables import Setting
from tests.processes import wait_until

SMALL = "simulate?n=200&trees=100&replicates=40"


def test_a_slider_changes_the_figure_and_the_url_and_a_run_can_be_pinned(visit):
    before = visit.open(SMALL).figure()
    assert "Bootstrap (fast)" in before
    visit.click("Pin this run").settle().nudge("Censoring proportion")
    visit.sees("31% censored, 21% events, k = 1.5, n = 200, Published, B = 100, 40 replicates")
    visit.sees("Pinned: 30% censored")
    assert visit.figure() != before and "Pinned: IJK-AWB-U" in visit.figure()
    assert "censoring=0.31" in visit.page.url
    assert (
        visit.settle().download("Download the measures").startswith(b"method,measure,estimate,mcse")
    )
    visit.go_to("Home").go_to("Simulate").sees("31% censored, 21% events, k = 1.5, n = 200")
    assert "censoring=0.31" in visit.page.url


def done_so_far(visit):
    found = re.search(
        r"([\d,]+) of 3,000 replicates", visit.page.get_by_test_id("stMain").inner_text()
    )
    return int(found[1].replace(",", "")) if found else 0


def test_stopping_and_leaving_the_page_lose_no_work(visit):
    visit.open("simulate?replicates=3000&seed=5", settle=False)
    wait_until(lambda: done_so_far(visit) >= 20)
    assert visit.figure()
    visit.click("Stop").sees("Stopped.")
    stopped = done_so_far(visit.settle())
    visit.go_to("Learn").go_to("Simulate").sees("Stopped.")
    assert done_so_far(visit) >= stopped
    visit.click("Go on")
    seen = []
    wait_until(lambda: seen.append(done_so_far(visit)) or seen[-1] > stopped + 20)
    assert min(filter(None, seen)) >= stopped


def test_presets_panels_populations_and_models(visit):
    visit.open(f"{SMALL}&panel=20&population=setting-2").sees("Coverage against true risk")
    visit.page.get_by_text("Recommended", exact=True).click()
    visit.sees("interval of IJK-stable")
    visit.open(f"{SMALL}&model=logistic").sees("Logistic regression against Weibull AFT")
    visit.has_no_error()


def test_the_full_bootstrap_shows_its_cost_first(visit):
    visit.open("simulate?n=100&trees=20&replicates=10&methods=bootstrap").sees(
        "This run needs 40,200 trees"
    )
    expect(visit.page.locator(".js-plotly-plot")).to_have_count(0)
    visit.page.get_by_role("button", name="Run", exact=True).click()
    assert "Bootstrap (full)" in visit.figure()


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("censoring=0.8&events=0.5", "together they are at most 95%"),
        ("n=9999999", "must be from 50 to 5,000"),
        ("replicates=1e9", "must be from 10 to 5,000"),
        ("preset=best", "Preset cannot be 'best'"),
        ("n=5000&trees=8000&replicates=5000&methods=bootstrap", "past the dashboard's limit"),
    ],
)
def test_impossible_requests_are_refused(visit, query, message):
    visit.open(f"simulate?{query}").sees(message)
    expect(visit.page.locator(".js-plotly-plot")).to_have_count(0)


def test_the_atlas_draws_every_view(visit):
    visit.open("atlas").sees("precomputed: 384 cells with 250 or 1,000 replicates")
    for tab, text in [
        ("Models", "lower Brier score"),
        ("Heat maps", "On target"),
        ("Trends", "Left at n"),
        ("Against the thesis", "Shared feature draws"),
    ]:
        visit.click(tab, "tab").sees(text)
        visit.settle().has_no_error()
    visit.open("atlas?atlas_preset=recommended&atlas_n=499").sees("IJK-stable")


def test_a_cell_opens_in_simulate_with_the_same_numbers(visit):
    visit.open(f"{SMALL}&depth=2").go_to("Atlas")
    for value in ("499", "500"):
        visit.page.get_by_test_id("stSidebar").get_by_text(value, exact=True).click()
        visit.settle()
    visit.choose("Cell", "10% censored, 18% events").click("Open in Simulate")
    visit.sees("10% censored, 18% events, k = 1.5, n = 499, Published, B = 500, 250 replicates")
    cell = shipped_atlas("published").by_setting[Setting(1.5, 499, 500, 0.1, 0.18)]
    visit.sees(f"{cell.value('ijk-awb', 'mrb').estimate:.0f}% too high")


def test_the_atlas_opens_a_users_own_study(visit, tmp_path):
    plan = StudyPlan((2.0,), (60,), (20,), (0.2,), (0.3, 0.5), replicates=7)
    visit.open("atlas").unfold("Your own study")
    visit.upload("study.json", write_study(run_study(plan, tmp_path)).encode()).sees(
        "2 cells with 7 replicates"
    )
    for tab in ("Heat maps", "Trends", "Against the thesis"):
        visit.click(tab, "tab").settle().has_no_error()
    visit.upload("other.json", b"{}").sees("not a study's output")


def test_a_link_draws_a_sweep_whose_data_and_figure_download(visit):
    visit.open("simulate?sweep=trees=40,80,160&n=150&replicates=12").sees("goes from 40 to 160")
    table = pd.read_csv(io.BytesIO(visit.download("Download the figure's data")))
    assert set(table.trees) == {40, 80, 160} and {"mrb", "coverage", "width"} <= set(table.measure)
    visit.page.locator(".js-plotly-plot").first.hover()
    with visit.page.expect_download() as started:
        visit.page.locator(".modebar-btn").first.click()
    assert started.value.path().read_text().startswith("<svg")
    visit.open(visit.page.url.split("/", 3)[3]).sees("goes from 40 to 160")
    visit.has_no_error()


def test_models_stand_side_by_side_under_a_closing_date(visit):
    visit.open("simulate?compare=true&censoring_type=closing-date&n=200&trees=50&replicates=10")
    visit.sees("has the best interval score")
    assert "Recommended trees, Cox weights" in visit.figure()


def test_running_on_settles_the_grades_and_the_link_follows(visit):
    visit.open("simulate?n=100&trees=60&replicates=10&methods=ijk-awb-u")
    expect(visit.page.locator(".annotation-text").filter(has_text="?")).to_have_count(1)
    visit.click("Run on until the grades settle").settle()
    assert "replicates=10&" not in visit.page.url + "&"
    visit.has_no_error()


def test_the_atlas_has_the_blend_and_the_estimators_under_heavy_censoring(visit):
    visit.open("atlas?atlas_preset=blend").sees("interval of Blend holds a panel patient's true")
    visit.open("atlas?atlas_preset=recommended").tab("Under heavy censoring").sees("is closest")
    visit.has_no_error()


def test_a_sweep_keeps_to_the_dashboards_limits(visit):
    visit.open("simulate?sweep=n=100,6000&replicates=10&trees=20").sees("goes up to 5,000")


def test_a_swept_slider_is_switched_off_and_has_no_say(visit):
    visit.open("simulate?sweep=events=0.1&censoring=0.8&events=0.5&n=150&trees=20&replicates=10")
    visit.sees("With “Event proportion” at 0.1, the MRB is")
    visit.sees("80% censored, k = 1.5, n = 150")
    assert "error_y" in visit.figure()
    expect(visit.page.get_by_role("slider", name="Event proportion")).to_be_disabled()
    expect(visit.page.get_by_role("slider", name="Censoring proportion")).to_be_enabled()
