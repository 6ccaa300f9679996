import io

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from ipcwvar.curves.coxtime import neural_extra_installed
from tests.browser.driver import visiting
from tests.samples import as_csv, clean_table

T = clean_table(150)


def intervals(visit):
    return pd.read_csv(io.BytesIO(visit.download("Download CSV")), dtype={"id": str})


def test_gbsg2_is_uploaded_and_686_intervals_come_back(visit, gbsg2):
    visit.open("patients").upload("trial.csv", as_csv(gbsg2)).sees("trial.csv, 686 rows")
    table = intervals(visit)
    assert (
        len(table) == 686
        and ((table.lower < table.survival) & (table.survival < table.upper)).all()
    )
    assert "IJK-AWB-U" in visit.figure(1)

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
    assert list(intervals(visit).id) == list(T.id)
    assert visit.download("Download xlsx").startswith(b"PK")
    (tmp_path / "report.html").write_bytes(visit.download("Download report"))
    visit.sees("Over 150 patients")
    with visiting(browser, tmp_path.as_uri(), offline=True) as reader:
        reader.open("report.html")
        expect(reader.page.locator(".js-plotly-plot")).to_have_count(5)
        for text in (
            reading,
            "windows-1252",
            "'größe'",
            "not a medical device",
            "ipcwvar predict export.csv",
        ):
            expect(reader.page.locator("body")).to_contain_text(text)
        assert len(reader.requests) == 1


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
    visit.click("New patients", "tab").settle()
    main = visit.page.get_by_test_id("stMain")
    assert name in main.inner_text().replace("\u2060", "")
    expect(main.locator("img, a[href], .katex")).to_have_count(0)
    visit.go_to("Curves").choose("Compare groups by", name)
    expect(main.locator(".legendtext").first).to_have_text("<a href='x'>young</a>")
    expect(main.locator("img, a, .katex").filter(visible=True)).to_have_count(0)


def test_the_further_views_of_the_patients_page(visit):
    visit.open("patients").choose("Patient", "3")
    assert "Your choice" in visit.page.locator(".js-plotly-plot").nth(1).inner_text()
    visit.unfold("Which training patients")
    visit.sees("ID 3: horTh yes, age 58")
    visit.click("Quality", "tab").sees("better than Kaplan-Meier's")
    visit.click("Compare models", "tab").sees("this patient's survival at 1,095 run from")
    visit.click("Coverage on my data", "tab").settle().type("Simulated cohorts", 10).settle()
    visit.click("Check coverage on my data").sees("holds the true probability")
    visit.sees("From 10 cohorts")
    visit.settle().type("Simulated cohorts", 1000).settle().click("Check coverage on my data")
    visit.click("Stop").sees("Stopped.")
    visit.settle().type("Simulated cohorts", 12).settle().click("Check coverage on my data")
    visit.sees("From 12 cohorts")
    visit.settle().click("New patients", "tab").settle().type("age", 130).sees(
        "'age' is outside the training range"
    )
    visit.page.get_by_text("A file", exact=True).click()
    new = b"horTh,age,menostat,tsize,tgrade,pnodes,progrec,estrec\nno,50,Pre,20,IV,3,10,10\n"
    visit.settle().upload("new.csv", new, "stMain").sees("new.csv: Over 1 patient")
    visit.click("Grow 3,000 trees").sees("Grow 6,000 trees")
    visit.settle().choose("Interval method", "IJK-AWB-U").sees("interval (IJK-AWB-U)")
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
    for model in ("Bagged trees", "Weibull AFT", *["CoxTime network"] * neural_extra_installed()):
        curve = pd.read_csv(
            io.BytesIO(visit.choose("Model", model).download("Download the patient's curve"))
        )
        assert curve.survival.is_monotonic_decreasing and {"ks_lower", "proportional_upper"} <= set(
            curve
        )
    visit.has_no_error()
