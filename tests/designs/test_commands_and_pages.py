"""What the commands, the report and the pages show of each design."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.commands import table_of
from tests.designs.studies import PLAIN, cohort, kaplan_meier, with_every_design
from tests.pages.reader import Page
from tests.report.reading import read_report
from tests.samples import as_csv

TABLE = with_every_design(cohort(120))
REPEATED = TABLE.loc[TABLE.index.repeat(TABLE.freq)]
QUICK = f"{PLAIN} --covariates age,sex --trees 20"
CONDITION = "(if event-free at 1 year)"


@pytest.fixture
def predict(run, tmp_path):
    def predict(flags, table=TABLE, code=0):
        (tmp_path / "data.csv").write_bytes(as_csv(table))
        return run(f"predict data.csv {QUICK} {flags}", code)

    return predict


@pytest.mark.parametrize("model", ["blend", "logistic"])
def test_a_count_gives_what_the_repeated_rows_would(predict, model):
    counted = predict(f"--count freq --quality --model {model}")
    repeated = predict(f"--quality --model {model}", REPEATED)
    first_copies = table_of(repeated.out)[~REPEATED.index.duplicated()].drop(columns="id")
    pd.testing.assert_frame_equal(
        table_of(counted.out).drop(columns="id"), first_copies.reset_index(drop=True)
    )

    def figures(said):
        starts = ("Cohort:", "Event", "Patients", "Out of sample", "Calibration")
        return [line for line in said.splitlines() if line.startswith(starts)]

    assert "Over 240 patients" in counted.err
    assert figures(counted.err) == figures(repeated.err)
    assert f"Event-free at the horizon: {kaplan_meier(REPEATED):.1%}" in counted.err


def test_all_designs_reach_the_report_its_command_and_a_saved_model(predict, run, tmp_path):
    flags = "--weight sampling_weight --count freq --cluster family --entry entered --landmark 365"
    output = predict(f"{flags} --model blend --report report.html --save model.ipcwvar")
    fitted = REPEATED[REPEATED.days > 365]
    survival = kaplan_meier(fitted, weights=fitted.sampling_weight, entry=fitted.entered + 1e-6)
    assert f"Event-free at the horizon {CONDITION}: {survival:.1%}" in output.err
    assert "in clusters that the model has not seen" in output.err
    notes = table_of(output.out).note.fillna("")
    assert (notes.str.contains("ends by the landmark") == (TABLE.days <= 365)).all()

    report = read_report((tmp_path / "report.html").read_text())
    for section in report.values():
        for text in section.paragraphs:
            assert not re.search(rf"(at|by) 3 years(?! {re.escape(CONDITION)})", text), text
        for figure in section.figures:
            titles = f"{figure.layout.xaxis.title.text} {figure.layout.yaxis.title.text}"
            assert CONDITION in titles or not re.search("free|risk|Survival|Share", titles), titles
    covariates = dict(report["Data summary"].tables[-1])
    mean_age = np.average(fitted.age, weights=fitted.sampling_weight)
    assert covariates["age, mean (SD)"].startswith(f"{mean_age:.1f}")
    methods = report["Methods"].paragraphs[0]
    assert all(name in methods for name in ("'sampling_weight'", "'freq'", "'family'", "1 year"))
    repeated = run(report["Repeat this run"].paragraphs[-1].removeprefix("ipcwvar "))
    assert repeated.out == predict(f"{flags} --model blend --in-sample").out

    assert CONDITION in run("score model.ipcwvar data.csv").err
    validation = run("validate model.ipcwvar data.csv")
    assert re.search(rf"{re.escape(CONDITION)} +{survival:.1%} +{survival:.1%}", validation.err)

    in_weeks = TABLE.assign(weeks=TABLE.days / 7, entered=TABLE.entered / 7).drop(columns="days")
    (tmp_path / "weeks.csv").write_bytes(as_csv(in_weeks))
    converted = run("validate model.ipcwvar weeks.csv --time weeks")
    pd.testing.assert_frame_equal(table_of(converted.out), table_of(validation.out))

    (tmp_path / "bare.csv").write_bytes(as_csv(TABLE.rename(columns={"sampling_weight": "ipw"})))
    said = run("validate model.ipcwvar bare.csv").err
    assert "had 'sampling_weight' as the sampling weight, but this one is checked without" in said
    assert "--weight ipw" in said


def test_scoring_visits_with_a_model_of_merged_rows_is_warned_of(predict, run):
    visits = pd.concat([TABLE.assign(id=TABLE.index, day=day) for day in (0, 30)])
    predict("--id id --merge-rows --save model.ipcwvar", visits)
    assert "'id' has 120 patients in 240 rows" in run("score model.ipcwvar data.csv").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--weight sampling_weight --model weibull", "sampling weights.*--model blend"),
        ("--cluster family --model trees", "cannot allow for clusters.*--model blend"),
        ("--landmark 1095", "The landmark, 1,095 days, is not before the horizon"),
        ("--landmark=-3", "a time of at least 0"),
    ],
)
def test_a_command_refuses_what_it_cannot_honour(predict, flags, message):
    assert re.search(message, predict(flags, code=2).err)


def test_on_the_pages_a_weight_is_asked_about_and_every_view_honours_or_refuses_it():
    table = TABLE[["age", "sex", "days", "status", "sampling_weight"]]
    page = Page("patients", may_refuse=True).upload("Upload your own", "data.csv", as_csv(table))
    assert not page.has_figure
    page.click("Take 'sampling_weight' as a sampling weight")
    page.set({"Horizon": 1095.0, "Landmark": 365.0})
    fitted = table[table.days > 365]
    survival = kaplan_meier(fitted, weights=fitted.sampling_weight)
    assert page.figure("caterpillar")["layout"]["shapes"][0]["y0"] == pytest.approx(survival)
    assert "--landmark 365 --weight sampling_weight" in page.text

    assert f"3 years {CONDITION} is" in page.open_tab("One patient").text
    assert page.traces("outlook")["Estimate"]["x"][0] == pytest.approx(1, abs=0.001)
    assert list(page.open_tab("Three patients").traces("three 0")) == ["Blend"]
    assert f"{CONDITION}: {survival:.1%}" in page.open_tab("Data checks").text
    page.open_tab("Quality").open_tab("Compare models")
    assert "cannot allow for sampling weights" in page.text
    assert "sampling weights cannot be simulated" in page.text
    assert not page.app.error

    assert f"{CONDITION}, {survival:.1%} are event-free" in page.go_to("curves").text
    assert "cannot allow for sampling weights" in page.set({"Model": "weibull"}).text
    curve = page.unfold("had the event").set({"Role of sampling_weight": "exclude"})
    curve = curve.download_table("Download the patient's curve")
    assert 365 < curve.time.min() < 400 and curve.survival[0] > 0.97
