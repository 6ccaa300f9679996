"""The Patients and Curves pages, in what takes a browser. tests/pages/ has the rest."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driver import visiting
from tests.cohort.layouts import LAYOUTS, patients
from tests.pages.registry import cumulative_incidence, registry
from tests.samples import as_csv, clean_table

COHORT = clean_table(150)
CLIPPED_FIGURES = """() => [...document.querySelectorAll(".js-plotly-plot")].filter(
    plot => plot.querySelector(".main-svg").width.baseVal.value > plot.clientWidth + 1
).length"""


def intervals(visit):
    return visit.download_table("Download CSV")


def test_gbsg2_is_uploaded_and_686_intervals_come_back(visit, gbsg2):
    visit.open("patients").upload("trial.csv", as_csv(gbsg2)).sees("trial.csv, 686 rows")
    table = intervals(visit)
    assert len(table) == 686
    assert ((table.lower < table.survival) & (table.survival < table.upper)).all()
    assert set(table.method) == {"blend"}
    figure = visit.tab("Three patients").figure()
    assert "IJK-AWB-U" in figure
    assert "Blend" in figure
    visit.tab("Cohort")

    visit.type("Horizon (τ)", 3650).sees("the longest follow-up is 2,659")
    visit.type("Horizon (τ)", 1095).settle()
    visit.show_columns()
    visit.choose("Role of tgrade", "Follow-up time").sees("is not a number")
    visit.choose("Role of time", "Follow-up time").type("Horizon (τ)", 1095).show_columns()
    visit.choose("Role of tgrade", "Covariate")
    visit.go_to("Curves").sees("trial.csv, 686 rows")
    pd.testing.assert_frame_equal(intervals(visit.go_to("Patients")), table)
    assert "trial" not in visit.page.url


def test_a_german_export_goes_through_to_the_report(visit, browser, tmp_path):
    export = COHORT.assign(status=COHORT.status + 1).rename(columns={"time": "Überlebenszeit"})
    content = as_csv(export, "cp1252", sep=";", decimal=",", lineterminator="\r\n")
    visit.open("patients").upload("export.csv", content)
    reading = f"'1' = censored ({150 - COHORT.status.sum()}), '2' = event ({COHORT.status.sum()})"
    visit.show_columns().sees(reading)
    visit.sees("The data speak for the present reading")
    assert list(intervals(visit).id) == list(COHORT.id)
    assert visit.download("Download xlsx").startswith(b"PK")
    (tmp_path / "report.html").write_bytes(visit.download("Download report"))
    visit.sees("Over 150 patients")
    with visiting(browser, tmp_path.as_uri(), offline=True) as reader:
        reader.open("report.html")
        expect(reader.figures).to_have_count(17)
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


def test_a_users_text_stays_text(visit):
    name = "<img src=x> **b** ![i](http://127.0.0.1:9/i) :red[r] $x$ www.example.org :smile:"
    table = COHORT.assign(
        **{
            name: np.where(COHORT.age > 50, "<b>old</b>", "<a href='x'>young</a>"),
            "constant " + name: 1,
        }
    )
    visit.open("patients").upload("**file**.csv", as_csv(table)).sees("**file**.csv")
    visit.tab("One patient")
    main = visit.main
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
    visit.tab("Compare models").sees("chance of being event-free at 3 years run from")
    visit.click("Like my table").sees("patients like those of Breast cancer")
    assert visit.page.url == f"{visit.url}/simulate"
    visit.click("Stop").sees("Stopped.")
    visit.go_to("Patients")
    new = b"horTh,age,menostat,tsize,tgrade,pnodes,progrec,estrec\nno,50,Pre,20,IV,3,10,10\n"
    visit.settle().tab("New patients").upload("new.csv", new, "stMain")
    visit.sees("new.csv: Over 1 patient")
    visit.has_no_error()


def test_a_model_is_built_explained_saved_opened_and_validated(visit, browser, tmp_path):
    table = patients(n=500).rename(columns={"time": "days"})
    visit.open("patients").upload("first.csv", as_csv(table[:300]))
    visit.choose("Further horizons", "1 year").type("Horizon (τ)", 1095).settle()
    predictions = intervals(visit)
    first_patient = predictions[:2]  # a row for each horizon
    grid = visit.page.get_by_test_id("stDataFrame").last
    grid.hover()
    visit.settle()  # it takes clicks only once it has been drawn
    grid.click(position={"x": 150, "y": 52})
    for row, horizon in zip(first_patient.itertuples(), ("1 year", "3 years"), strict=True):
        visit.sees(f"event-free at {horizon} is {row.survival:.0%} (95% interval {row.lower:.0%}")
    before = visit.settle().figure(1)
    assert visit.type("age", 41).settle().figure(1) != before
    (tmp_path / "patient.html").write_bytes(visit.download("Download a page to print"))

    point = visit.tab("Cohort").page.locator(".js-plotly-plot .point").first
    point.scroll_into_view_if_needed()
    point.click(force=True)
    visit.sees(f"event-free at 3 years is {predictions.survival.min():.0%}")
    model = visit.settle().tab("Cohort").download("Download the model")

    visit.open("patients").sees("Over 686 patients")  # a new session, which starts with the example
    visit.upload("model.ipcwvar", model).sees("fitted to 300 patients")
    visit.sees("Of 100 such patients")
    visit.tab("New patients").upload("second.csv", as_csv(table[300:]), "stMain")
    visit.sees("How the cohorts differ")
    measures = visit.download_table("Download the measures")
    assert {"brier", "auc"} <= set(measures.measure)
    assert set(measures.horizon) == {365, 1095}
    visit.upload("broken.ipcwvar", model[:5000]).sees("not a saved model, or it is damaged")

    with visiting(browser, tmp_path.as_uri(), offline=True) as reader:
        printed = reader.open("patient.html").page.pdf(format="Letter")
        assert len(re.findall(rb"/Type\s*/Page\b", printed)) == 1


def test_a_question_holds_back_the_figures_until_its_remedy_is_clicked(visit):
    visit.open("patients").upload("export.csv", LAYOUTS["endpoints"].content(patients()))
    visit.has_no_figure()
    visit.click("Analyse 'OS'").confirm().sees("Over 240 patients")
    assert visit.figure() != "[]"
    visit.has_no_error()


def test_three_statuses_a_leak_and_a_weight_are_settled_without_the_sidebar(visit):
    table = registry()
    visit.open("patients").upload("registry.csv", as_csv(table))
    visit.sees("What does each value of 'status' mean?")
    visit.has_no_error()
    for value, meaning in enumerate(("Censored", "Event", "Competing event")):
        visit.choose(f"Status '{value}' ({(table.status == value).sum()} rows)", meaning)
    visit.confirm().click("Take 'sampling_weight' as a sampling weight").sees(
        "'marker' predicts the most"
    )
    visit.choose("Role of marker", "Not used").sees(f"Over {len(table)} patients")
    expect(visit.page.get_by_role("combobox", name="Role of marker")).to_have_count(0)

    visit.sees("--tau 730")
    incidence = cumulative_incidence(table, 730)
    assert intervals(visit).survival.mean() == pytest.approx(1 - incidence, abs=0.02)
    visit.sees("--weight sampling_weight")
    visit.sees("--exclude marker")
    visit.tab("Data checks").sees(
        f"Without this event (alive or not) at the horizon: {1 - incidence:.1%}"
    )
    visit.has_no_error()


def test_a_download_right_after_typing_is_of_what_was_typed(visit):
    visit.open("patients")
    for label, text, name in [
        ("Horizon (τ)", "730", "intervals-at-730-days.csv"),
        ("Landmark", "200", "intervals-at-730-days-from-200.csv"),
    ]:
        visit.page.get_by_label(label, exact=True).and_(visit.page.locator("input")).fill(text)
        with visit.page.expect_download() as started:
            visit.click("Download CSV")
        assert started.value.suggested_filename == name
        assert started.value.path().read_bytes() == visit.settle().download("Download CSV")
