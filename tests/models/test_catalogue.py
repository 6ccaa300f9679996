"""One class and one entry make a model that works everywhere."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from streamlit.testing.v1 import AppTest

from ipcwvar import SurvivalModel
from ipcwvar.models.catalogue import MODELS
from tests.commands import table_of
from tests.models.toy import toy_model
from tests.processes import ROOT, wait_until
from tests.samples import as_csv, clean_table

T = clean_table(150)
KAPLAN_MEIER = KaplanMeierFitter().fit(T.time, T.status).predict(1000)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(MODELS, "average", toy_model())


def test_in_the_api():
    model = SurvivalModel("average", 1000).fit(T[["age"]], T[["time", "status"]])
    np.testing.assert_allclose(model.predict_interval(T[["age"]][:2]).survival, KAPLAN_MEIER)


def test_in_predict(run, tmp_path):
    (tmp_path / "data.csv").write_bytes(as_csv(T))
    command = "predict data.csv --time time --event status --tau 1000 --model average"
    plain = table_of(run(f"{command} --new data.csv --report report.html").out)
    np.testing.assert_allclose(plain.survival, KAPLAN_MEIER)
    shrunk = table_of(run(f"{command} --new data.csv --option prior_patients=50").out)
    assert 0.5 < shrunk.survival[0] < KAPLAN_MEIER
    assert "Cohort average" in (tmp_path / "report.html").read_text()


def test_in_simulate(run):
    measures = table_of(run("simulate --model average --n 100 --replicates 20").out)
    assert {"average", "binomial", "weibull"} == set(measures.method)


def page(name):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120).run()
    return app.switch_page(f"pages/{name}.py")


def choose(app, label, value):
    return next(box for box in app.selectbox if box.label == label).set_value(value)


def wait_for(app, text):
    def is_shown():
        assert not app.run().error, app.error[0].value
        return any(text in element.value for element in (*app.markdown, *app.caption))

    wait_until(is_shown)


def test_on_the_patients_page():
    app = choose(page("patients").run(), "Model", "average").run()
    wait_for(app, "\\(Binomial\\)")
    assert "Prior patients" in [box.label for box in app.number_input]


def test_on_the_simulate_page():
    app = page("simulate")
    app.query_params.update(model="average", replicates="10", prior_patients="5")
    wait_for(app, "Cohort average, prior patients 5; 10 simulated")
    assert next(box for box in app.number_input if box.label == "Prior patients").value == 5
