"""Sweeps, models side by side, and censoring that breaks the weights."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from ipcwvar.figures.series import sweep_plot
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.hazard import model as hazard_model
from ipcwvar.models.hazard.model import Blend
from ipcwvar.simulation.measures import interval_score, measure
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.simulation.series import side_by_side
from ipcwvar.simulation.summaries import models_table
from tests.commands import table_of

SMALL = "simulate --n 120 --replicates 8"


@pytest.mark.parametrize(
    ("setting", "values", "flags"),
    [
        ("trees", [20, 70, 300], ""),
        ("trees", [20, 70], "--preset recommended"),
        ("censoring", [0.1, 0.5], "--trees 30"),
        ("shape", [1, 2], "--model hazard"),
    ],
)
def test_a_sweeps_points_equal_the_single_runs(run, tmp_path, monkeypatch, setting, values, flags):
    command = f"{SMALL} {flags} --sweep {setting}={','.join(map(str, values))}"
    swept = table_of(run(command).out)
    assert list(swept)[-1] == setting and "Replicates to run" not in run(command).err
    assert "Replicates to run" not in run(f"{SMALL} {flags} --{setting} {values[0]}").err
    monkeypatch.setenv("IPCWVAR_CACHE_DIR", str(tmp_path / "another store"))
    for value in values:
        point = swept[swept[setting] == value].drop(columns=setting).reset_index(drop=True)
        single = table_of(run(f"{SMALL} {flags} --{setting} {value}").out)
        pd.testing.assert_frame_equal(point, single, rtol=1e-9)


@pytest.mark.parametrize("text", ["size=1,2", "n=a,b", "censoring=0.1,0.95"])
def test_a_wrong_sweep_is_refused(run, text):
    assert "Error:" in run(f"{SMALL} --sweep {text}", 2).err


@pytest.mark.parametrize("kind", ["closing-date", "risk"])
@pytest.mark.parametrize(
    ("censoring", "events", "shape"), [(0.3, 0.21, 1.5), (0.7, 0.09, 1), (0.1, 0.5, 0.5)]
)
def test_the_new_populations_hit_their_proportions(rng, kind, censoring, events, shape):
    population = CENSORING_TYPES[kind].population(censoring, events, shape)
    n = 200_000
    _, outcome = population.cohort(rng, n)
    for rows, share in (
        (outcome.censored_before(population.tau), censoring),
        (outcome.event_by(population.tau), events),
    ):
        assert abs(rows.mean() - share) < 3.5 * np.sqrt(share * (1 - share) / n)


def test_under_a_closing_date_the_blend_covers_and_weighted_trees_do_not():
    def coverage(model):
        scenario = Scenario(
            n=999,
            model=model,
            methods=(model.default_method,),
            panel=40,
            censoring_type="closing-date",
        )
        return measure(simulate(scenario, 20), scenario.truth())[model.default_method]["coverage"]

    blend = coverage(Blend(100))
    trees = coverage(BaggedTrees("recommended", 500))
    assert blend.estimate > 0.9 and trees.estimate + 3 * trees.mcse < 0.8


def test_cox_weights_change_the_numbers(run):
    command = f"{SMALL} --trees 20 --censoring-type risk"
    assert run(command).out != run(f"{command} --censoring-model cox").out


def test_models_stand_side_by_side_on_the_same_cohorts():
    series = side_by_side(Scenario(n=150, panel=5), 30)
    results = series.run(6, None)
    table = models_table(series, results).pivot_table("estimate", "model", "measure")
    assert {"Blend", "The thesis's trees", "Deeper trees", "Weibull AFT"} <= set(table.index)
    alone = replace(series.scenarios[0], methods=(), is_lean=False)
    replicates = simulate(alone, 6)
    truth = alone.truth()
    lower, upper = replicates.get("blend", "lower"), replicates.get("blend", "upper")
    penalties = np.where(truth < lower, lower - truth, np.where(truth > upper, truth - upper, 0))
    assert table.interval_score["Blend"] == pytest.approx(np.mean(upper - lower + 40 * penalties))
    assert interval_score(replicates, "blend", truth, 0.95).estimate >= table.width["Blend"]


def test_side_by_side_the_smooth_hazard_is_the_blends_and_has_its_own_numbers():
    series = side_by_side(Scenario(n=150, panel=5), 30)
    position = series.labels.index("Smooth hazard")
    alone = simulate(series.scenarios[position], 2)
    with patch.object(hazard_model, "fit_surface", wraps=hazard_model.fit_surface) as fit_surface:
        np.testing.assert_equal(series.run(2, None)[position].arrays, alone.arrays)
    assert fit_surface.call_count == 2


def test_a_coverage_of_100_percent_still_has_a_band():
    rows = {"n": [100, 200], "estimate": [1.0, 0.9], "mcse": [0.0, 0.05]}
    table = pd.DataFrame(rows).assign(method="ijk-awb-u", measure="coverage")
    figure = sweep_plot(table, "n", "coverage", 0.95, 20)
    drawn = np.concatenate([trace.y for trace in figure.data])
    wilson = binomtest(20, 20).proportion_ci(method="wilson").low
    assert np.isclose(drawn, wilson, atol=1e-4).any() and drawn.max() == 1
