"""The Simulate page sharpens by itself, and stops when the visitor moves on."""

import re
import time

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from ipcwvar.simulation.experiment import Experiment
from ipcwvar.ui.jobs.queue import QUEUE
from ipcwvar.ui.simulate import sharpening
from tests.commands import table_of, without_comparator_or_brier
from tests.pages.reader import Page
from tests.processes import wait_until

LINK = "simulate?n=60&trees=200&replicates=20&methods=ijk-awb-u,bootstrap-fast"
COMMAND = "simulate --n 60 --trees 200 --replicates 20 --methods ijk-awb-u,bootstrap-fast"


def sharpened(page):
    def has_ended():
        time.sleep(0.3)
        return "Adding more studies" not in page.set({}).text

    wait_until(has_ended)
    return page


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(sharpening, "DEFAULT_BUDGET", 100)


def test_the_default_setting_is_settled_on_arrival(monkeypatch):
    monkeypatch.delattr(Experiment, "nested_replicates")
    page = Page("simulate")
    assert "Use IJK-AWB-U for this patient; for other patients it holds the truth less" in page.text
    assert "Adding more" not in page.text
    badges = [note for note in page.figure("lead")["layout"]["annotations"] if "bgcolor" in note]
    assert [badge["font"]["color"] for badge in badges] == ["white"] * 4


def test_the_page_goes_on_to_the_command_lines_numbers(run, small_budget):
    page = sharpened(Page(LINK))
    assert "100 simulated studies of 60" in page.text
    assert "adds no more studies at this setting" in page.text
    expected = table_of(run(f"{COMMAND} --margin 3 --budget 100").out)
    assert_frame_equal(page.download_table("Download the measures"), expected)

    rows = page.download_table("Download every study")
    assert dict(rows.method.value_counts()) == {"ijk-awb-u": 100, "bootstrap-fast": 20}
    plain_mean = rows.se[rows.method == "bootstrap-fast"].mean()
    assert (
        f"standard error of {plain_mean:.4f} for Bootstrap (fast). The table adjusts" in page.text
    )
    rows = rows[rows.method == "ijk-awb-u"]
    mrb = 100 * (np.sqrt(rows.variance.clip(lower=0)).mean() / rows.survival.std() - 1)
    assert f"{abs(mrb):.0f}% too" in page.beside_the_bars("lead")["IJK-AWB-U"][0]

    se = np.sqrt(rows.variance.clip(lower=0))
    assert page.traces("ses")["IJK-AWB-U"]["median"] == pytest.approx([se.median()])
    assert list(page.table("Measure").loc["Simulated studies"]) == ["100", "20"]

    assert "20 simulated studies of 60" in page.set({"Keep adding studies": False}).text


def test_failed_fits_are_counted_among_the_lean_replicates_too(run, small_budget):
    page = sharpened(Page("simulate?n=50&model=logistic&events=0.03&replicates=20"))
    output = run("simulate --n 50 --model logistic --events 0.03 --replicates 100")
    failed = table_of(output.out).set_index(["method", "measure"]).estimate["logistic", "failed"]
    assert f"could not be fitted in {100 * failed:.0f} of 100 simulated studies" in page.text


def test_a_sweep_is_sharpened_too(run, small_budget):
    page = sharpened(Page(f"{LINK}&sweep=shape=1,2"))
    assert "20 simulated studies for each value, and up to 80 more" in page.text
    expected = table_of(run(f"{COMMAND} --sweep shape=1,2 --margin 3 --budget 100").out)
    expected = without_comparator_or_brier(expected)
    assert_frame_equal(page.download_table("Download the figure's data"), expected)


@pytest.mark.parametrize(
    "move_on",
    [
        lambda page: page.go_to("home"),
        lambda page: page.set({"Keep adding studies": False}),
        lambda page: page.set({"Seed": 1}),
    ],
    ids=["another page", "switched off", "another setting"],
)
def test_sharpening_stops_when_the_visitor_moves_on(monkeypatch, move_on):
    monkeypatch.setattr(sharpening, "DEFAULT_MARGIN", 0.1)
    page = Page(LINK)
    assert re.search(r"Adding more studies, .* to ±0.1 points .* to [\d,]+", page.text)
    job = page.app.session_state["tasks"]["sharpening"].job
    assert job.is_optional and not QUEUE.busy_visitors()
    move_on(page)
    assert job.abandoned
    page.go_to("home")
