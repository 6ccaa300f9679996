"""`simulate` from Python: the command's numbers, a user's own parts, and the store."""

import functools
import inspect
import os
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

import ipcwvar
from ipcwvar import DataWarning, InputError, simulate, status_line
from ipcwvar.cli.simulate import simulate as command
from ipcwvar.inputs.row_order import RowOrder
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.store import Store
from tests.commands import table_of

SMALL = {"n": 120, "trees": 40, "replicates": 12}
pytestmark = pytest.mark.filterwarnings("error::ipcwvar.DataWarning", "ignore:The budget ended")


def written_out(counts, votes, weights):
    """IJK-AWB-U, as Butt (2024) gives it."""
    n_trees, n = counts.shape
    covariances = (counts - n * weights).T @ (votes - votes.mean(axis=0)) / n_trees
    drawn = weights > 0
    ijk = np.sum(covariances[drawn] ** 2 / weights[drawn, None], axis=0)
    bias = votes.var(axis=0, ddof=1) * n / n_trees * np.sum(1 - weights[drawn])
    return np.sum(weights**2) * (ijk - bias)


def estimates(result):
    return result.measures.set_index(["method", "measure"]).estimate


def cohort_of_replicate(index, n):
    return thesis_population(0.3, 0.21, 1.5).cohort(generator(0, "cohort", index), n)


@pytest.mark.parametrize(
    "settings",
    [
        {"censoring": 0.5, "events": 0.15, "shape": 1.2, "level": 0.8, "seed": 3},
        {"preset": "recommended", "methods": "ijk-stable,jab-weighted", "panel": 5},
        {"censoring_type": "risk", "censoring_model": "cox", "option": "max_depth=2"},
        {"population": "setting-2", "sweep": "n=80,120", "methods": "ijk-awb-u"},
        {"model": "logistic", "trees": None, "groups": 5},
        {"margin": 50, "budget": 600, "methods": "ijk-awb-u,bootstrap-fast", "n": 60},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_it_gives_the_commands_numbers(run, settings, monkeypatch, tmp_path):
    settings = SMALL | settings
    flags = [f"--{name.replace('_', '-')} {value}" for name, value in settings.items() if value]
    expected = table_of(run(f"simulate {' '.join(flags)}").out)
    monkeypatch.setenv("IPCWVAR_CACHE_DIR", str(tmp_path / "another store"))
    assert_frame_equal(simulate(**settings).measures, expected)


def test_it_takes_every_setting_of_the_command():
    flags = set(inspect.signature(command).parameters) - {"out"}
    assert flags <= set(inspect.signature(simulate).parameters)


def test_options_and_sweeps_may_be_dicts_with_numpy_numbers():
    as_text = simulate(**SMALL, option="max_depth=2", sweep="trees=10,20")
    as_dicts = simulate(
        **SMALL | {"n": np.int64(120)},
        option={"max_depth": np.int64(2)},
        sweep={"trees": np.array([10, 20])},
    )
    assert_frame_equal(as_text.measures, as_dicts.measures)
    assert list(as_dicts.replicates.trees.unique()) == [10, 20]
    assert not as_dicts.measures.equals(simulate(**SMALL, sweep="trees=10,20").measures)


@pytest.mark.parametrize("further", [{}, {"panel": 6}, {"margin": 90, "budget": 30}])
def test_ijk_awb_u_written_out_gives_the_built_in_measures(further):
    measures = simulate(**SMALL, **further, methods=["ijk-awb-u", written_out]).measures
    by_method = measures.set_index(["method", "measure"]).sort_index()
    own = by_method.loc["written_out"]
    assert own.estimate["nan_share"] == 0
    assert_frame_equal(own.drop("nan_share"), by_method.loc["ijk-awb-u"], rtol=1e-9)


def test_a_changed_function_of_the_same_name_changes_the_measures():
    def scaled(counts, votes, weights, factor):
        return factor * written_out(counts, votes, weights)

    def mean_se(factor):
        result = simulate(**SMALL, methods=[functools.partial(scaled, factor=factor)])
        return estimates(result)["scaled", "mean_se"]

    assert mean_se(4) == pytest.approx(2 * mean_se(1))


def test_a_function_gets_the_promised_arrays_and_may_overwrite_them():
    def vandal(counts, votes, weights):
        assert counts.shape == (40, 120) and votes.shape == (40, 3) and weights.shape == (120,)
        assert (counts.sum(axis=1) == 120).all() and counts.dtype == np.int64
        assert weights.sum() == pytest.approx(1) and not counts[:, weights == 0].any()
        counts[:], votes[:], weights[:] = 0, 0, 0
        return np.ones(3)

    after = simulate(**SMALL, panel=3, methods=[vandal, written_out, "jab"])
    alone = simulate(**SMALL, panel=3, methods=[written_out, "jab"])
    assert_frame_equal(
        after.measures.query("method != 'vandal'").reset_index(drop=True), alone.measures
    )


def test_functions_never_take_each_others_names_or_a_built_in_one():
    def jab(counts, votes, weights):
        return np.full(1, 0.04)

    result = simulate(**SMALL, methods=[jab, lambda *_: [0.01], lambda *_: [0.09], "jab"])
    mean_se = estimates(result).xs("mean_se", level="measure")
    assert dict(mean_se[:3]) == pytest.approx({"jab 2": 0.2, "lambda": 0.1, "lambda 2": 0.3})
    assert "lambda 2" in [trace.name for trace in result.plot().data]


def test_nan_and_negative_variances_are_counted_and_never_dropped():
    def patchy(counts, votes, weights):
        return np.array([np.nan, -1.0, np.inf, 4.0])

    result = simulate(**SMALL, panel=4, methods=[patchy])
    measures = estimates(result)["patchy"]
    assert list(measures[["nan_share", "negative_share"]]) == [0.5, 0.25]
    assert list(measures[["coverage", "mean_se"]]) == [0.25, 0.5]
    assert len(result.replicates) == 4 * 12 and result.replicates.se.notna().all()
    assert "50.0%" in repr(result)


def test_the_formulas_of_morris_white_and_crowther_give_our_measures_from_the_replicates():
    """Morris, White and Crowther (2019). With so few trees, some variances are negative."""
    result = simulate(n=150, trees=20, replicates=60, level=0.9, methods=["ijk-awb-u", "jab"])
    ours = result.measures.set_index(["method", "measure"]).sort_index()
    assert ours.estimate["ijk-awb-u", "negative_share"] > 0
    for method, rows in result.replicates.groupby("method"):
        n_sim = len(rows)
        empirical_se = rows.survival.std()
        bias = (rows.survival - rows.truth).mean()
        coverage = ((rows.survival - rows.truth).abs() <= 1.6448536 * rows.se).mean()
        assert n_sim == 60
        assert list(ours.loc["trees", "bias"]) == pytest.approx([bias, empirical_se / n_sim**0.5])
        assert ours.estimate["trees", "empirical_sd"] == pytest.approx(empirical_se)
        # Their Monte Carlo SE of a coverage divides by n_sim, and ours by n_sim − 1.
        coverage_mcse = np.sqrt(coverage * (1 - coverage) / (n_sim - 1))
        assert ours.estimate[method, "coverage"] == pytest.approx(coverage)
        assert coverage == 1 or ours.mcse[method, "coverage"] == pytest.approx(coverage_mcse)


def test_the_cost_is_the_trees_that_a_method_grows():
    methods = ["ijk-awb-u", written_out, "bootstrap-fast", "bootstrap"]
    costs = estimates(simulate(n=60, trees=20, replicates=3, methods=methods))[:, "trees"]
    assert list(costs) == [20, 20, 20 + 200 * 10, 20 + 200 * 20]


def fails_on_the_third_call(counts, votes, weights, calls):
    calls.append(1)
    return 1 / (3 - len(calls)) * np.ones(1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            functools.partial(fails_on_the_third_call, calls=[]),
            "In replicate 3, fails_on_the_third_call raised ZeroDivisionError",
        ),
        (lambda *_: 0.1, r"In replicate 1, lambda returned the shape \(\).* shape \(1,\)"),
        (lambda counts, votes, weights: votes, r"lambda returned the shape \(40, 1\)"),
        (lambda *_: None, "In replicate 1, lambda returned NoneType, not numbers"),
        (lambda votes: votes, "In replicate 1, lambda raised TypeError"),
    ],
)
def test_a_faulty_function_is_named_with_its_replicate(function, message):
    with pytest.raises(InputError, match=message):
        simulate(**SMALL, methods=[function], n_jobs=1)


def test_an_input_error_in_a_function_is_no_failed_fit_and_keeps_its_traceback():
    def refuses(counts, votes, weights):
        raise InputError("no")

    with pytest.raises(InputError, match="refuses raised InputError: no") as caught:
        simulate(**SMALL, methods=[refuses])
    assert str(caught.value.__cause__) == "no"


def test_a_learner_is_bagged_in_place_of_the_trees():
    """The mean of bagged means is the weighted mean, which is Kaplan-Meier's estimate."""
    result = simulate(n=120, trees=300, replicates=2, methods="ijk-awb", learner=DummyClassifier())
    _, outcome = cohort_of_replicate(0, 120)
    kaplan_meier = KaplanMeierFitter().fit(outcome.time, outcome.status).predict(37)
    noise = np.sqrt(0.25 / 120 / 300)
    assert result.replicates.survival[0] == pytest.approx(kaplan_meier, abs=4 * noise)
    assert "Bagged DummyClassifier, B = 300" in repr(result)


def test_each_copy_of_a_learner_has_its_own_seed():
    class Coin(ClassifierMixin, BaseEstimator):
        def __init__(self, random_state=None):
            self.random_state = random_state

        def fit(self, X, y):
            return self

        def predict(self, X):
            return np.full(len(X), self.random_state % 2)

    result = simulate(**SMALL, methods="ijk-awb", learner=Coin())
    assert result.replicates.survival.between(0.1, 0.9).all()


def test_a_learner_that_fails_is_named():
    with pytest.raises(InputError, match="In replicate 1, KNeighborsClassifier raised ValueError"):
        simulate(**SMALL, learner=KNeighborsClassifier(500))


@pytest.mark.parametrize(
    "estimator",
    [
        ipcwvar.SurvivalBlend(37, n_estimators=20),
        ipcwvar.SmoothHazard(37),
        ipcwvar.CoxModel(37, splines=True),
        ipcwvar.IPCWBagging(37, "published", censoring="cox"),
        ipcwvar.IPCWBagging(37, n_estimators=10, estimator=GaussianNB(), preset="published"),
        ipcwvar.IPCWLogistic(37, jackknife_groups=4),
        ipcwvar.IPCWBoosting(37, jackknife_groups=2),
        ipcwvar.IPCWClassifier(GaussianNB(), 37, jackknife_groups=4),
        ipcwvar.WeibullAFT(37),
        ipcwvar.LogLogisticAFT(37),
        ipcwvar.SurvivalModel("trees", 37, options={"trees": 30, "max_depth": 2}),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_an_estimator_as_the_model_gives_what_it_gives_when_fitted_to_that_cohort(
    estimator, monkeypatch
):
    patient = [[60, 1, 28, 0, 300]]
    method = estimator._model().default_method
    result = simulate(model=estimator, n=150, replicates=2, patients=patient, methods=method)
    X, outcome = cohort_of_replicate(1, 150)
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=derive_seed(0, "fit", 1))
    monkeypatch.setattr("ipcwvar.api.base.warn", lambda *_: None)
    # A simulation takes its rows as they were drawn, where the blend sorts those of a table.
    monkeypatch.setattr("ipcwvar.inputs.training.Training.order_by_values", RowOrder.as_given(150))
    fitted = estimator.fit(X, np.column_stack([outcome.time, outcome.status]))
    columns = ["survival", "lower", "upper"]
    expected = fitted.predict_interval(np.array(patient, float))[columns]
    np.testing.assert_allclose(result.replicates[columns][1:], expected, rtol=1e-6)
    assert result.plot().data


@pytest.mark.parametrize(
    "own",
    [
        {"methods": [written_out]},
        {"learner": DecisionTreeClassifier(max_depth=1)},
        {"model": ipcwvar.IPCWBagging(37, estimator=DecisionTreeClassifier(max_depth=1))},
        {"model": ipcwvar.IPCWClassifier(GaussianNB(), 37), "trees": None, "methods": None},
        {"patients": [[50, 0, 25, 0, 200]], "margin": 90, "budget": 4},
    ],
    ids=["function", "learner", "learner in the model", "classifier", "patients"],
)
def test_a_run_with_a_users_code_or_data_never_touches_the_store(own, monkeypatch):
    monkeypatch.delattr(Store, "load")
    monkeypatch.delattr(Store, "save")
    result = simulate(**{"n": 60, "trees": 5, "replicates": 2, "methods": "jab"} | own)
    assert len(result.replicates) and not Path(os.environ["IPCWVAR_CACHE_DIR"]).exists()


def test_a_stump_does_not_get_the_trees_cached_numbers_and_built_in_runs_are_cached(monkeypatch):
    settings = SMALL | {"methods": "ijk-awb-u"}
    trees = simulate(**settings)
    stump = simulate(**settings, learner=DecisionTreeClassifier(max_depth=1))
    assert (trees.replicates.survival != stump.replicates.survival).all()
    monkeypatch.delattr("ipcwvar.simulation.experiment.Experiment.nested_replicates")
    assert_frame_equal(simulate(**settings).measures, trees.measures)


def test_an_interrupted_run_keeps_its_finished_replicates():
    calls = []

    def impatient(counts, votes, weights):
        calls.append(1)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return written_out(counts, votes, weights)

    with pytest.raises(KeyboardInterrupt) as caught:
        simulate(**SMALL, methods=[impatient], n_jobs=1)
    whole = simulate(**SMALL, methods=["ijk-awb-u"]).replicates
    np.testing.assert_allclose(caught.value.result.replicates.variance, whole.variance[:5])
    assert "5 finished replicates" in caught.value.__notes__[0]


def test_when_a_run_ends_early_the_other_thread_stops_within_its_replicate():
    first_cohort, _ = cohort_of_replicate(0, 60)
    fits_by_thread = {}

    class Slow(GaussianNB):
        def fit(self, X, y):
            fits = fits_by_thread.setdefault(threading.get_ident(), [])
            fits.append(1)
            if np.isin(X[:, 0], first_cohort[:, 0]).all() and len(fits) == 3:
                raise KeyboardInterrupt
            time.sleep(0.02)
            return super().fit(X, y)

    with pytest.raises(KeyboardInterrupt):
        simulate(n=60, trees=500, learner=Slow(), n_jobs=2)
    assert max(map(len, fits_by_thread.values())) < 500


def test_a_long_run_shows_progress_unless_told_not_to(monkeypatch, capsys):
    monkeypatch.setattr(status_line, "_SECONDS_BETWEEN_LINES", 0)
    simulate(**SMALL, methods=[written_out], progress=False)
    assert not capsys.readouterr().err
    simulate(**SMALL, methods=[written_out])
    assert "Simulating: 50%" in capsys.readouterr().err


def test_the_result_reads_as_a_table_in_a_notebook_and_draws_itself():
    result = simulate(**SMALL, methods=["ijk-awb", "jab"])
    mrb = estimates(result)["jab", "mrb"]
    assert f"{mrb:.1f} ±" in repr(result) and f"{mrb:.1f} ±" in result._repr_html_()
    assert "n = 120" in repr(result)
    bar = next(trace for trace in result.plot().data if trace.name == "JAB")
    assert bar.error_x.array[0] == pytest.approx(1.959964 * estimates(result)["jab", "mean_se"])
    swept = simulate(**SMALL, methods="jab", sweep="trees=20,40")
    assert swept.plot().data[-1].y[-1] == pytest.approx(mrb)
    assert repr(swept).count(" jab ") == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "blend", "methods": [written_out]}, "needs the counts and votes"),
        ({"model": "logistic", "learner": GaussianNB()}, "Leave out the model or the learner"),
        ({"model": LogisticRegression()}, "give it as the learner"),
        ({"learner": LinearRegression()}, "must be a scikit-learn classifier"),
        ({"learner": LogisticRegression}, "must be a scikit-learn classifier"),
        ({"methods": ["jackknife"]}, "does not apply to the model"),
        ({"methods": [3]}, "A method is a name"),
        ({"population": written_out}, "must be a name such as"),
        ({"patients": [[50, 0, 25]]}, "has 5 numbers"),
        ({"patients": [[50, 0, 25, 0, -1]]}, "Give values that such patients can have"),
        ({"patients": [[50, 0, 25, 0, 9]], "panel": 3}, "Leave one out"),
        ({"budget": 100}, "budget limits a run to a margin. Add margin"),
        ({"sweep": {"n": 100}}, "one setting with its values"),
        ({"option": {"depth": 3}}, "max_depth"),
    ],
)
def test_bad_settings_are_refused_with_a_way_out(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(**settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "weibull", "trees": 10}, "trees has no effect with model weibull"),
        ({"model": "weibull", "population": "setting-1", "events": 0.1}, "events has no effect"),
        ({"model": ipcwvar.WeibullAFT(1095)}, "horizon, 37, so that takes the place"),
        ({"model": ipcwvar.WeibullAFT(37, landmark=5)}, "landmark has no effect"),
        (
            {"model": ipcwvar.IPCWClassifier(KNeighborsClassifier(), 37)},
            "100.0% of replicates.*must take sample weights",
        ),
    ],
)
def test_what_weakens_a_run_is_a_warning(settings, message):
    with pytest.warns(DataWarning, match=message):
        simulate(n=100, replicates=2, **settings)


def test_ten_of_ten_covered_has_the_monte_carlo_error_of_wilsons_limit():
    result = simulate(n=60, trees=10, replicates=10, methods=[lambda *_: [1.0]])
    coverage = result.measures.query("measure == 'coverage'").iloc[0]
    assert (coverage.estimate, 1.96 * coverage.mcse) == pytest.approx((1, 1 - 0.7225), abs=1e-4)


def test_the_parts_add_up_and_the_lasting_one_is_what_a_large_forest_gives():
    methods = ["ijk-awb", "jab", "jab-u", "jab-weighted", "ijk-stable", "bootstrap-fast"]
    settings = {"n": 100, "replicates": 40, "methods": methods, "option": {"max_depth": 2}}
    result = simulate(**settings, trees=100, split_variance=True)
    parts = result.measures.set_index(["method", "measure"]).sort_index()
    large = simulate(**settings, trees=10_000).replicates.groupby("method").variance.mean()
    for method, mean_variance in result.replicates.groupby("method").variance.mean().items():
        lasting, noise, correction = parts.estimate[method][
            ["lasting_variance", "forest_noise", "correction"]
        ]
        assert lasting + noise - correction == pytest.approx(mean_variance)
        # A hundred times the trees leave a hundredth of the noise.
        allowance = 3 * parts.mcse[method, "lasting_variance"] + noise / 100
        assert lasting == pytest.approx(large[method], abs=allowance)
    assert parts.estimate["jab", "correction"] == 0
    assert "correction" not in set(simulate(**settings, trees=100).measures.measure)
