"""One known cohort, written in ways that invite a misreading.

Each way gives the cohort, or else a question that names its cause. A question's first remedy then
gives the cohort, where there is one.
"""

import re
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Severity
from ipcwvar.models.catalogue import build_model
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import read_table
from tests.cohort.layouts import TAU, patients
from tests.samples import as_csv, as_xlsx

READ_OPTIONS = {option.name for option in fields(ReadOptions)}


def dated(seed=0, n=240):
    table = patients(seed, n)
    days = np.random.default_rng(seed).integers(0, 2500, n)
    start = pd.Timestamp("2008-01-01") + pd.to_timedelta(days, "D")
    return table.assign(start=start, end=start + pd.to_timedelta(table.time, "D"))


T = dated()
BASE = T[["age", "sex"]]
DIED = T.event == 1


class Result(NamedTuple):
    survival: float | None  # as the summary shows it; None if the table is refused
    question: Finding | None
    analysis: Analysis | None


def read(content, tau=TAU, **settings):
    """Return what a command or a page would make of a file, short of the fit."""
    content = content if isinstance(content, bytes) else as_csv(content)
    options = {name: settings.pop(name) for name in READ_OPTIONS & set(settings)}
    try:
        cohort = read_cohort(read_table(content, ReadOptions(**options)), Columns(**settings))
        analysis = Analysis.of(cohort, Settings(tau, build_model("hazard", {})))
    except InputError as error:
        return Result(None, error.finding, None)
    questions = [finding for finding in analysis.findings if finding.severity == Severity.QUESTION]
    shown = analysis.summary.figures["Event-free at the horizon"]
    return Result(float(shown.rstrip("%")), next(iter(questions), None), analysis)


def kaplan_meier(time, event, tau):
    return pytest.approx(100 * KaplanMeierFitter().fit(time, event).predict(tau), abs=0.0501)


RIGHT = kaplan_meier(T.time, T.event, TAU)
PLAIN = {"time": "days", "event": "dead"}
DATES = {"start": "start", "end": "end", "event": "dead"}


def with_times(times, **columns):
    return BASE.assign(days=times, dead=T.event).assign(**columns)


def with_dates(form, table=T):
    return BASE.assign(
        start=table.start.dt.strftime(form), end=table.end.dt.strftime(form), dead=T.event
    )


def with_labels(dead, alive):
    return with_times(T.time, dead=np.where(DIED, dead, alive))


def with_thousands(mark):
    return with_times([f"{time:,}".replace(",", mark) for time in T.time])


def in_spaces(**options):
    return BASE.assign(days=T.time, dead=T.event).to_csv(sep=" ", quoting=2, **options).encode()


ORDINARY = {
    "spaces": (in_spaces(index=False), PLAIN),
    "spaces, with row names": (
        re.sub(rb"(?m)^(\d+) ", rb'"r\1" ', in_spaces()).removeprefix(b'"" '),
        PLAIN,
    ),
    "thousands with commas": (with_thousands(","), PLAIN),
    "thousands with points": (as_csv(with_thousands("."), sep=";"), PLAIN),
    "durations of pandas": (with_times(pd.to_timedelta(T.time - 0.25, "D").astype(str)), PLAIN),
    "weeks and days": (
        with_times([f"{time // 7} Wochen {time % 7} Tage" for time in T.time]),
        PLAIN,
    ),
    "a plus for the censored": (with_times(T.time.astype(str) + np.where(DIED, "", "+")), PLAIN),
    "open ends": (
        with_times(T.time.astype(str).mask(T.time > 1500, ">1500").mask(T.time < 40, "<40")),
        PLAIN,
    ),
    "seconds under the name of days": (
        with_times([f"{86400 * time} secs" for time in T.time]),
        PLAIN,
    ),
    "a unit for each row": (
        with_times(
            T.time.mask(T.time % 7 == 0, T.time // 7),
            Einheit=np.where(T.time % 7, "Tage", "Wochen"),
        ),
        PLAIN,
    ),
    "not survived": (with_labels("Not survived", "Survived"), PLAIN),
    "nicht überlebt": (with_labels("nicht überlebt", "überlebt"), PLAIN),
    "alive with disease": (
        with_labels("Dead", np.where(T.index % 2, "Alive with disease", "Lost to follow-up")),
        PLAIN,
    ),
    "ddmmyyyy": (with_dates("%d%m%Y"), DATES),
    "mmddyyyy, as numbers": (with_dates("%m%d%Y").astype({"start": int, "end": int}), DATES),
    "ddmmyy": (with_dates("%d%m%y"), DATES),
    "dd.mm.yy": (with_dates("%d.%m.%y"), DATES),
    "yyyymmddHHMM": (with_dates("%Y%m%d0930"), DATES),
    "an hour in one column only": (
        with_dates("%Y-%m-%d").assign(start=T.start + pd.Timedelta(hours=9)),
        DATES,
    ),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_is_read_without_a_question(name):
    content, settings = ORDINARY[name]
    result = read(content, **settings)
    assert (result.survival, result.question) == (RIGHT, None)
    assert result.analysis.cohort.encoder.names == ["age", "sex"]


def half_converted():
    """Return a workbook as Excel makes it of day-first dates, when it expects the month first."""

    def cell(date):
        return (
            date.replace(month=date.day, day=date.month) if date.day <= 12 else f"{date:%d/%m/%Y}"
        )

    return as_xlsx(BASE.assign(start=T.start.map(cell), end=T.end.map(cell), dead=T.event))


def with_ids_only_once():
    rows = with_times(T.time, patient=T.id).loc[T.index.repeat(1 + 3 * T.event)]
    return rows.assign(patient=rows.patient.mask(rows.index.duplicated()))


def reversed_under(name):
    return BASE.assign(days=T.time, **{name: 1 - T.event}), {"time": "days", "event": name}


def death_dates(placeholder):
    table = with_dates("%Y-%m-%d").drop(columns="dead")
    settings = {"start": "start", "end": "end", "event_time": "died_on"}
    return table.assign(died_on=table.end.where(DIED, placeholder)), settings


# The file, its settings, and words of the question.
MENDED_BY_THE_FIRST_REMEDY = {
    **{
        f"a status called {name}": (*reversed_under(name), "may be reversed")
        for name in ("living", "censure", "graft_functioning", "vivo", "x7", "not_dead", "in_study")
    },
    "zero for no event": (
        BASE.assign(days=T.time, days_to_death=T.time * T.event),
        {"time": "days", "event_time": "days_to_death"},
        "Nobody is censored.*'0' in .* placeholder",
    ),
    "minus one for no event": (
        BASE.assign(days=T.time, days_to_death=T.time.where(DIED, -1)),
        {"time": "days", "event_time": "days_to_death"},
        "negative time.*'-1' in .* placeholder",
    ),
    "a death in 1900": (*death_dates("1900-01-01"), "negative time.*'1900-01-01'.*placeholder"),
    "a death in 2099": (*death_dates("2099-12-31"), "in the future.*'2099-12-31'.*placeholder"),
    "yy-mm-dd": (with_dates("%y-%m-%d"), DATES, "year has two digits, and seems to come first"),
    "yymmdd": (with_dates("%y%m%d"), DATES, "year has two digits, and seems to come first"),
    "half converted by Excel": (half_converted(), DATES, "swapped day and month"),
    "start and end swapped": (
        with_dates("%Y-%m-%d"),
        DATES | {"start": "end", "end": "start"},
        "wrong way round",
    ),
    "IDs only once": (with_ids_only_once(), PLAIN, "blank under a filled one"),
    "hours under the name of days": (
        with_times([f"{24 * time} hours" for time in T.time]),
        PLAIN,
        "in hours, despite its name",
    ),
}


@pytest.mark.parametrize("name", MENDED_BY_THE_FIRST_REMEDY)
def test_a_question_names_the_cause_and_its_remedy_gives_the_cohort(name):
    content, settings, words = MENDED_BY_THE_FIRST_REMEDY[name]
    question = read(content, **settings).question
    assert re.search(words, question.sentence), question.sentence
    mended = read(content, **settings | dict(question.remedies[0].changes))
    assert (mended.survival, mended.question) == (RIGHT, None)


ONLY_ASKED = {
    "lost graft": (
        with_labels(np.where(T.index % 2, "Died", "Lost graft"), "Alive"),
        PLAIN,
        "'Lost graft' does not say",
    ),
    "no response": (
        with_labels(np.where(T.index % 2, "Died", "No response"), "Alive"),
        PLAIN,
        "'No response' does not say",
    ),
    "a minus for the censored": (
        with_times(T.time.where(DIED, -T.time)),
        PLAIN,
        "minus sign seems to mark the censored",
    ),
    "a blank for the censored": (
        with_times(T.time, dead=T.event.where(DIED)),
        PLAIN,
        "If a blank in 'dead' means censored",
    ),
    "some censored without a time": (
        with_times(T.time.where(DIED | (T.index % 6 > 0))),
        PLAIN,
        "are censored, so leaving them out understates",
    ),
    "a fifth without a time": (
        with_times(T.time.where(T.index % 5 > 0)),
        PLAIN,
        "That is 20% of the table",
    ),
    "only the dead": (with_times(T.time)[DIED], PLAIN, "Nobody is censored"),
    "thousands with points among commas": (with_thousands("."), PLAIN, "thousands separator"),
    "days of the year": (with_dates("%Y%j"), DATES, "as a plain number"),
    "years that are days": (
        BASE.assign(years=T.time, dead=T.event),
        PLAIN | {"time": "years"},
        "Check the unit",
    ),
    "an empty status": (with_times(T.time, dead=np.nan), PLAIN, "'dead' is empty"),
    "codes of centres": (
        with_times(T.time, Klinik=101 + T.index % 30),
        PLAIN,
        "'Klinik' is fitted as a quantity",
    ),
}


@pytest.mark.parametrize("name", ONLY_ASKED)
def test_a_question_names_the_cause(name):
    content, settings, words = ONLY_ASKED[name]
    sentence = read(content, **settings).question.sentence
    assert words in sentence, sentence


def test_a_doubted_status_comes_with_the_result_under_both_readings():
    content, settings = reversed_under("living")
    as_read, reversed_reading = re.findall(
        r"([\d.]+)%", read(content, **settings).question.sentence
    )
    assert float(as_read) == kaplan_meier(T.time, 1 - T.event, TAU)
    assert float(reversed_reading) == RIGHT


MONTHS = 12 * (T.end.dt.year - T.start.dt.year) + T.end.dt.month - T.start.dt.month


@pytest.mark.parametrize(
    "form", ["%Y%m", "%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%Y.%m", "%Y%m99", "UN-%b-%Y"]
)
def test_dates_without_a_day_count_the_calendars_months_and_say_so(form):
    result = read(with_dates(form), 24, time_unit="months", **DATES)
    assert (result.survival, result.question) == (kaplan_meier(MONTHS, T.event, 24), None)
    assert result.analysis.cohort.outcome.time.tolist() == MONTHS.tolist()
    assert "day assumed" in [finding.kind for finding in result.analysis.findings]


def test_years_and_months_in_one_cell_are_counted_in_months():
    table = BASE.assign(fu=[f"{month // 12}y {month % 12}m" for month in MONTHS], dead=T.event)
    result = read(table, 24, time="fu", event="dead")
    assert (result.survival, result.question) == (kaplan_meier(MONTHS, T.event, 24), None)


def test_a_death_in_the_month_of_a_start_without_a_day_is_kept():
    table = with_dates("%Y%m%d")
    table.loc[0, ["start", "end"]] = "20200499", "20200410"
    assert read(table, **DATES).analysis.cohort.outcome.time[0] == 0


@pytest.mark.parametrize(
    "write",
    [
        as_csv,
        as_xlsx,
        lambda table: table.to_parquet(),
        lambda table: as_csv(table, date_format="%d/%m/%Y %I:%M %p"),
    ],
    ids=["ISO", "xlsx", "Parquet", "am and pm"],
)
def test_hours_count_when_the_table_has_them(write):
    hours = np.ceil(T.time / 30)
    start = T.start + pd.to_timedelta(37 * T.index % 1440, "min")
    content = write(BASE.assign(start=start, end=start + pd.to_timedelta(hours, "h"), dead=T.event))
    expected = kaplan_meier(hours, T.event, 24)
    assert read(content, 1, **DATES).survival == expected
    assert read(content, 24, time_unit="hours", **DATES).survival == expected


def test_a_change_of_the_clocks_adds_no_hour():
    table = with_dates("%Y-%m-%d 12:00:00+01:00")
    table["end"] = T.end.dt.strftime("%Y-%m-%d 13:00:00+02:00")
    assert read(table, **DATES).analysis.cohort.outcome.time.tolist() == T.time.tolist()


@pytest.mark.parametrize(("flag", "date"), [("nodal", "date_nodal"), ("Rezidiv_ja", "wann")])
def test_a_flag_that_is_dated_after_the_start_is_asked_about_and_not_used(flag, date):
    has_it = T.index % 3 == 0
    table = with_dates("%Y-%m-%d").assign(**{flag: np.where(has_it, "Yes", "No")})
    later = read(
        table.assign(**{date: (T.start + (T.end - T.start) / 2).dt.date.where(has_it)}), **DATES
    )
    assert f"'{flag}' is dated by '{date}'" in later.question.sentence
    assert flag not in later.analysis.cohort.encoder.names
    earlier = read(table.assign(**{date: (T.start - pd.Timedelta(days=9)).where(has_it)}), **DATES)
    assert earlier.question is None and flag in earlier.analysis.cohort.encoder.names


@pytest.mark.parametrize("name", ["entry", "t0"])
def test_an_entry_time_that_grows_with_follow_up_is_asked_about(name):
    entry = np.floor(T.time * np.random.default_rng(0).uniform(0.3, 0.9, len(T)))
    question = read(with_times(T.time, **{name: entry}), **PLAIN).question
    assert question.remedies[0].changes == (("entry", name),)


def test_clusters_of_periods_are_not_said_to_narrow_the_intervals():
    first = with_times(T.time // 2, id=T.id, dead=0, since=0)
    periods = pd.concat([first, with_times(T.time, id=T.id, since=T.time // 2)])
    assert "narrows the intervals" in read(periods, id="id", **PLAIN).question.sentence
    sentence = read(periods, id="id", cluster="id", **PLAIN).question.sentence
    assert "distorts the estimates" in sentence and "narrows" not in sentence


# The parts of a random file. Each returns its columns and its settings.


def random_follow_up(rng, table):
    """The horizon stays in days, so a unit that the file states elsewhere is named."""
    died = table.event == 1
    if rng.random() < 0.5:
        orders = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d%m%Y", "%Y%m%d", "%y-%m-%d", "%d/%m/%y"]
        form = str(rng.choice([*orders, "%y%m%d", "%m%d%y", "%d %b %Y", "%Y-%m-%d 08:15"]))
        columns = {"start": table.start.dt.strftime(form), "end": table.end.dt.strftime(form)}
        settings = {"start": "start", "end": "end"}
        placeholders = [
            "",
            *(pd.Timestamp(day).strftime(form) for day in ("1900-01-01", "2099-12-31")),
        ]
    else:
        time = table.time
        spellings = [
            time,
            time.map("{:,}".format),
            time.map("{:,}".format).str.replace(",", "."),
            time.map("{} days".format),
            time.map(lambda days: f"{24 * days} hours"),
            time.map(lambda days: f"{days // 7} weeks" if days % 7 == 0 else f"{days} d"),
            time.astype(str) + np.where(died, "", "+"),
            time.where(died, -time),
        ]
        columns = {"days": spellings[rng.integers(len(spellings))]}
        settings = {"time": "days"}
        placeholders = ["", "0", "-1", "9999", "-99"]
    if rng.random() < 0.3:
        last_seen = list(columns.values())[-1].astype(str)
        columns["died_at"] = last_seen.where(died, rng.choice(placeholders))
        settings["event_time"] = "died_at"
    return columns, settings


def random_status(rng, table):
    codings = [
        ("dead", 1, 0),
        ("status", "Dead", "Alive"),
        ("status", 2, 1),
        ("death", "yes", "no"),
        ("dead", 1, ""),
        ("living", 0, 1),
        ("functioning", "no", "yes"),
        ("censored", 0, 1),
        ("outcome", "Not survived", "Survived"),
        ("outcome", "Lost graft", "Alive"),
        ("OS_STATUS", "1:DECEASED", "0:LIVING"),
        ("CNSR", 0, 1),
    ]
    name, event, censored = codings[rng.integers(len(codings))]
    return {name: np.where(table.event == 1, str(event), str(censored))}, {"event": name}


def random_file(seed):
    rng = np.random.default_rng(seed)
    table = dated(seed, n=int(rng.integers(80, 200)))
    columns, settings = random_follow_up(rng, table)
    if "event_time" not in settings or rng.random() < 0.5:
        status, status_settings = random_status(rng, table)
        columns, settings = columns | status, settings | status_settings
    written = table[["id", "age", "sex"]].assign(**columns)
    if rng.random() < 0.25:
        written = written.loc[written.index.repeat(1 + 2 * table.event)]
        if rng.random() < 0.5:
            written["id"] = written.id.mask(written.index.duplicated())
        settings["merge_rows"] = bool(rng.random() < 0.5)
    return table, as_csv(written, sep=rng.choice([",", ";", "\t"])), settings | {"id": "id"}


def test_any_mix_of_layouts_gives_the_cohort_or_a_question_and_never_another_number():
    n_clean = 0
    for seed in range(200):
        table, content, settings = random_file(seed)
        result = read(content, **settings)
        if not result.question:
            outcome = result.analysis.cohort.outcome
            assert outcome.time.tolist() == table.time.tolist(), (seed, content[:200])
            assert outcome.status.tolist() == table.event.tolist(), (seed, content[:200])
            n_clean += 1
    assert 20 <= n_clean <= 180  # neither answer is given to everything
