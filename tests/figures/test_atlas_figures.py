"""The Atlas's figures, against the JSON that `ipcwvar study` wrote."""

import json

import numpy as np
import pytest

from ipcwvar.figures import atlas
from ipcwvar.models.catalogue import label_of
from ipcwvar.paths import ATLAS_FOLDER
from ipcwvar.simulation.study.atlas import read_study
from tests.figures.reading import (
    assert_close,
    axis_titles,
    floats,
    intervals_of,
    reference_lines,
    symmetric,
    trace_named,
)

SHAPE, N, TREES = 1.5, 999, 2000
# Two rows of three, so that a transposed grid shows.
CENSORING = [0.1, 0.7]
EVENT_RATIOS = [0.1, 0.2, 0.4]
PANELS = [(censoring, ratio) for censoring in CENSORING for ratio in EVENT_RATIOS]
NOT_RUN = (0.1, 0.4)


def panel_of(cell):
    return cell["censoring"], round(cell["events"] / (1 - cell["censoring"]), 3)


@pytest.fixture(scope="module")
def document():
    """Part of the published atlas, with one panel left out."""
    document = json.loads((ATLAS_FOLDER / "atlas-published.json").read_text())
    document["plan"] |= {"censoring": CENSORING, "event_ratio": EVENT_RATIOS}
    was_run = set(PANELS) - {NOT_RUN}
    document["cells"] = [cell for cell in document["cells"] if panel_of(cell) in was_run]
    return document


@pytest.fixture(scope="module")
def study(document):
    return read_study(json.dumps(document).encode())


@pytest.fixture(scope="module")
def grid(study):
    return study.grid(SHAPE, N, TREES)


def measures_at(document, panel, n=N, trees=TREES):
    """Return a cell's [estimate, Monte Carlo SE], by model or method and then by measure."""
    (cell,) = [
        cell
        for cell in document["cells"]
        if (cell["shape"], cell["n"], cell["trees"], panel_of(cell)) == (SHAPE, n, trees, panel)
    ]
    return cell["measures"]


def read_panels(figure, document):
    """Yield each panel's measures, and its bars by label as (interval, caption).

    Each panel must have its setting's title, in its place, and its true probability.
    """
    for number, panel in enumerate(PANELS, 1):
        censoring, ratio = panel
        suffix = str(number) if number > 1 else ""
        title = figure.layout.annotations[number - 1]
        assert title.text == f"{censoring:.0%} censored, {ratio * (1 - censoring):.0%} events"
        assert title.x == pytest.approx(np.mean(figure.layout[f"xaxis{suffix}"].domain))
        assert title.y == pytest.approx(figure.layout[f"yaxis{suffix}"].domain[1])
        notes = [note for note in figure.layout.annotations if note.yref == f"y{suffix} domain"]
        truths = [(line.y0, line.y1) for line in figure.layout.shapes if line.yref == f"y{suffix}"]
        traces = [trace for trace in figure.data if trace.yaxis == f"y{suffix}" and len(trace.y)]
        if panel == NOT_RUN:
            assert [note.text for note in notes] == ["not run"]
            assert not truths and not traces
            continue
        measures = measures_at(document, panel)
        truth = measures["trees"]["truth"][0]
        assert truths == [(truth, truth)]
        captions = {note.x: note.text for note in notes}
        bars = {trace.name: (intervals_of(trace), captions[trace.x[0]]) for trace in traces}
        yield measures, bars


def test_each_panel_has_its_methods_mean_ses_and_mrbs(document, study, grid):
    for measures, bars in read_panels(atlas.estimator_grid(study, grid), document):
        mean_prediction = measures["trees"]["mean_prediction"][0]
        empirical_sd = measures["trees"]["empirical_sd"][0]
        interval, _ = bars.pop("The real spread")
        assert_close(interval, symmetric(mean_prediction, 1.96 * empirical_sd))
        for method in measures.keys() - {"trees", "weibull"}:
            interval, caption = bars.pop(label_of(method))
            mean_se = measures[method]["mean_se"][0]
            assert_close(interval, symmetric(mean_prediction, 1.96 * mean_se))
            mrb, mcse = measures[method]["mrb"]
            lines = [f"{round(mrb):+d}".replace("-", "−"), f"±{1.96 * mcse:.0f}"]
            assert caption.split("<br>")[1:] == lines
        assert not bars


def test_each_panel_has_its_models_spreads_and_brier_scores(document, study, grid):
    for measures, bars in read_panels(atlas.model_grid(study, grid), document):
        assert list(bars) == ["Bagged trees", "Weibull AFT"]
        for model in ("trees", "weibull"):
            interval, caption = bars[label_of(model)]
            mean_prediction = measures[model]["mean_prediction"][0]
            empirical_sd = measures[model]["empirical_sd"][0]
            assert_close(interval, symmetric(mean_prediction, 1.96 * empirical_sd))
            assert caption == f"Brier {measures[model]['brier'][0]:.4f}"


@pytest.mark.parametrize(
    ("measure", "text_format", "title"),
    [
        ("mrb", "{:+z.0f}%", "Too wide by (%)"),
        ("cv", "{:.2f}", "Unsteadiness (SD over mean)"),
        ("coverage", "{:.0%}", "Holds the truth"),
        ("width", "{:.2f}", "Interval width"),
    ],
)
def test_a_heat_map_has_each_cell_in_its_place(document, study, grid, measure, text_format, title):
    figure = atlas.heat_map(study, grid, "jab-u", measure)
    (heat,) = figure.data
    assert axis_titles(figure) == ("Event ratio", "Censored")
    assert figure.layout.title.text == title
    assert heat.hovertemplate.startswith("%{z:.3g} ± %{customdata:.2g}")
    for censoring, ratio in PANELS:
        row = heat.y.index(f"{censoring:.0%}")
        column = heat.x.index(f"{ratio:.0%}")
        if (censoring, ratio) == NOT_RUN:
            assert np.isnan(heat.z[row][column])
            assert heat.text[row][column] == "not run"
            continue
        estimate, mcse = measures_at(document, (censoring, ratio))["jab-u"][measure]
        assert heat.z[row][column] == estimate
        margin = 1.96 * mcse or 1.96**2 / (250 + 1.96**2)  # Wilson's, at a coverage of 100%
        assert heat.customdata[row][column] == pytest.approx(margin)
        is_nearly_all = measure == "coverage" and 0.995 <= estimate < 1
        assert heat.text[row][column] == (
            "over 99%" if is_nearly_all else text_format.format(estimate)
        )


@pytest.mark.parametrize(
    ("measure", "target", "labels"),
    [
        ("mrb", 0, ["Too narrow", "On target", "Too wide"]),
        ("coverage", 0.95, ["Too low", "On target", "Too high"]),
        ("cv", 0, ["Steady", "Unsteady"]),
        ("width", 0, ["Narrow", "Wide"]),
    ],
)
def test_a_heat_map_is_grey_at_its_target(study, grid, measure, target, labels):
    (heat,) = atlas.heat_map(study, grid, "jab-u", measure).data
    (grey_at,) = [place for place, colour in heat.colorscale if colour[1:3] == colour[5:7]]
    assert heat.zmin + grey_at * (heat.zmax - heat.zmin) == pytest.approx(target)
    ticks = dict(sorted(zip(heat.colorbar.tickvals, heat.colorbar.ticktext, strict=True)))
    assert list(ticks.values()) == labels
    if "On target" in labels:
        assert ticks[target] == "On target"


@pytest.mark.parametrize(
    ("axis", "title"), [("trees", "Trees (B)"), ("n", "Patients in a study (n)")]
)
def test_a_trend_follows_one_setting(document, study, grid, axis, title):
    sizes = document["plan"][axis]
    settings = [grid[1][2]._replace(**{axis: size}) for size in [*sizes, 77]]  # 77 was not run
    figure = atlas.trend(study, settings, axis, "cv")
    assert axis_titles(figure) == (title, "Unsteadiness (SD over mean)")
    cells = [measures_at(document, (0.7, 0.4), **{axis: size}) for size in sizes]
    for method in cells[0].keys() - {"trees", "weibull"}:
        trace = trace_named(figure, label_of(method))
        estimates, mcses = floats([cell[method]["cv"] for cell in cells]).T
        assert list(trace.x) == sizes
        assert_close(intervals_of(trace), symmetric(estimates, 1.96 * mcses))


def test_boxes_of_the_mrb_hold_every_cell_under_its_censoring(document, study):
    methods = ["jab-u", "ijk-awb-u"]
    figure = atlas.mrb_by_censoring(study, methods)
    for method in methods:
        box = trace_named(figure, label_of(method))
        assert list(box.x) == [f"{cell['censoring']:.0%}" for cell in document["cells"]]
        assert list(box.y) == [cell["measures"][method]["mrb"][0] for cell in document["cells"]]
    assert reference_lines(figure) == [("No bias", "y", 0)]
