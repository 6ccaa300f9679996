import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from ipcwvar.curves.coxtime import neural_extra_installed
from tests.browser.driver import visiting
from tests.cohort.layouts import LAYOUTS, patients
from tests.samples import as_csv, clean_table

T = clean_table(150)
CLIPPED_FIGURES = """() => [...document.querySelectorAll(".js-plotly-plot")].filter(
    plot => plot.querySelector(".main-svg").width.baseVal.value > plot.clientWidth + 1
).length"""


def intervals(visit):
    return pd.read_csv(io.BytesIO(visit.download("Download CSV")), dtype={"id": str})


def test_gbsg2_is_uploaded_and_686_intervals_come_back(visit, gbsg2):
    visit.open("patients").upload("trial.csv", as_csv(gbsg2)).sees("trial.csv, 686 rows")
    table = intervals(visit)
    assert (
        len(table) == 686
        and ((table.lower < table.survival) & (table.survival < table.upper)).all()
    )
    assert set(table.method) == {"blend"}
    three = visit.tab("Three patients").figure()
    assert "IJK-AWB-U" in three and "Blend" in three
    visit.tab("Cohort")

    visit.type("Horizon (τ)", 3650).sees("the longest follow-up is 2,659")
    visit.type("Horizon (τ)", 1095).settle().choose("Follow-up time", "tgrade").sees(
        "is not a number"
    )
    visit.choose("Follow-up time", "time").go_to("Curves").sees("trial.csv, 686 rows")
    pd.testing.assert_frame_equal(intervals(visit.go_to("Patients")), table)
    assert "trial" not in visit.page.url


def test_a_german_export_goes_through_to_the_report(visit, browser, tmp_path):
    export = T.assign(status=T.status + 1).rename(columns={"time": "Überlebenszeit"})
    visit.open("patients").upload(
        "export.csv", as_csv(export, "cp1252", sep=";", decimal=",", lineterminator="\r\n")
    )
    reading = f"'1' = censored ({150 - T.status.sum()}), '2' = event ({T.status.sum()})"
    visit.sees(reading)
    visit.sees("The data speak for the present reading")
    assert list(intervals(visit).id) == list(T.id)
    assert visit.download("Download xlsx").startswith(b"PK")
    (tmp_path / "report.html").write_bytes(visit.download("Download report"))
    visit.sees("Over 150 patients")
    with visiting(browser, tmp_path.as_uri(), offline=True) as reader:
        reader.open("report.html")
        expect(reader.page.locator(".js-plotly-plot")).to_have_count(15)
        for text in (
            reading,
            "windows-1252",
            "'größe'",
            "not a medical device",
            "ipcwvar predict export.csv",
        ):
            expect(reader.page.locator("body")).to_contain_text(text)
        assert len(reader.requests) == 1
        assert reader.page.evaluate(CLIPPED_FIGURES) == 0


def test_what_is_ambiguous_is_asked_and_a_control_settles_it(visit):
    table = T.drop(columns=["time", "status"]).assign(
        start="01/02/2015",
        end=[f"{1 + row % 12:02d}/{1 + row % 11:02d}/{2016 + row % 5}" for row in T.index],
        censored=1 - T.status,
    )
    visit.open("patients").upload("dates.csv", as_csv(table)).sees(
        "may have the day or the month first"
    )
    visit.unfold("Reading the file")
    visit.choose("Date order", "Day first").sees("may mean censored")
    visit.choose("Values that mean the event", "0").sees(f"'0' = event ({T.status.sum()})")
    visit.sees("Over 150 patients")


def test_a_users_text_stays_text(visit):
    name = "<img src=x> **b** ![i](http://127.0.0.1:9/i) :red[r] $x$ www.example.org :smile:"
    table = T.assign(
        **{name: np.where(T.age > 50, "<b>old</b>", "<a href='x'>young</a>"), "constant " + name: 1}
    )
    visit.open("patients").upload("**file**.csv", as_csv(table)).sees("**file**.csv")
    visit.tab("One patient")
    main = visit.page.get_by_test_id("stMain")
    assert name in main.inner_text().replace("\u2060", "")
    expect(main.locator("img, a[href], .katex")).to_have_count(0)
    visit.go_to("Curves").choose("Compare groups by", name)
    expect(main.locator(".legendtext").first).to_have_text("<a href='x'>young</a>")
    expect(main.locator("img, a, .katex").filter(visible=True)).to_have_count(0)


def test_the_checks_of_the_patients_page(visit):
    visit.open("patients").type("Risk threshold (%)", 35)
    visit.sees("the data do not decide")
    visit.tab("What drives risk").sees("'pnodes' moves the predictions most")
    visit.tab("Data checks").sees("Effective sample size")
    assert "At risk" in visit.figure()
    visit.tab("Quality").sees("better than Kaplan-Meier's")
    visit.tab("Compare models").sees("this patient's survival at 3 years run from")
    visit.tab("Coverage on my data").type("Simulated cohorts", 10).settle()
    visit.click("Check coverage on my data").sees("holds the true probability")
    visit.sees("From 10 cohorts")
    visit.settle().type("Simulated cohorts", 1000).settle().click("Check coverage on my data")
    visit.click("Stop").sees("Stopped.")
    visit.settle().type("Simulated cohorts", 12).settle().click("Check coverage on my data")
    visit.sees("From 12 cohorts")
    new = b"horTh,age,menostat,tsize,tgrade,pnodes,progrec,estrec\nno,50,Pre,20,IV,3,10,10\n"
    visit.settle().tab("New patients").upload("new.csv", new, "stMain").sees(
        "new.csv: Over 1 patient"
    )
    visit.has_no_error()


def test_the_thesiss_analysis_and_the_views_of_trees(visit):
    visit.open("patients").page.get_by_text("The thesis's analysis").click()
    visit.sees("interval (IJK-AWB-U)")
    visit.sees("--preset published")
    visit.settle().unfold("Model")
    visit.choose("Preset", "Recommended").choose("Interval method", "IJK-stable")
    visit.click("Grow 3,000 trees").sees("Grow 6,000 trees")
    visit.settle().tab("Three patients").choose("Patient", "3")
    assert "Your choice" in visit.page.locator(".js-plotly-plot").inner_text()
    visit.tab("One patient").unfold("Which training patients")
    expect(visit.settle().page.get_by_test_id("stDataFrame")).to_contain_text("Effect on survival")
    visit.type("age", 130).sees("'age' is outside the training range")
    visit.has_no_error()


def test_a_model_is_built_explained_saved_opened_and_validated(visit, browser, server, tmp_path):
    table = patients(n=500).rename(columns={"time": "days"})
    visit.open("patients").upload("first.csv", as_csv(table[:300]))
    visit.choose("Further horizons", "1 year").type("Horizon (τ)", 1095).settle()
    found = intervals(visit)
    first = found[:2]
    grid = visit.page.get_by_test_id("stDataFrame").last
    grid.hover()
    visit.settle()  # it takes clicks only once it has been drawn
    grid.click(position={"x": 150, "y": 52})
    for row, horizon in zip(first.itertuples(), ("1 year", "3 years"), strict=True):
        visit.sees(f"event-free at {horizon} is {row.survival:.0%} (95% interval {row.lower:.0%}")
    before = visit.settle().figure(1)
    assert visit.type("age", 41).settle().figure(1) != before
    (tmp_path / "patient.html").write_bytes(visit.download("Download a page to print"))

    plot = visit.tab("Cohort").page.locator(".js-plotly-plot .point").first
    plot.scroll_into_view_if_needed()
    plot.click(force=True)
    visit.sees(f"event-free at 3 years is {found.survival.min():.0%}")
    model = visit.settle().tab("Cohort").download("Download the model")

    with visiting(browser, server.url) as later:
        later.open("patients").upload("model.ipcwvar", model).sees("fitted to 300 patients")
        later.sees("Of 100 such patients")
        later.tab("Validate").upload("second.csv", as_csv(table[300:]), "stMain")
        later.sees("How the cohorts differ")
        measures = pd.read_csv(io.BytesIO(later.download("Download the measures")))
        assert {"brier", "auc"} <= set(measures.measure) and set(measures.horizon) == {365, 1095}
        later.upload("broken.ipcwvar", model[:5000]).sees("not a saved model, or it is damaged")
    with visiting(browser, tmp_path.as_uri(), offline=True) as reader:
        printed = reader.open("patient.html").page.pdf(format="Letter")
        assert len(re.findall(rb"/Type\s*/Page\b", printed)) == 1


@pytest.mark.parametrize(
    ("name", "click"),
    [
        ("endpoints", "Analyse 'OS'"),
        ("periods", "Merge each patient's rows"),
        ("visits", "Merge each patient's rows"),
        ("0 is dead", "Take '0' as the event"),
        ("1 is dead", "Take '1' as the event"),
        ("two times", None),
        ("sav", None),
    ],
)
def test_an_export_is_mended_by_clicks_alone(visit, name, click):
    table, ending = patients(), "sav" if name == "sav" else "csv"
    visit.open("patients").upload(f"export.{ending}", LAYOUTS[name].content(table))
    if click:
        expect(visit.page.locator(".js-plotly-plot")).to_have_count(0)
        visit.click(click).settle()
    visit.sees(f"{table.event.sum()} of 240")
    visit.sees("Over 240 patients")
    visit.sees("ipcwvar predict export")
    visit.has_no_error()


def test_boosting_shows_its_cost_and_offers_a_grouped_jackknife(visit):
    visit.open("patients").unfold("Model")
    visit.choose("Model", "Gradient boosting").sees("refits the model 2,228 times")
    visit.click("Use a grouped jackknife").sees("refits the model 150 times")
    visit.page.get_by_role("button", name="Run", exact=True).click()
    visit.sees("grouped jackknife, 30 groups")


def test_curves_download_as_csv(visit):
    visit.open("curves").sees("64.3%")
    visit.choose("Compare groups by", "horTh")
    groups = pd.read_csv(io.BytesIO(visit.download("Download the cohort's curves")))
    assert set(groups.group) == {"no", "yes"} and (groups.band_lower <= groups.lower).all()
    blend = pd.read_csv(io.BytesIO(visit.download("Download the patient's curve")))
    on_patients = intervals(visit.go_to("Patients")).set_index("id").loc[str(blend.patient[0])]
    for name in ("survival", "lower", "upper"):
        assert blend[name].iloc[-1] == pytest.approx(on_patients[name], rel=1e-6)
    visit.go_to("Curves")
    for model in ("Bagged trees", "Weibull AFT", *["CoxTime network"] * neural_extra_installed()):
        curve = pd.read_csv(
            io.BytesIO(visit.choose("Model", model).download("Download the patient's curve"))
        )
        assert curve.survival.is_monotonic_decreasing and {"ks_lower", "proportional_upper"} <= set(
            curve
        )
    under_kaplan_meier = visit.choose("Model", "Bagged trees").figure(1)
    assert visit.choose("Censoring weights", "Cox model").figure(1) != under_kaplan_meier
    visit.has_no_error()
