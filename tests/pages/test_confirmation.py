"""After an upload, the page says how it reads the outcome, and waits for a click."""

import numpy as np
import pandas as pd
import pytest

from ipcwvar.cohort.guesses import guess_columns
from ipcwvar.tables.reading import read_table
from ipcwvar.ui.upload.confirmation import CONFIRM
from tests.cohort.layouts import with_relapse
from tests.cohort.test_misreadings import BASE, T
from tests.pages.reader import Page
from tests.samples import as_csv


def uploaded(table, page="patients"):
    return Page(page).upload("Upload your own", "mine.csv", as_csv(table), confirm=False)


@pytest.mark.parametrize("name", ["patients", "curves"])
def test_the_reading_comes_before_any_result_and_one_click_confirms_it(name):
    born = T.start - pd.to_timedelta(365 * T.age, "D")
    table = BASE.assign(enrolled=T.start, last_visit=T.end, dob=born, dead=T.event)
    page = uploaded(table, name)
    assert (
        f"Follow-up runs from 'enrolled' to 'last_visit': {T.time.median() / 365.25:.1f} years at"
        f" the median. The event is 'dead' = 1, for {T.event.sum()} of {len(T)}."
    ) in page.text
    shown = page.table("Read as")
    patients = T.iloc[shown.Row.astype(int) - 1]
    assert set(patients.event) == {0, 1} and len(patients) == 3
    assert shown["Read as"].tolist() == [
        f"{'Event' if event else 'Censored'} at {time:,} days"
        for time, event in zip(patients.time, patients.event, strict=True)
    ]
    assert not page.has_figure
    assert page.click(CONFIRM).has_figure
    assert page.set({"Landmark": 100.0}).has_figure  # which is no other reading


def test_another_status_asks_again_for_its_time():
    table = with_relapse(T.drop(columns=["start", "end"])).rename(
        columns={"time": "dtime", "event": "death"}
    )
    page = uploaded(table).click(CONFIRM).unfold("died").set({"Role of recur": "event"})
    assert "The status is now 'recur'. Is 'dtime' the time of that event too?" in page.text
    assert not page.has_figure
    assert "Follow-up is 'rtime'" in page.click("No, its time is 'rtime'").text
    assert "Set aside: another record of an outcome" in page.line_of("death")[-1]
    assert page.click(CONFIRM).has_figure


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"time": T.time}, "No column's name says whether the event happened"),
        ({"time": T.time, "status": np.nan}, "'status' is empty"),
        ({"time": T.time, "hormone_status": T.event}, "whether the event happened"),
        ({"dialysis_months": T.time, "dead": T.event}, "how long each patient was followed"),
        ({"Geburtsdatum": T.start, "letzter Kontakt": T.end, "tot": T.event}, "“Start date”"),
    ],
)
def test_a_role_that_no_name_tells_stays_empty_and_is_asked_for(columns, said):
    page = uploaded(BASE.assign(**columns))
    assert said in page.text and not page.has_figure


def test_a_column_that_loses_its_role_is_checked_like_any_other():
    weight = np.where(T.event, 1, 7.5)
    page = uploaded(BASE.assign(time=T.time, rel=T.event, sampling_weight=weight))
    page.set({"Role of sampling_weight": "event"}).set({"Role of rel": "event"})
    page.click("Take '1' as the event")
    assert "'sampling_weight' looks like a sampling weight" in page.text


def test_a_time_in_mixed_units_is_found_by_its_name():
    time = [f"{days} days" if days < 90 else f"{days // 30} months" for days in T.time]
    guess = guess_columns(read_table(as_csv(BASE.assign(time=time, status=T.event))))
    assert guess.roles == {"time": "time", "status": "event"}


@pytest.mark.parametrize("spellings", [("Yes", "No"), ("Yes (1)", "No (0)"), ("TRUE", "FALSE")])
def test_a_second_table_may_spell_a_flag_as_the_form_does(spellings):
    table = BASE.assign(old=1 * (T.age > 65), time=T.time, dead=T.event).drop(columns="age")
    page = uploaded(table).click(CONFIRM).open_tab("New patients")
    new = pd.DataFrame({"sex": "F", "old": ["1", "0", *spellings]})
    scored = page.upload("New patients", "new.csv", as_csv(new)).download_table("Download CSV")
    assert scored.survival[2:].tolist() == scored.survival[:2].tolist()
    assert scored.survival[0] < scored.survival[1] and scored.note.isna().all()
