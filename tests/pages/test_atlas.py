"""The numbers on the Atlas and Home pages, against the shipped files read as plain JSON."""

import functools
import json
import re
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ipcwvar import simulate
from ipcwvar.models.catalogue import label_of
from ipcwvar.wording import share_text
from tests.pages.reader import Page, error_bars
from tests.processes import ROOT

SETTING = ["shape", "n", "trees", "censoring", "events"]
SLICE = {"shape": 1.0, "n": 999, "trees": 2000}  # none is a default


@functools.cache
def atlas(preset):
    """Return a row for each cell, method and measure of a shipped atlas."""
    study = json.loads((ROOT / "cache" / f"atlas-{preset}.json").read_text())
    rows = []
    for cell in study["cells"]:
        setting = {name: cell[name] for name in SETTING}
        setting["replicates"] = cell["replicates"] + cell.get("lean_replicates", 0)
        for method, measures in cell["measures"].items():
            for measure, (estimate, mcse) in measures.items():
                row = {"method": method, "measure": measure, "estimate": estimate, "mcse": mcse}
                rows.append(row | setting)
    return pd.DataFrame(rows)


def select(preset="published", **values):
    """Return the rows of an atlas that have these values."""
    rows = atlas(preset)
    return rows[(rows[list(values)] == pd.Series(values)).all(axis=1)]


def by_method(rows):
    """Return one measure's estimates, with a row for each cell and a column for each method."""
    return rows.pivot_table("estimate", SETTING, "method")


def wins(measure, rivals, preset="published", **values):
    """Return, for each cell and rival, whether it is closest to 0 beyond both margins."""
    rows = select(preset, measure=measure, **values)
    sizes = by_method(rows)[rivals].abs()
    margins = 1.96 * rows.pivot_table("mcse", SETTING, "method")[rivals]
    columns = {}
    for rival in rivals:
        nearest_other = (sizes - margins).drop(columns=rival).min(axis=1)
        columns[label_of(rival)] = sizes[rival] + margins[rival] < nearest_other
    return pd.DataFrame(columns)


def atlas_page(view, **query):
    in_slice = {f"atlas_{name}": f"{value:g}" for name, value in SLICE.items()}
    return Page(f"atlas?{urlencode({'view': view} | in_slice | query)}")


def test_the_error_bars_count_the_cells_with_a_small_bias():
    page = atlas_page("Error bars")
    mrb = by_method(select(measure="mrb", **SLICE))
    assert f"within 10% of right, of {len(mrb)}:" in page.text
    margins = 1.96 * select(measure="mrb", **SLICE).pivot_table("mcse", SETTING, "method")
    is_good = mrb.abs().round() <= 10
    is_unsettled = is_good & ((mrb.abs() + margins).round() > 10)
    for method, count in is_good.sum().items():
        n_unsettled = is_unsettled[method].sum()
        remark = f" ({n_unsettled} too close to call)" if n_unsettled else ""
        assert f" {label_of(method)} {count}{remark}," in page.text.replace(".\n", ",")
    assert (
        f"{len(by_method(select(measure='mrb')))} settings, each with 2,000 simulated" in page.text
    )

    download = page.download_table("Download the figure's data")
    expected = atlas("published").drop(columns="replicates")
    pd.testing.assert_frame_equal(download, expected)


def test_the_models_are_compared_by_their_brier_scores():
    trees, weibull = wins("brier", ["trees", "weibull"], **SLICE).sum()
    assert (
        f"lower Brier score, of 16: Bagged trees {trees}, Weibull AFT {weibull}, too close to call"
        f" {16 - trees - weibull}."
    ) in atlas_page("Models").text


def test_the_heat_maps_show_the_chosen_method():
    page = atlas_page("Heat maps").set({"Estimator": "jab-u"})
    for measure in ("mrb", "cv", "coverage"):
        cells = by_method(select(measure=measure, **SLICE))["jab-u"]
        (heat_map,) = page.figure(f"heat {measure}")["data"]
        assert heat_map["y"] == ["10%", "30%", "50%", "70%"]
        assert_allclose(heat_map["z"], cells.to_numpy().reshape(4, 4))
    coverage = select(method="jab-u", measure="coverage", **SLICE).estimate
    assert (
        f"JAB-U holds the reference patient's true probability in {coverage.min():.0%} to"
        f" {share_text(coverage.max())} of the simulated studies"
    ) in page.text


def test_the_trends_follow_the_chosen_cell_along_each_axis():
    page = atlas_page("Trends").set({"Setting": (0.5, 0.1), "Measure": "cv"})
    assert "Left at n = 999; right at B = 2,000" in page.text
    for axis in ("trees", "n"):
        fixed = {name: value for name, value in SLICE.items() if name != axis}
        cells = select(method="jab-u", measure="cv", censoring=0.5, events=0.1, **fixed)
        cells = cells.sort_values(axis)
        trace = page.traces(f"trend {axis}")["JAB-U"]
        centre, lower, _ = error_bars(trace, "y").T
        assert list(trace["x"]) == list(cells[axis])
        assert_allclose(centre, cells.estimate)
        assert_allclose(centre - lower, 1.96 * cells.mcse, rtol=1e-3)


def test_under_heavy_censoring_the_methods_are_ranked_by_their_median_bias():
    page = atlas_page("Under heavy censoring", atlas_preset="recommended")
    table = page.table("Censored")
    mrb = by_method(select("recommended", measure="mrb")).rename(columns=label_of)[table.columns]
    closest = wins("mrb", ["ijk-awb-u", "ijk-stable", "ijk-calibrated"], "recommended")
    counts = closest.groupby("censoring").sum()
    for censoring, cells in mrb.groupby("censoring"):
        for method in cells:
            median = cells[method].median()
            expected = f"{median:+z.0f}%, closest in {counts.loc[censoring, method]} setting"
            assert table.loc[f"{censoring:.0%}", method].startswith(expected)
    tallies = ", ".join(f"{method} {count}" for method, count in counts.loc[0.7].items())
    assert f"closest to the real spread, of 96: {tallies}," in page.text


def test_the_thesiss_findings_are_counted_over_the_cells_that_they_are_about():
    text = atlas_page("Against the thesis").text
    mrb = by_method(select(measure="mrb"))
    light = mrb.query("censoring <= 0.3")["ijk-awb-u"]
    heavy = mrb.query("censoring == 0.7")["ijk-awb-u"]
    for claim, values, agrees in (
        ("up to 30% censoring. Within 10%", light, light.abs() <= 10),
        ("at 70% censoring. Over 10% too wide", heavy, heavy > 10),
        ("IJK-AWB is too wide. Over 10% too wide", mrb["ijk-awb"], mrb["ijk-awb"] > 10),
        ("JAB-U is too wide. Over 10% too wide", mrb["jab-u"], mrb["jab-u"] > 10),
    ):
        (line,) = [line for line in text.splitlines() if claim in line]
        low, median, high = values.quantile([0.1, 0.5, 0.9])
        assert f"in {agrees.sum()} of {len(values)}. Median bias in percent {median:z.0f};" in line
        assert f"percentile {low:.0f} to {high:.0f}." in line
        assert ("Holds" in line) == (agrees.mean() >= 0.8)


def test_a_table_of_the_thesis_stands_beside_the_atlass_cells():
    page = atlas_page("Against the thesis").set({"Table of Butt (2024)": "3.2"})
    table = page.table("Thesis")
    assert len(table) == 24
    for row in table.to_dict("records"):
        values = [row[column] for column in ("k", "n", "B", "Censored", "Events")]
        setting = dict(zip(SETTING, values, strict=True))
        (cell,) = select(method="ijk-awb-u", measure="mrb", **setting).itertuples()
        assert row["Ours"] == f"{cell.estimate:.1f} ± {1.96 * cell.mcse:.1f}"
        # The thesis ran 1,000 replicates, which are as noisy as ours.
        se_of_gap = cell.mcse * np.sqrt(1 + cell.replicates / 1000)
        gap = (cell.estimate - float(row["Thesis"])) / se_of_gap
        assert row["Difference in SEs"] == pytest.approx(gap, abs=0.05)


def test_the_home_page_tells_the_story_of_the_default_simulations_first_study():
    studies = simulate(methods=["ijk-awb-u"], replicates=2).replicates
    first = studies[studies.method == "ijk-awb-u"].iloc[0]
    page = Page("home")
    assert f"a chance of {first.survival:.0%} of surviving" in page.text
    assert f"runs from {first.lower:.0%} to {first.upper:.0%}" in page.text
    assert "one of 199 other simulated studies" in page.text
    assert not re.search(r"\b[A-Z]{3,}\b", page.text)


def test_the_atlas_opens_on_each_estimators_error_against_censoring():
    page = Page("atlas")
    mrb = (
        by_method(select(measure="mrb", shape=1.5, n=1999, trees=1000))
        .groupby("censoring")
        .median()
    )
    for method, medians in mrb.items():
        assert_allclose(page.traces("overview")[label_of(method)]["y"], 1 + medians / 100)
    assert list(mrb["ijk-awb-u"].abs() < 10.5) == [True, True, False, False]
    assert (
        f"within 10% up to 30% censored, and {mrb['ijk-awb-u'][0.7]:.0f}% too wide at 70%"
        in page.text
    )


def test_the_further_findings_are_counted_from_the_cells():
    lines = atlas_page("Against the thesis").text.splitlines()
    size = by_method(select(measure="mrb"))["ijk-awb-u"].abs()
    falls = size.xs(1999, level="n") < size.xs(499, level="n")
    se = by_method(select(measure="mean_se"))["ijk-awb-u"].unstack("trees")
    ratios = pd.concat([(se[(n + 1) // 2] / se[4000]).xs(n, level="n") for n in (999, 1999)])
    for claim, agrees in (
        ("bias falls with n", falls),
        ("n/2 is enough", ratios.between(0.95, 1.05)),
    ):
        (line,) = [line for line in lines if claim in line]
        assert f"in {agrees.sum()} of {len(agrees)}." in line
        assert ("Does not hold" in line) == (agrees.mean() < 0.6)
