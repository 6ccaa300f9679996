"""“Like my table”: its numbers on the page and in the command, and its privacy."""

import os
from pathlib import Path

import diskcache
import pytest
from lifelines.datasets import load_rossi

from ipcwvar import IPCWBagging, SurvivalBlend, population_like, simulate
from ipcwvar.simulation import advice
from ipcwvar.wording import share_text
from tests.pages.reader import Page

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
TABLE = load_rossi()[:150][["week", "arrest", "age", "prio"]].set_axis(
    ["time", "event", "age", "prio"], axis=1
)
PREDICT = "predict t.csv --time time --event event --tau 40 --coverage"
STUDIES = 10
FOREST_SIZES = (50, 200, 400)


@pytest.fixture(autouse=True)
def small_runs(monkeypatch):
    for module in ("analysis", "ui.simulate"):
        monkeypatch.setattr(f"ipcwvar.{module}.like_my_table.REPLICATES", STUDIES)
    monkeypatch.setattr(advice, "FOREST_SIZES", FOREST_SIZES)
    monkeypatch.setattr("ipcwvar.report.advice_text.FOREST_SIZES", FOREST_SIZES)
    rivals = [("trees", "ijk-stable"), ("trees", "ijk-awb-u")]
    monkeypatch.setattr("ipcwvar.analysis.like_my_table.RIVALS_ON_A_TABLE", rivals)


def visit():
    page = Page("patients").upload(
        "Upload your own", "secret.csv", TABLE.to_csv(index=False).encode()
    )
    return page.set({"Horizon": 40}).go_to("simulate").set({"Population": "my table"})


def from_python(model, **settings):
    like = population_like(TABLE[["age", "prio"]], TABLE[["time", "event"]], 40)
    return simulate(population=like, model=model, replicates=STUDIES, **settings).measures


def test_the_page_and_the_command_give_the_advice_that_follows_from_simulate(run, tmp_path):
    page = visit()
    trees = IPCWBagging(40, n_estimators=500)
    models = {
        "Blend": (SurvivalBlend(40), "blend"),
        "Deeper trees with IJK-stable": (trees, "ijk-stable"),
        "Deeper trees with IJK-AWB-U": (trees, "ijk-awb-u"),
    }
    table = page.table("Model and estimator").set_index("Model and estimator")
    assert list(table.index) == list(models)
    widths = {}
    for label, (model, method) in models.items():
        measures = (
            from_python(model, methods=method).set_index(["method", "measure"]).estimate[method]
        )
        assert table["Holds the truth"][label].startswith(share_text(measures.coverage))
        assert table["Mean width"][label] == f"{100 * measures.width:.1f} points"
        assert table["Standard error"][label].startswith(f"{abs(measures.mrb):.0f}% ")
        if measures.coverage >= 0.92:
            widths[label] = measures.width
    best = min(widths, key=widths.get)
    model, method = models[best]
    by_n = from_python(model, methods=method, sweep={"n": [150, 300, 600]}).query(
        "measure == 'width'"
    )
    gains = 1 - by_n.estimate.to_numpy()[1:] / by_n.estimate.iloc[0]
    by_trees = from_python(trees, methods="ijk-stable", sweep={"trees": FOREST_SIZES})
    by_trees = by_trees.query("measure == 'width'").set_index("trees").estimate
    is_near = (by_trees / by_trees[400]).between(0.95, 1.05)
    enough = is_near[::-1].cummin()[lambda near: near].index.min()
    expected = [
        f"On a table like yours, use “{best}”.",
        f"{gains[0]:.0%} narrower with 300 patients and {gains[1]:.0%} narrower with 600",
        f"IJK-stable”, {enough} trees are enough" if enough < 400 else "take at least 400 trees",
    ]
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    printed = run(PREDICT).err
    for sentence in expected:
        assert sentence in page.text and sentence in printed
    assert all(cell in printed for cell in table.to_numpy().ravel())


def test_n_the_trees_and_the_estimators_are_free_to_move_and_leave_no_trace(caplog):
    page = visit()
    page.set({"Patients in a study (n)": 80, "Trees (B)": 30, "Estimators": [("trees", "jab")]})
    measures = from_python(IPCWBagging(40, n_estimators=30), methods="jab", n=80)
    width = measures.query("measure == 'width'").estimate.item()
    assert list(page.table("Mean width")["Mean width"]) == [f"{100 * width:.1f} points"]

    assert not page.address and not caplog.text.count("secret")
    store = Path(os.environ["IPCWVAR_CACHE_DIR"])
    assert not store.exists() or not len(diskcache.Cache(store))
    assert "Like my table" not in Page("simulate").control("Population").options
    assert "cannot be 'my table'" in Page("simulate?population=my table", may_refuse=True).text
    page.go_to("patients").click("Remove your file").go_to("simulate")
    assert "like my table" not in page.app.session_state["tasks"]
    assert "secret" not in page.text


@pytest.mark.parametrize(
    ("flags", "design"),
    [
        ("--weight prio1", "sampling weights"),
        ("--cluster age", "clusters"),
        ("--entry entry", "delayed entry"),
    ],
)
def test_a_design_that_cannot_be_simulated_is_refused_before_any_fit(run, tmp_path, flags, design):
    table = TABLE.assign(prio1=TABLE.prio + 1, entry=(TABLE.index % 2) / 2)
    table.to_csv(tmp_path / "t.csv", index=False)
    output = run(f"{PREDICT} --covariates prio {flags}", 2)
    assert f"Cohorts with {design} cannot be simulated" in output.err and not output.out


def test_a_landmark_counts_and_competing_events_are_honoured(run, tmp_path, monkeypatch):
    compared = []
    advise = advice.advise
    monkeypatch.setattr(
        advice, "advise", lambda *given: compared.append(given[0]) or advise(*given)
    )
    table = TABLE.assign(
        event=TABLE.event.mask((TABLE.index % 3 == 0) & (TABLE.event == 1), 2), many=2
    )
    table.to_csv(tmp_path / "t.csv", index=False)
    output = run(f"{PREDICT} --competing 2 --landmark 10 --count many --model trees --trees 20")
    scenario = compared[0].scenarios[0]
    assert scenario.n == 2 * (table.time > 10).sum() and scenario.model.trees == 20
    assert (scenario.population.landmark, scenario.population.has_competing_events) == (10, True)
    assert "Holds the truth" in output.err
