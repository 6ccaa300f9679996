"""The numbers on the Simulate page."""

import re
from urllib.parse import urlencode

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES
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
    """Check a cell such as "0.123 ± 0.004" or "91.0% ± 2.5", to as many digits as it has."""
    scale = 100 if "%" in text else 1
    numbers = text.replace(",", "").replace("%", "").split(" ± ")
    # A margin without a Monte Carlo SE is Wilson's, which the figures' tests check.
    expected = [estimate, 1.96 * mcse] if mcse > 0 else [estimate]
    assert len(numbers) >= len(expected)
    for number, value in zip(numbers, expected, strict=False):
        digits = len(number.partition(".")[2])
        assert number == f"{scale * value:.{digits}f}"


def as_shown(mrb, mcse):
    return f"{round(mrb):+d}% ±{1.96 * mcse:.0f}".replace("-", "−")


def test_the_measures_are_the_command_lines(page, tmp_path):
    expected = command_line(tmp_path, methods=",".join(METHODS))
    assert_frame_equal(page.download_table("Download the measures"), expected)
    assert "20% censored, 35% events, k = 1.2, n = 120, Published, B = 40, 20 repl" in page.text


@pytest.mark.parametrize("method", METHODS)
def test_the_measures_follow_from_the_download_of_every_replicate(page, measures, method):
    replicates = page.download_table("Download every replicate").query(f"method == '{method}'")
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
    for table in page.app.dataframe:
        cells |= table.value.to_dict()
    for (owner, measure), (estimate, mcse) in measures.iterrows():
        assert_rounds(cells[label_of(owner)][MEASURES[measure]], estimate, mcse)


def test_the_sentences_quote_the_measures(page, measures):
    estimates = measures.estimate
    mrb = measures.xs("mrb", level="measure")
    sizes = mrb.estimate.abs()
    is_level = sizes - 1.96 * mrb.mcse <= min(sizes + 1.96 * mrb.mcse)
    for method in METHODS:
        assert (as_shown(*mrb.loc[method]) in page.text) == is_level[method]
    assert ("are level" in page.text) == (is_level.sum() > 1)
    assert ("is closest" in page.text) == (is_level.sum() == 1)
    for model in ("trees", "weibull"):
        bias, sd, brier = estimates[model][["bias", "empirical_sd", "brier"]]
        assert (
            f"{label_of(model)}: bias {bias:+.3f}, SD {sd:.3f}, Brier score {brier:.4f}"
            in page.text
        )
    for method in METHODS:
        page.set({"Intervals of": method})
        coverage = estimates[method, "coverage"]
        margin = 1.96 * measures.mcse[method, "coverage"] or 1.96**2 / (20 + 1.96**2)
        sentence = (
            f"80% interval of {label_of(method)} holds the true probability {coverage:.0%}"
            f" ±{100 * margin:.0f} of"
        )
        assert sentence in page.text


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
    assert "10 replicates each" in page.text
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
    assert ("are level" in sentence) == (is_level.sum() > 1)

    panel = re.search(r"Over a panel of (\d+) patients", page.text)[1]
    alone = command_line(tmp_path, model="logistic", panel=panel, replicates=10, trees=None)
    first_of_each = alone.groupby("measure").estimate.first()
    shared = ["coverage", "width", "rmse"]
    assert_allclose(by_model.loc["Logistic regression", shared], first_of_each[shared])


def test_with_a_panel_each_row_of_the_replicates_is_one_patients_wald_interval(simulate):
    page = simulate(methods="ijk-awb", panel=3)
    rows = page.download_table("Download every replicate")
    assert len(rows) == 3 * SETTINGS["replicates"]
    reach = norm.ppf(0.9) * np.sqrt(rows.variance)
    assert_allclose(rows.lower, (rows.survival - reach).clip(lower=0), atol=1e-5)
    assert_allclose(rows.upper, (rows.survival + reach).clip(upper=1), atol=1e-5)
    assert (rows.groupby("patient").truth.nunique() == 1).all()


def test_with_a_panel_the_replicates_rows_carry_their_own_patients_truth(simulate):
    page = simulate(methods="ijk-awb", panel=3)
    rows = page.download_table("Download every replicate")
    measures = page.download_table("Download the measures").set_index(["method", "measure"])
    is_covered = rows.truth.between(rows.lower, rows.upper)
    assert is_covered.mean() == pytest.approx(measures.estimate["ijk-awb", "coverage"])
    assert not rows.duplicated(["replicate", "patient"]).any()
