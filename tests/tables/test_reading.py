"""Files as people save them: each reads like the clean one, or gets a message."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipcwvar import InputError
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.guesses import guess_columns, guess_horizon
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.tables import limits
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import read_table
from tests.samples import as_csv, as_xlsx, assert_same, clean_table, cohort_of, refused

T = clean_table()
CLEAN = as_csv(T)
EXPECTED = cohort_of(CLEAN)
TEXTS = T.astype(str).mask(T.isna(), "")


def grouped(separator, mark):
    table = str.maketrans({",": separator, ".": mark})
    return T.assign(
        time=[f"{value:,}".translate(table) for value in T.time],
        cost=[f"{value:,.1f}".translate(table) for value in T.cost],
    )


def with_status(event, censored):
    return as_csv(T.assign(status=np.where(T.status, event, censored)))


def numbered_rows(content):
    header, *rows = content.splitlines()
    return b"\n".join([header, *(b'"%d",%s' % pair for pair in enumerate(rows, 1))])


FORMS = {
    "semicolons": as_csv(T, sep=";"),
    "tabs": as_csv(T, sep="\t"),
    "decimal commas": as_csv(T, sep=";", decimal=","),
    "quoted decimal commas": as_csv(T, decimal=","),
    "thousands commas": as_csv(grouped(",", ".")),
    "thousands points": as_csv(grouped(".", ","), sep=";", decimal=","),
    "thousands spaces": as_csv(grouped("\u00a0", ","), sep="\t", decimal=","),
    "thousands apostrophes": as_csv(grouped("'", "."), sep=";"),
    "a unit on every value": as_csv(T.assign(age=T.age.astype(str) + " y")),
    "utf-8 with a mark": as_csv(T, "utf-8-sig"),
    "utf-16": as_csv(T, "utf-16", sep="\t"),
    "utf-16 without a mark": as_csv(T, "utf-16-be"),
    "windows-1252": as_csv(T, "cp1252", sep=";", decimal=","),
    "crlf": as_csv(T, lineterminator="\r\n"),
    "cr": as_csv(T, lineterminator="\r"),
    "all quoted": as_csv(T, quoting=1),
    "excel's hint": b"sep=;\r\n" + as_csv(T, sep=";"),
    "a title": b"Registry export, 3 March 2024\n\n" + CLEAN,
    "a padded title": b"Export;;;;;;;\nCreated;2024-03-01;;;;;;\n;;;;;;;\n" + as_csv(T, sep=";"),
    "empty rows": CLEAN.replace(b"\n", b"\n,,,,,,,\n\n", 5),
    "empty columns": b"\n".join(
        b"," + line.replace(b",", b",,", 1) + b",," for line in CLEAN.splitlines()
    ),
    "stray spaces": as_csv((" " + TEXTS + "\u00a0 ").rename(columns=" {} ".format)),
    "letter case": as_csv(
        T.assign(centre=T.centre.mask(T.index % 2 == 0, T.centre.str.upper())).rename(
            columns=str.title
        )
    ),
    "r's index": as_csv(T.set_axis(T.index + 1), index=True),
    "r's index without a header cell": numbered_rows(CLEAN),
    "a row of totals": CLEAN + b"Total,99999,56,,,,,\n",
    "true and false covariates": as_csv(T.assign(smoker=T.smoker == "yes")),
    "ja and nein covariates": as_csv(T.assign(smoker=T.smoker.map({"yes": "Ja", "no": "nein"}))),
    "xlsx": as_xlsx(T),
    "xlsx with a margin": as_xlsx(T, startrow=3, startcol=2),
    "xlsx of text": as_xlsx(TEXTS),
    "xlsx with true and false": as_xlsx(T.assign(status=T.status == 1)),
    **{
        f"missing as {word}": as_csv(T, na_rep=word)
        for word in ("NA", "NULL", ".", "n/a", "#N/A", "-", "NaN")
    },
    **{
        f"status {event}/{censored}": with_status(event, censored)
        for event, censored in [
            ("2", "1"),
            ("1.0", "0.0"),
            ("TRUE", "false"),
            ("Yes", "no"),
            ("ja", "NEIN"),
            ("Dead", "alive"),
        ]
    },
}


def test_the_clean_file_is_read_as_written():
    assert list(EXPECTED.patients.ids) == list(T.id)
    np.testing.assert_array_equal(EXPECTED.outcome.time, T.time)
    np.testing.assert_array_equal(EXPECTED.outcome.status, T.status)
    pd.testing.assert_frame_equal(
        EXPECTED.patients.covariates.iloc[:, :3], T.iloc[:, 3:6].astype(float)
    )
    assert EXPECTED.encoder.names == list(T.columns[3:])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(form):
    assert_same(cohort_of(FORMS[form]), EXPECTED)
    guess = guess_columns(read_table(FORMS[form]))
    assert (guess.time.lower(), guess.event.lower(), guess.id.lower()) == ("time", "status", "id")


def test_the_reading_of_the_status_is_shown_with_counts():
    events = T.status.sum()
    assert (
        str(cohort_of(with_status(2, 1)).follow_up.status)
        == f"'1' = censored ({80 - events}), '2' = event ({events})"
    )


def test_the_reading_of_the_status_can_be_changed():
    assert_same(cohort_of(with_status(1, 2), event_value=("1",)), EXPECTED)
    assert_same(cohort_of(with_status("graft lost", "fine"), event_value=("GRAFT LOST",)), EXPECTED)
    with refused("no value '9'"):
        cohort_of(CLEAN, event_value=("9",))


def test_a_column_called_censored_asks():
    reversed_table = T.assign(status=1 - T.status).rename(columns={"status": "Censored"})
    with refused(r"may mean censored.*--event-value"):
        cohort_of(reversed_table, event="censored")
    assert_same(cohort_of(reversed_table, event="censored", event_value=("0",)), EXPECTED)


def test_a_third_status_asks_whether_it_competes():
    table = T.assign(status=T.index % 3)
    with refused("--competing"):
        cohort_of(table)
    np.testing.assert_array_equal(cohort_of(table, competing=("2",)).outcome.status, table.status)


def dated(spelling, first="2012-01-13", spread=700):
    start = pd.Timestamp(first) + pd.to_timedelta(T.index * 37 % spread, "D")
    dates = {"start": start, "end": start + pd.to_timedelta(T.time.to_numpy() % 3000, "D")}
    return T.drop(columns="time").assign(
        **{k: v.strftime(spelling) if spelling else v for k, v in dates.items()}
    )


def days_of(content, **options):
    return cohort_of(
        content, ReadOptions(**options), time=None, start="start", end="end"
    ).outcome.time


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d.%m.%Y",
        "%d/%m/%y",
        "%m/%d/%Y",
        "%d %B %Y",
        "%b %d, %Y",
        "%d%b%Y",
        "%Y-%m-%dT%H:%M:%SZ",
        "%d.%m.%Y %H:%M",
    ],
)
def test_follow_up_from_dates(spelling):
    np.testing.assert_array_equal(days_of(dated(spelling)), T.time % 3000)
    assert guess_columns(read_table(as_csv(dated(spelling)))) == Columns(
        "status", start="start", end="end", id="id"
    )


def test_follow_up_from_the_dates_of_a_workbook():
    np.testing.assert_array_equal(days_of(as_xlsx(dated(None))), T.time % 3000)


def test_day_and_month_are_never_guessed():
    table = T.drop(columns="time").assign(start="01/02/2020", end="01/03/2020")
    with refused(r"'01/02/2020' on line 2 .*--date-order"):
        days_of(table)
    assert set(days_of(table, date_order="dmy")) == {29}
    assert set(days_of(table, date_order="mdy")) == {1}
    with refused("no one order"):
        days_of(table.assign(start="13/02/2020", end="02/14/2020"))
    with refused("'31/02/2020' on line 2 is not a date"):
        days_of(table.assign(start="31/02/2020"))


def test_a_mark_that_could_be_either_asks():
    content = as_csv(grouped(".", ",")[["id", "time", "status", "age"]], sep=";")
    with refused("--decimal"):
        cohort_of(content)
    np.testing.assert_array_equal(
        cohort_of(content, ReadOptions(decimal="comma")).outcome.time, T.time
    )
    assert cohort_of(content, ReadOptions(decimal="point")).outcome.time.max() < 1000


def test_a_number_in_a_workbook_is_never_in_doubt():
    table = T[["id", "time", "status", "age"]].assign(time=(1001 + 10 * T.index) / 1000)
    np.testing.assert_array_equal(cohort_of(as_xlsx(table)).outcome.time, table.time)


def test_the_fullest_sheet_is_read_unless_another_is_named():
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as book:
        T[:20].to_excel(book, sheet_name="Pilot", index=False)
        T.to_excel(book, sheet_name="All", index=False)
    assert "sheet 'All'" in read_table(buffer.getvalue()).reading
    assert len(read_table(buffer.getvalue(), ReadOptions(sheet="pilot"))) == 20


def test_another_alphabet_asks_for_its_encoding():
    table = T.rename(columns={"größe": "рост"}).assign(
        centre=np.where(T.age > 50, "Москва", "Казань")
    )
    with refused("--encoding"):
        read_table(as_csv(table, "cp1251"))
    assert "рост" in read_table(as_csv(table, "cp1251"), ReadOptions(encoding="cp1251")).names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (CLEAN.splitlines()[0], "no rows"),
        (b"time\n1\n2\n", "one column"),
        (as_csv(T, header=False), "no header"),
        (CLEAN.replace(b"Bad T", b"Bad, T", 1), r"Line \d+ has 9 cells"),
        (CLEAN.replace(b"Bad T", b'"Bad T', 1), r"quotation mark on line \d+"),
        (CLEAN + b"1,1,1,1,1,1,K\xf6ln,no", "line 82 is not"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01", "binary"),
        (as_xlsx(T)[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "damaged, or has a password"),
        (as_csv(T.rename(columns={"time": "tme"})), "no column 'time'.*Did you mean 'tme'"),
        (as_csv(T.assign(time=TEXTS.time.mask(T.index == 5, "soon"))), "'soon' on line 7"),
        (as_csv(T.assign(cost=TEXTS.cost.mask(T.index == 5, "1,5"))), "mixes decimal points"),
        (as_csv(T.assign(time="2020-01-01")), "--start"),
        (as_csv(T[:5]), "only 5 rows"),
        (as_csv(T[["id", "time", "status"]]), "No covariate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_name_their_cause(content, message):
    with refused(message):
        cohort_of(content)


def test_a_cut_off_row_is_reported():
    assert "first on line 81" in read_table(CLEAN[:-12]).findings[0].sentence


@pytest.mark.slow
def test_limits(rng):
    with refused("200 MB"):
        read_table(bytes(200 * 2**20 + 1))
    with refused("500,000 rows"):
        read_table(b"a,b\n" + b"1,2\n" * 500_001)
    with refused("501 columns"):
        cohort_of(
            T[["id", "time", "status"]].join(
                pd.DataFrame(rng.random((len(T), 501))).add_prefix("x")
            )
        )
    assert len(read_table(b"a,b\n" + b"1,2\n" * 500_000)) == 500_000


def test_workbooks_that_would_fill_the_memory_are_refused(monkeypatch):
    book, sparse = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["SF400000"] = 1
    book.save(sparse)
    with refused("cells"):
        read_table(sparse.getvalue())
    padded = io.BytesIO(as_xlsx(T))
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(3 * 2**20))
    monkeypatch.setattr(limits, "MAX_UNPACKED_MEGABYTES", 2)
    with refused("unpacks to more"):
        read_table(padded.getvalue())


PIECES = [
    b",",
    b";",
    b"\t",
    b'"',
    b"\n",
    b"\r",
    b"\x00",
    b"\xff",
    b"NA",
    b"1e99",
    b"-",
    b".",
    b" ",
    b"9" * 45,
    b"1/2/2020",
]


ORIGINALS = [as_csv(T[:14]), as_csv(dated("%d.%m.%Y")[:14], sep=";"), as_xlsx(T[:14])]


@st.composite
def damaged_files(draw):
    content = bytearray(ORIGINALS[draw(st.integers(0, 2))])
    for _ in range(draw(st.integers(1, 6))):
        start = draw(st.integers(0, 10_000)) % len(content)
        piece = draw(st.sampled_from(PIECES) | st.binary(max_size=4))
        content[start : start + draw(st.integers(0, 12))] = piece
    return bytes(content)


@settings(max_examples=400)
@given(
    damaged_files()
    | st.binary()
    | st.text().map(str.encode)
    | st.lists(st.sampled_from([*PIECES, b"a", b"1"])).map(b"".join)
)
def test_the_reader_returns_a_table_or_our_own_error(content):
    try:
        table = read_table(content)
        assert len(table) == len(table.lines) > 0 and table.cells.columns.is_unique
        cohort = read_cohort(table, guess_columns(table))
        assert np.isfinite(cohort.patients.features).all()
        Analysis.of(cohort, Settings(guess_horizon(cohort.outcome), BaggedTrees()))
    except InputError as error:
        assert str(error).endswith(".")
