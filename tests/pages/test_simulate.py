"""The numbers on the Simulate page."""

import re
from urllib.parse import urlencode

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import ipcwvar
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.ui.simulate import shared_figures
from tests.commands import run_in, without_comparator_or_brier
from tests.pages.reader import Page, error_bars

# None is a default, and the link and the command line spell them alike.
SETTINGS = {
    "censoring": 0.2,
    "events": 0.35,
    "shape": 1.2,
    "n": 120,
    "trees": 40,
    "replicates": 20,
    "level": 0.8,
    "seed": 4,
}
METHODS = ["ijk-awb-u", "jab-u", "ijk-awb"]


@pytest.fixture(scope="module")
def simulate(tmp_path_factory):
    """A function that returns the page at some settings. The module's tests share one store."""
    store = str(tmp_path_factory.mktemp("store"))

    def simulate(**settings):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("IPCWVAR_CACHE_DIR", store)
            return Page(f"simulate?{urlencode(SETTINGS | settings)}&sharpen=false")

    return simulate


@pytest.fixture(scope="module")
def page(simulate):
    return simulate(methods=",".join(METHODS))


@pytest.fixture(scope="module")
def measures(page):
    """The page's download of measures, by method and measure."""
    return page.download_table("Download the measures").set_index(["method", "measure"])


def command_line(folder, **settings):
    flags = [f"--{name} {value}" for name, value in (SETTINGS | settings).items() if value]
    return run_in(folder, f"simulate {' '.join(flags)}")


def assert_rounds(text, estimate, mcse):
    """Check a cell such as "0.123 ± 0.004" or "91.0% (80.0 to 100.0)", to its digits."""
    scale = 100 if "%" in text else 1
    numbers = re.findall(r"-?[\d.]+", text.replace(",", ""))
    expected = [estimate, 1.96 * mcse] if mcse > 0 else [estimate]
    if " to " in text:
        expected = np.clip([estimate, estimate - 1.96 * mcse, estimate + 1.96 * mcse], 0, 1)
    assert len(numbers) == len(expected)
    for number, value in zip(numbers, expected, strict=True):
        digits = len(number.partition(".")[2])
        assert number == f"{scale * value:z.{digits}f}"


def as_shown(mrb, mcse):
    return f"{abs(mrb):.0f}% too {'wide' if mrb > 0 else 'narrow'} (±{1.96 * mcse:.0f})"


def from_python(**settings):
    return ipcwvar.simulate(**SETTINGS | {"methods": METHODS} | settings)


def by_name(result):
    return result.measures.set_index(["method", "measure"]).sort_index()


def test_the_measures_are_the_command_lines(page, tmp_path):
    expected = command_line(tmp_path, methods=",".join(METHODS))
    assert_frame_equal(page.download_table("Download the measures"), expected)
    assert (
        "20% censored, 35% events, k = 1.2, n = 120, The thesis's trees, B = 40, 80% intervals,"
        " seed 4; 20 sim" in page.text
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_measures_follow_from_the_download_of_every_replicate(page, measures, method):
    replicates = page.download_table("Download every study").query(f"method == '{method}'")
    errors = replicates.survival - replicates.truth
    mean_se = np.sqrt(replicates.variance.clip(lower=0)).mean()
    assert len(replicates) == 20
    expected = {
        ("trees", "bias"): errors.mean(),
        ("trees", "empirical_sd"): replicates.survival.std(),
        ("trees", "rmse"): np.sqrt(np.mean(errors**2)),
        (method, "mean_se"): mean_se,
        (method, "mrb"): 100 * (mean_se / replicates.survival.std() - 1),
        (method, "coverage"): replicates.truth.between(replicates.lower, replicates.upper).mean(),
        (method, "width"): (replicates.upper - replicates.lower).fillna(0).mean(),
    }
    assert dict(measures.estimate[list(expected)]) == pytest.approx(expected)


def test_every_cell_of_the_tables_is_its_measure(page, measures):
    cells = {}
    for table in page.app.dataframe[-2:]:
        cells |= table.value.to_dict()
    for (owner, measure), (estimate, mcse) in measures.iterrows():
        assert_rounds(cells[label_of(owner)][MEASURES[measure]], estimate, mcse)


def test_the_first_screen_says_what_was_done_and_gives_simulates_numbers(page):
    assert (
        "20 simulated studies of 120 patients, 20% censored. Each fits a forest of 40 decision"
        " trees and predicts the 37-month survival of one 50-year-old. A good error bar"
    ) in page.text
    result = from_python()
    measures = by_name(result)
    columns = page.beside_the_bars("lead")
    for method in METHODS:
        width, coverage, cost = columns[label_of(method)]
        assert width.endswith(as_shown(*measures.loc[method, "mrb"]))
        assert coverage.startswith(f"{measures.estimate[method, 'coverage']:.0%} (")
        assert cost == f"{measures.estimate[method, 'trees']:.0f} trees"
    drawn = [note["text"] for note in page.figure("lead")["layout"]["annotations"]]
    assert drawn == [note.text for note in result.plot().layout.annotations]
    best = measures.estimate[:, "mrb"].abs().idxmin()
    assert f"Its bar is {as_shown(*measures.loc[best, 'mrb'])}, its 80% interval" in page.text


def test_the_other_sentences_quote_the_measures(page, measures):
    estimates = measures.estimate
    for model in ("trees", "weibull"):
        bias, sd, brier = estimates[model][["bias", "empirical_sd", "brier"]]
        assert (
            f"bias {100 * bias:+.1f} points, SD {100 * sd:.1f}, Brier score {brier:.4f}"
            in page.text
        )
    for method in METHODS:
        page.set({"Intervals of": method})
        coverage = estimates[method, "coverage"]
        assert f"80% interval of {label_of(method)} holds the truth {coverage:.0%} (" in page.text


def test_across_patients_has_the_numbers_of_a_panel_of_20(page):
    result = from_python(panel=20)
    measures = by_name(result).estimate
    table = page.table("Across patients")
    for method, rows in result.replicates.groupby("method"):
        mean_prediction = rows.groupby("patient").survival.transform("mean")
        for key, target in (("risk", rows.truth), ("risk without bias", mean_prediction)):
            trace = page.traces(key)[label_of(method)]
            assert_allclose(trace["x"], 1 - rows.groupby("patient").truth.first())
            assert_allclose(
                trace["y"], target.between(rows.lower, rows.upper).groupby(rows.patient).mean()
            )
        for cell, name in zip(
            table.loc[label_of(method)], ("coverage", "coverage_of_mean"), strict=True
        ):
            assert cell.startswith(f"{measures[method, name]:.0%}")
    bias = (rows.survival - rows.truth).groupby(rows.patient).mean().abs().mean()
    assert f"is {100 * bias:.1f} points for the average patient" in page.text


def test_why_has_the_split_variances_and_jab_weighted_beside_jab_u(page):
    methods = ["ijk-awb-u", "jab-u", "jab-weighted", "ijk-awb"]
    measures = by_name(from_python(methods=methods, split_variance=True)).estimate
    names = ["lasting_variance", "forest_noise", "correction"]
    parts = np.array([measures[method][names] for method in methods])
    parts /= measures["trees", "empirical_sd"] ** 2
    table = page.table("Times the real variance")
    assert list(table.index) == list(map(label_of, methods))
    assert_allclose(table.astype(float), parts, atol=0.005)
    *bars, marks = page.figure("parts")["data"]
    assert_allclose([bar["x"] for bar in bars], parts.T, atol=1e-9)
    assert_allclose(marks["x"], parts @ [1, 1, -1], atol=1e-9)
    assert f"JAB-U takes off {parts[1, 2] / parts[1, 1]:.0%} of its noise" in page.text


def test_the_picture_shows_patients_of_the_first_study_with_their_weights():
    scenario = Scenario(censoring=0.5, events=0.2, n=700)
    svg = shared_figures.picture(scenario)
    training, _ = Experiment.from_scenario(scenario).cohort(0)
    outcome = training.outcome
    shown = np.argsort(outcome.time)[25::50]
    censoring = KaplanMeierFitter().fit(outcome.time, outcome.status == 0)
    for patient, (ending, weight) in zip(
        shown, re.findall(r'class="([a-z-]+)".*?>([\d.]+)</text>', svg), strict=True
    ):
        time = outcome.time[patient]
        assert ending == (
            "event-free" if time > 37 else ["censored", "event"][outcome.status[patient]]
        )
        assert weight == f"{(ending != 'censored') / censoring.predict(min(time, 37)):.1f}"


def test_a_panels_biases_do_not_cancel(simulate, run):
    page = simulate(panel=50, model="weibull")
    rows = page.download_table("Download every study")
    errors = (rows.survival - rows.truth).groupby(rows.patient).mean()
    assert errors.abs().mean() > 3 * abs(errors.mean())
    assert f"is {100 * errors.abs().mean():.1f} points for the average patient" in page.text
    assert "middle of the bars" not in page.text and "bias +" not in page.text
    flags = " ".join(f"--{name} {value}" for name, value in SETTINGS.items())
    note = run(f"simulate {flags} --panel 50 --model weibull").err
    assert f"The mean absolute bias is {errors.abs().mean():.4f}." in note


def test_a_pinned_run_keeps_its_truth_and_the_titles_say_what_differs(simulate):
    page = simulate(methods="jab").click("Pin this run").set({"Age": 70.0, "Diabetes": True})
    layout = page.figure("lead")["layout"]
    titles = [note["text"] for note in layout["annotations"] if "predicting" in note["text"]]
    assert titles == [
        "<b>This run: predicting one 70-year-old with diabetes</b>",
        "<b>Pinned: predicting one 50-year-old</b>",
    ]
    patients = [[70, 0, 25, 1, np.exp(5.5)], [50, 0, 25, 0, np.exp(5.5)]]
    truth = from_python(patients=patients).replicates.truth[:2]
    assert_allclose([shape["x0"] for shape in layout["shapes"] if shape["type"] == "line"], truth)


def test_the_lead_figure_draws_each_mean_standard_error_at_the_level(page, measures):
    centre = measures.estimate["trees", "mean_prediction"]
    for method in METHODS:
        reach = norm.ppf(0.9) * measures.estimate[method, "mean_se"]
        (bar,) = error_bars(page.traces("lead")[label_of(method)], "x")
        assert_allclose(bar, [centre, centre - reach, centre + reach])


def test_a_sweep_shows_the_command_lines_measures_along_the_setting(simulate, tmp_path):
    settings = {"sweep": "trees=20,40,80", "methods": "ijk-awb-u,ijk-awb", "replicates": 10}
    page = simulate(**settings)
    expected = without_comparator_or_brier(command_line(tmp_path, **settings, trees=None))
    assert_frame_equal(page.download_table("Download the figure's data"), expected)
    assert "goes from 20 to 80" in page.text
    assert "10 simulated studies for each value" in page.text
    for method in ("ijk-awb-u", "ijk-awb"):
        along = expected[expected.method == method].pivot_table("estimate", "trees", "measure")
        mrb = expected.query(f"method == '{method}' and measure == 'mrb'")
        first, _, last = map(as_shown, mrb.estimate, mrb.mcse)
        assert f"{label_of(method)} from {first} to {last}" in page.text
        for measure in ("mrb", "coverage", "width"):
            trace = page.traces(f"sweep {measure}")[label_of(method)]
            assert list(trace["x"]) == [20, 40, 80]
            assert_allclose(trace["y"], along[measure])


def test_models_side_by_side_have_the_measures_that_each_has_alone(simulate, tmp_path):
    page = simulate(compare="true", replicates=10)
    download = page.download_table("Download the figure's data")
    table = page.table("Model")
    for row in download[download.measure != "failed"].itertuples():
        assert_rounds(table.loc[row.model, MEASURES[row.measure]], row.estimate, row.mcse)

    by_model = download.pivot_table("estimate", "model", "measure")
    scores = download[download.measure == "interval_score"].set_index("model")
    is_level = scores.estimate - 1.96 * scores.mcse <= min(scores.estimate + 1.96 * scores.mcse)
    (sentence,) = [line for line in page.text.splitlines() if "best interval score" in line]
    assert {model for model in scores.index if model in sentence} == set(scores.index[is_level])
    assert ("too close to call" in sentence) == (is_level.sum() > 1)

    assert "Too slow to join them: Gradient boosting." in page.text
    panel = re.search(r"Over (\d+) patients", page.text)[1]
    alone = command_line(tmp_path, model="logistic", panel=panel, replicates=10, trees=None)
    first_of_each = alone.groupby("measure").estimate.first()
    shared = ["coverage", "width", "rmse"]
    assert_allclose(by_model.loc["Logistic regression", shared], first_of_each[shared])


def test_with_a_panel_each_row_of_the_replicates_is_one_patients_wald_interval(simulate):
    page = simulate(methods="ijk-awb", panel=3)
    rows = page.download_table("Download every study")
    assert len(rows) == 3 * SETTINGS["replicates"]
    reach = norm.ppf(0.9) * np.sqrt(rows.variance)
    assert_allclose(rows.lower, (rows.survival - reach).clip(lower=0), atol=1e-5)
    assert_allclose(rows.upper, (rows.survival + reach).clip(upper=1), atol=1e-5)
    assert (rows.groupby("patient").truth.nunique() == 1).all()


def test_with_a_panel_the_replicates_rows_carry_their_own_patients_truth(simulate):
    page = simulate(methods="ijk-awb", panel=3)
    rows = page.download_table("Download every study")
    measures = page.download_table("Download the measures").set_index(["method", "measure"])
    is_covered = rows.truth.between(rows.lower, rows.upper)
    assert is_covered.mean() == pytest.approx(measures.estimate["ijk-awb", "coverage"])
    assert not rows.duplicated(["replicate", "patient"]).any()
