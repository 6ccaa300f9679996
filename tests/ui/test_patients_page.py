"""Which jobs the Patients page asks for."""

import pytest
from streamlit.testing.v1 import AppTest

from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.uploads import File
from ipcwvar.ui.jobs import background
from ipcwvar.ui.upload.confirmation import CONFIRM
from ipcwvar.ui.upload.workspace import Workspace
from tests.processes import wait_until
from tests.samples import as_csv, clean_table


def script(workspace):
    from ipcwvar.ui.patients.page import table_page

    table_page(workspace)


class Page:
    """The Patients page for a small table, which notes every job that it asks for."""

    def __init__(self, monkeypatch):
        self.workspace = Workspace(File("cohort.csv", as_csv(clean_table(150))))
        self.model = Choices("m")
        self.app = AppTest.from_function(script, args=(self.workspace,), default_timeout=120)
        self.app.session_state["model choices"] = self.model
        self.asked = []  # each job's slot and expected seconds
        self.jobs = []
        request = background.QUEUE.request

        def request_and_note(visitor, slot, *arguments, **options):
            self.asked.append((slot, options["expected"]))
            self.jobs.append(request(visitor, slot, *arguments, **options))
            return self.jobs[-1]

        monkeypatch.setattr(background.QUEUE, "request", request_and_note)

    def show(self, view="Cohort", check="Accuracy", **model):
        """Run the page until it asks for no more jobs, and return the slots of those it took."""
        self.workspace.choices.values.update(view=view, check=check)
        self.model.values.update(model)
        before = len(self.asked)
        seen = -1
        while seen < len(self.asked):
            seen = len(self.asked)
            wait_until(lambda: all(job.finished.is_set() for job in self.jobs))
            assert not self.app.run().exception and not self.app.error
            for button in self.app.button:
                if button.label == CONFIRM:
                    button.click().run()
        return [slot for slot, _ in self.asked[before:]]

    @property
    def text(self):
        return " ".join(element.value for element in (*self.app.markdown, *self.app.caption))


@pytest.fixture
def page(monkeypatch):
    return Page(monkeypatch)


def test_a_table_is_read_once_and_each_step_goes_before_those_that_lead_to_it(page):
    assert page.show() == ["table", "cohort", "plan", "analysis"]
    hints = [expected for _, expected in page.asked]
    assert hints == sorted(set(hints), reverse=True) and hints[-1] > 0


def test_another_tab_method_or_model_loses_no_finished_work(page):
    views = {
        "Quality": ["quality", "widths"],
        "What drives risk": ["drivers"],
        "Three patients": ["three"],
    }
    page.show(model="trees", trees=40, method="ijk-awb-u")
    for view, jobs in views.items():
        assert page.show(view) == jobs

    assert page.show(method="ijk-stable") == ["analysis"]
    assert page.show(model="logistic") == ["plan", "analysis"]
    assert page.show(model="trees") == []
    assert [page.show(view) for view in views] == [["widths"], [], []]  # the method's own


def test_a_patients_interval_follows_the_method(page):
    texts = set()
    for method in ("ijk-awb", "ijk-stable"):
        assert "patient" in page.show("One patient", model="trees", trees=40, method=method)
        texts.add(next(text.value for text in page.app.markdown if "interval" in text.value))
    assert len(texts) == 2
