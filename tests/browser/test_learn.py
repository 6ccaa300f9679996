import pytest
from playwright.sync_api import expect

from ipcwvar.lessons.syllabus import LESSONS
from tests.browser.driver import PHONE
from tests.processes import wait_until

_WHAT_IS_CUT_OR_COVERED = """() => {
    const box = element => element.getBoundingClientRect();
    const cut = [...document.querySelectorAll(".katex-html .base, .legendtext, .xtitle, .ytitle")]
        .filter(part => box(part).left < 16 || box(part).right > innerWidth - 16);
    const covered = [...document.querySelectorAll(".legend")].filter(legend => {
        const camera = legend.closest(".js-plotly-plot").querySelector(".modebar-btn");
        return box(camera).bottom > box(legend).top + 2;
    });
    return [...cut, ...covered].map(part => part.textContent);
}"""


@pytest.mark.parametrize("name", LESSONS)
def test_each_lesson_opens_by_its_link_and_answers_a_control(visit, name):
    visit.open(f"learn?lesson={name}").sees(LESSONS[name].title)
    before = visit.figure()
    visit.nudge(key="ArrowLeft")
    wait_until(lambda: visit.figure() != before)
    visit.settle().has_no_error()
    assert visit.page.locator(".katex").count()
    assert not visit.page.locator(".katex-error").count()


@pytest.mark.parametrize("name", ["geometry", "intervals", "bias-correction", "coverage"])
def test_on_a_phone_formulas_are_whole_and_the_camera_covers_no_legend(visit, name):
    visit.page.set_viewport_size(PHONE)
    visit.open(f"learn?lesson={name}").figure()
    assert visit.page.evaluate(_WHAT_IS_CUT_OR_COVERED) == []


def test_next_opens_a_lesson_at_its_top_and_changes_the_link(visit):
    visit.page.set_viewport_size(PHONE)
    visit.open("learn").click("Next: From one tree to a forest").settle()
    expect(visit.page.get_by_role("heading", name="From one tree to a forest")).to_be_in_viewport()
    assert visit.page.url.endswith("learn?lesson=bagging")
