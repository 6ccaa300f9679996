import pytest

from ipcwvar.lessons.syllabus import LESSONS
from tests.processes import wait_until


@pytest.mark.parametrize("name", LESSONS)
def test_each_lesson_opens_by_its_link_and_answers_a_control(visit, name):
    visit.open(f"learn?lesson={name}").sees(LESSONS[name].title)
    before = visit.figure()
    visit.nudge(key="ArrowLeft")
    wait_until(lambda: visit.figure() != before)
    visit.settle().has_no_error()
    assert visit.page.locator(".katex").count()
    assert not visit.page.locator(".katex-error").count()


def test_next_leads_on_and_changes_the_link(visit):
    visit.open("learn").click("Next: Jackknife and bootstrap").sees("2. Jackknife and bootstrap")
    assert visit.page.url.endswith("learn?lesson=jackknife")
