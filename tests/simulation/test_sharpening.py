"""Lean replicates, the measures that use them, and running to a margin."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.catalogue import MODELS, build_model
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.grades import closest_to_zero, is_settled
from ipcwvar.simulation.measures import measure
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate, stored_replicates
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.simulation.sharpening import Goal, sharpen
from ipcwvar.simulation.smooth_statistics import Value, mean_with_controls
from ipcwvar.store import Store
from tests.commands import table_of

SMALL = Scenario(n=60, model=BaggedTrees("published", 20), methods=("ijk-awb-u", "bootstrap-fast"))
SMALL_COMMAND = "simulate --n 60 --trees 20 --methods ijk-awb-u,bootstrap-fast --replicates 30"


@pytest.fixture
def computed(monkeypatch):
    """Whether each replicate that is computed from now on is lean, and its number."""
    computed = []
    run_replicate = Experiment.replicate

    def record_and_run(experiment, index):
        computed.append((experiment.is_lean, index))
        return run_replicate(experiment, index)

    monkeypatch.setattr(Experiment, "replicate", record_and_run)
    return computed


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("panel", [0, 3])
def test_a_lean_replicate_is_part_of_the_usual_one(name, panel):
    model = build_model(name, {"trees": 20})
    scenario = Scenario(n=120, model=model, panel=panel)
    if name == "boosting":  # each of its methods takes many fits
        scenario = replace(scenario, n=60, methods=(model.default_method,))
    lean_scenario = scenario.made_lean()
    usual = Experiment.from_scenario(scenario).replicate(3)
    lean = Experiment.from_scenario(lean_scenario).replicate(3)
    np.testing.assert_equal(lean.arrays, usual.made_lean(lean_scenario.methods).arrays)


def test_lean_replicates_have_the_cheap_methods_or_else_all():
    assert Scenario().made_lean().methods == ("ijk-awb-u", "jab-u", "ijk-awb")
    assert Scenario(methods=("bootstrap-fast",)).made_lean().methods == ("bootstrap-fast",)


# Made-up replicates, whose MRBs are known. The prediction is skewed, with an SD of 0.05. Both
# methods' SEs rise with its error, and the costly one's follow the cheap one's in part.
TRUTH = np.array([0.8])
LONG_RUN_MRB = {"ijk-awb-u": 0, "bootstrap-fast": 12}


def made_up(rng, count):
    error = rng.gamma(4, 0.5, (count, 1)) - 2  # mean 0, SD 1
    cheap_se = 0.05 * (1 + 0.3 * error) * rng.gamma(9, 1 / 9, (count, 1))
    costly_se = 0.6 * cheap_se + 0.026 * rng.gamma(16, 1 / 16, (count, 1))
    survival = 0.8 - 0.05 * error
    arrays = {
        "forest/trees": np.full(count, 50.0),
        "trees/survival": survival,
        "trees/brier": rng.random(count),
    }
    for method, se in (("ijk-awb-u", cheap_se), ("bootstrap-fast", costly_se)):
        arrays[f"{method}/variance"] = se**2
        arrays[f"{method}/lower"] = survival - 1.96 * se
        arrays[f"{method}/upper"] = survival + 1.96 * se
    return Replicates(arrays)


def sharpened_measures(results, n_usual):
    return measure(results.first(n_usual), TRUTH, results.made_lean(["ijk-awb-u"]))


def test_each_measure_uses_the_replicates_that_have_it(rng):
    results = made_up(rng, 1000)
    sharpened = sharpened_measures(results, 100)
    of_all = measure(results, TRUTH)
    of_usual = measure(results.first(100), TRUTH)
    np.testing.assert_equal(sharpened["ijk-awb-u"], of_all["ijk-awb-u"])
    np.testing.assert_equal(
        sharpened["trees"], of_all["trees"] | {"brier": of_usual["trees"]["brier"]}
    )
    for name in ("cv", "coverage", "width"):
        assert sharpened["bootstrap-fast"][name] == of_usual["bootstrap-fast"][name]
    ratio = sharpened["bootstrap-fast"]["mean_se"].estimate / results.get("trees", "survival").std(
        ddof=1
    )
    assert sharpened["bootstrap-fast"]["mrb"].estimate == pytest.approx(100 * (ratio - 1))


def test_a_mean_with_one_control_is_the_textbook_regression_estimator(rng):
    control = rng.normal(size=4000)
    values = (2 * control + rng.normal(size=4000))[:1000]
    slope = np.polyfit(control[:1000], values, 1)[0]
    mean = mean_with_controls(values, control[:, None]).value()
    assert mean.estimate == pytest.approx(
        values.mean() + slope * (control.mean() - control[:1000].mean())
    )
    # The residual's variance over the first phase, and the rest over both (Cochran, 1977). An SD
    # from 1,000 values has a relative error of 1 / √2000.
    assert mean.mcse == pytest.approx(np.sqrt(1 / 1000 + 4 / 4000), rel=3.5 / np.sqrt(2000))


def test_too_few_usual_replicates_take_no_control(rng):
    values = rng.normal(size=10)
    mean = mean_with_controls(values, rng.normal(size=(500, 3)))
    assert mean.estimate == pytest.approx(values.mean())


def assert_margins_hold(runs):
    for method, long_run in LONG_RUN_MRB.items():
        values = [measures[method]["mrb"] for measures in runs]
        share = np.mean([abs(mrb.estimate - long_run) <= mrb.margin for mrb in values])
        assert share == pytest.approx(0.95, abs=3.5 * np.sqrt(0.95 * 0.05 / len(runs)))


@pytest.mark.parametrize(("n_usual", "n_all"), [(200, 400), (200, 2000), (40, 1000)])
def test_margins_allow_for_the_overlap(rng, n_usual, n_all):
    assert_margins_hold([sharpened_measures(made_up(rng, n_all), n_usual) for _ in range(500)])


def test_margins_hold_when_a_run_stops_at_its_margin(rng):
    goal = Goal(margin=6, budget=3000)
    runs = []
    for _ in range(300):
        results = made_up(rng, goal.budget)
        lean = results.made_lean(["ijk-awb-u"])
        count = 200
        while (next_count := goal.next_count(SMALL, lean.first(count))) > count:
            count = next_count
        runs.append(sharpened_measures(results.first(count), 200))
        assert runs[-1]["ijk-awb-u"]["mrb"].margin <= 6
    assert_margins_hold(runs)


def test_a_method_that_is_surely_poor_can_be_spared(rng):
    lean = made_up(rng, 600).made_lean(["ijk-awb-u"])
    assert Goal(3, spares_poor_methods=True).next_count(SMALL, lean) > 600
    lean.arrays["ijk-awb-u/variance"] *= 4
    assert Goal(3, spares_poor_methods=True).next_count(SMALL, lean) == 600
    assert Goal(3).next_count(SMALL, lean) > 600


def test_sharpening_reuses_all_that_is_stored_and_stops_where_it_would_have(computed):
    store = Store()
    usual = simulate(SMALL, 30, store)
    computed.clear()
    (first,) = sharpen([SMALL], [usual], Goal(1, budget=100), store)
    assert sorted(computed) == [(True, index) for index in range(30, 100)]
    sharpen([SMALL], [usual], Goal(1, budget=150), store)
    computed.clear()
    (again,) = sharpen([SMALL], [usual], Goal(1, budget=100), store)
    assert not computed
    np.testing.assert_equal(again.arrays, first.arrays)


def test_a_lean_scenario_starts_from_the_stored_usual_one(computed):
    scenario = replace(SMALL, methods=("ijk-awb-u",))
    simulate(scenario, 5, Store())
    simulate(scenario.made_lean(), 6, Store())
    assert [index for is_lean, index in computed if is_lean] == [5]


def measures_of(output):
    return table_of(output.out).set_index(["method", "measure"])


def test_the_command_runs_to_its_margin_and_keeps_what_lean_replicates_lack(run):
    plain = measures_of(run(SMALL_COMMAND))
    output = run(f"{SMALL_COMMAND} --margin 8")
    sharpened = measures_of(output)
    assert "The budget is 20,000 replicates" in output.err and "Warning" not in output.err
    assert 1.96 * sharpened.mcse["ijk-awb-u", "mrb"] <= 8 < 1.96 * plain.mcse["ijk-awb-u", "mrb"]
    assert f"ijk-awb-u ±{1.96 * sharpened.mcse['ijk-awb-u', 'mrb']:.1f}." in output.err
    assert "Note: The added replicates leave out bootstrap-fast" in output.err
    assert list(sharpened.index) == list(plain.index)
    assert sharpened.loc["weibull"].equals(plain.loc["weibull"])
    assert measures_of(run(SMALL_COMMAND)).equals(plain)


def test_the_command_says_when_the_budget_ends_at_each_point_of_a_sweep(run):
    output = run(f"{SMALL_COMMAND} --sweep n=60,80 --margin 1 --budget 70")
    for n in (60, 80):
        assert f"Warning: The budget ended at 70 replicates at n = {n}:" in output.err
    swept = table_of(output.out).query("n == 80 and method == 'ijk-awb-u'")
    in_full = measures_of(run("simulate --n 80 --trees 20 --methods ijk-awb-u --replicates 70"))
    assert_allclose(swept.estimate, in_full.estimate["ijk-awb-u"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--margin 0", "The margin, in points, must be"),
        ("--margin nan", "The margin, in points, must be"),
        ("--margin 3 --budget 29", "The budget of replicates"),
        ("--budget 500", "Add --margin"),
    ],
)
def test_a_wrong_margin_or_budget_is_refused_before_any_work(run, computed, flags, message):
    assert message in run(f"{SMALL_COMMAND} {flags}", 2).err
    assert not computed


def test_the_default_run_is_shipped_settled(run, computed):
    measures = measures_of(run("simulate --margin 3"))
    assert not computed
    for method in Scenario().methods:
        mrb = Value(*measures.loc[method, "mrb"])
        assert is_settled(mrb)
        assert mrb.margin <= (5 if method == "bootstrap-fast" else 3)


@pytest.mark.parametrize("scenario", [Scenario(), Scenario().made_lean()], ids=["usual", "lean"])
def test_the_shipped_run_is_not_stale(scenario):
    shipped = stored_replicates(scenario, Store())
    assert len(shipped) >= DEFAULT_REPLICATES, "run `make default-run`"
    for index in np.linspace(0, len(shipped) - 1, 8, dtype=int):
        for name, values in Experiment.from_scenario(scenario).replicate(int(index)).arrays.items():
            assert_allclose(shipped.arrays[name][index], values[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "leaders"),
    [
        ({"a": Value(12, 1), "b": Value(-3, 1)}, ["b"]),
        ({"a": Value(9, 2), "b": Value(-3, 2), "c": Value(40, 2)}, ["b", "a"]),
        ({"a": Value(30, 20), "b": Value(2, 0.1)}, ["b", "a"]),
        ({"a": Value(36, 20), "b": Value(42, 7), "c": Value(70, 4)}, ["a", "b"]),
        ({"a": Value(np.nan), "b": Value(50, 1)}, ["b"]),
        ({"a": Value(np.nan)}, []),
    ],
)
def test_a_leader_stands_alone_only_beyond_the_margins(values, leaders):
    assert closest_to_zero(values) == leaders
