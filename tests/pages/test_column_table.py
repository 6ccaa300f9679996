"""The table of columns, and the tab for a second table."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT
from ipcwvar.ui.upload.column_roles import ID_AND_CLUSTER
from tests.pages.reader import Page
from tests.pages.registry import registry
from tests.pages.trial import censoring_weights
from tests.samples import as_csv

REGISTRY = registry(200).drop(columns="sampling_weight")
TWO_STATUSES = REGISTRY.assign(status=(REGISTRY.status == 1) * 1)


def page_with(table, name="patients", **options):
    return Page(name, **options).upload("Upload your own", "registry.csv", as_csv(table))


def is_open(page):
    return any(menu.label.startswith("Role of") for menu in page.app.selectbox)


def test_each_line_says_what_its_column_holds_and_predicts():
    page = page_with(TWO_STATUSES, "curves").set({"Horizon": 730.0})
    weights = censoring_weights(TWO_STATUSES, 730)
    auc = roc_auc_score(TWO_STATUSES.days <= 730, TWO_STATUSES.marker, sample_weight=weights)
    assert page.line_of("marker")[1:] == (
        ":gray[none]",
        "Covariate",
        f"AUC {auc:.2f} :gray[as a number]",
    )
    assert page.line_of("stage")[1] == f"{TWO_STATUSES.stage.isna().mean():.0%}"
    assert page.line_of("days")[2] == "Follow-up time"
    assert page.line_of("registry") == (
        ":gray[North]",
        ":gray[none]",
        "Not used",
        ":gray[Set aside: constant]",
    )
    assert "2 categories" in page.set({"Role of smoker": "categorical"}).line_of("smoker")[3]

    assert "'marker' predicts the most" in page.text
    assert not is_open(page.click("Yes, known at the start"))
    assert f"{TWO_STATUSES.status.sum()} of 200 had the event" in page.text


def test_no_result_is_shown_until_every_status_value_has_a_meaning():
    page = page_with(REGISTRY, "curves")
    counts = REGISTRY.status.value_counts()
    assert page.control(f"Status '2' ({counts[2]} rows)").value is None
    assert not page.set({"Status '2'": EVENT}).set({"Status '0'": CENSORED}).has_figure
    assert f"{counts[2]} of 200 had the event" in page.set({"Status '1'": COMPETING}).confirm().text
    assert page.has_figure

    page.unfold("had the event")
    assert not page.set({"Status '2'": COMPETING}).has_figure  # no value is the event
    assert f"{counts[1]} of 200 had the event" in page.set({"Status '1'": EVENT}).confirm().text


def test_one_click_censors_the_status_values_that_have_no_meaning_yet():
    table = REGISTRY.assign(status=np.resize([0, 1, 1, 2, 3, 4], len(REGISTRY)))
    page = page_with(table, "curves")
    page.set({"Status '1'": EVENT}).set({"Status '3'": COMPETING}).click("The rest are censored")
    assert f"{np.sum(table.status == 1)} of 200 had the event" in page.confirm().text
    page.unfold("had the event")
    meanings = [page.control(f"Status '{value}'").value for value in range(5)]
    assert meanings == [CENSORED, EVENT, CENSORED, COMPETING, CENSORED]


def test_one_column_can_be_both_the_id_and_the_cluster():
    two_rows_each = TWO_STATUSES.assign(id=np.repeat(TWO_STATUSES.id[:100].to_numpy(), 2))
    page = page_with(two_rows_each.drop(columns="marker"), may_refuse=True)
    page.set({"Role of id": ID_AND_CLUSTER})
    assert "--id id" in page.text
    assert "--cluster id" in page.text


def test_a_column_that_was_set_aside_can_be_used_and_a_wide_table_is_searched():
    noise = {
        f"gene {number}": np.random.default_rng(number).normal(size=200) for number in range(30)
    }
    table = TWO_STATUSES.assign(**noise, months=TWO_STATUSES.days / 30 + 0.01)
    page = page_with(table, "curves")
    assert page.line_of("months")[2:] == ("Not used", ":gray[Set aside: another time of follow-up]")
    assert sum(menu.label.startswith("Role of") for menu in page.app.selectbox) == 25
    assert page.set({"Find a column": "GENE 29"}).line_of("gene 29")[2] == "Covariate"
    page.set({"Find a column": "months"}).set({"Role of months": "covariates"})
    assert page.line_of("months")[2] == "Covariate"
    assert "'months'" in page.app.warning[0].value.replace("\\", "")


@pytest.fixture(scope="module")
def patients_page():
    return page_with(TWO_STATUSES)


def test_one_patients_form_has_a_choice_for_a_flag_and_a_short_number(patients_page):
    page = patients_page.open_tab("One patient")
    assert page.control("smoker").options == ["No (0)", "Yes (1)"]
    age = page.control("age")
    assert len(age.proto.format % age.value) <= len("51.07") < len(str(age.value))
    before = page.traces("outlook")["Estimate"]["y"][-1]
    page.set({"smoker": 1 - page.control("smoker").value})
    assert page.traces("outlook")["Estimate"]["y"][-1] != before


@pytest.mark.parametrize(
    ("edit", "is_validated"),
    [
        (lambda table: table, True),
        (lambda table: table.rename(columns={"days": "os_time", "status": "death"}), True),
        (lambda table: table.drop(columns=["days", "status"]), False),
        (lambda table: table.assign(days=None, status=None), False),
    ],
    ids=["outcomes", "under other names", "none", "empty"],
)
def test_a_second_table_is_validated_if_it_has_outcomes(patients_page, edit, is_validated):
    other = registry(150)
    other = edit(other.assign(status=(other.status == 1) * 1).drop(columns="sampling_weight"))
    page = patients_page.open_tab("New patients").upload("New patients", "b.csv", as_csv(other))
    assert ("the Brier score is" in page.text) == is_validated
    assert "b.csv: Over 150 patients" in page.text
    page.click("Remove the new patients")


def test_a_change_of_role_can_be_undone_without_a_trace():
    table = TWO_STATUSES.assign(months=TWO_STATUSES.days / 30 + 0.01, serial=range(200))
    page = page_with(table, "curves", may_refuse=True)
    assert "Covariate" not in page.control("Role of registry").options  # it is constant
    page.set({"Role of months": "covariates"})
    assert page.line_of("serial")[3] == ":gray[Set aside: an identifier]"
    assert not page.set({"Role of months": "exclude"}).app.warning

    page.set({"Status '1'": CENSORED}).set({"Status '0'": EVENT}).confirm().unfold("had the event")
    page.set({"Role of status": "exclude"}).set({"Role of status": "event"})
    assert f"{np.sum(table.status == 0)} of 200 had the event" in page.text

    assert "Now choose the column that is the “End date”" in page.set({"Role of age": "start"}).text
    assert page.line_of("days")[2] != "Follow-up time"
