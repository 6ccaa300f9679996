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

TABLE = clean_table()
CLEAN_CSV = as_csv(TABLE)
EXPECTED = cohort_of(CLEAN_CSV)
TEXTS = TABLE.astype(str).mask(TABLE.isna(), "")


def with_thousands(separator, decimal_mark):
    marks = str.maketrans({",": separator, ".": decimal_mark})
    return TABLE.assign(
        time=[f"{value:,}".translate(marks) for value in TABLE.time],
        cost=[f"{value:,.1f}".translate(marks) for value in TABLE.cost],
    )


def with_status(event, censored):
    return as_csv(TABLE.assign(status=np.where(TABLE.status, event, censored)))


def numbered_rows(content):
    header, *rows = content.splitlines()
    numbered = [b'"%d",%s' % (number, row) for number, row in enumerate(rows, 1)]
    return b"\n".join([header, *numbered])


FORMS = {
    "semicolons": as_csv(TABLE, sep=";"),
    "tabs": as_csv(TABLE, sep="\t"),
    "decimal commas": as_csv(TABLE, sep=";", decimal=","),
    "quoted decimal commas": as_csv(TABLE, decimal=","),
    "thousands commas": as_csv(with_thousands(",", ".")),
    "thousands points": as_csv(with_thousands(".", ","), sep=";", decimal=","),
    "thousands spaces": as_csv(with_thousands("\u00a0", ","), sep="\t", decimal=","),
    "thousands apostrophes": as_csv(with_thousands("'", "."), sep=";"),
    "a unit on every value": as_csv(TABLE.assign(age=TABLE.age.astype(str) + " y")),
    "utf-8 with a mark": as_csv(TABLE, "utf-8-sig"),
    "utf-16": as_csv(TABLE, "utf-16", sep="\t"),
    "utf-16 without a mark": as_csv(TABLE, "utf-16-be"),
    "windows-1252": as_csv(TABLE, "cp1252", sep=";", decimal=","),
    "crlf": as_csv(TABLE, lineterminator="\r\n"),
    "cr": as_csv(TABLE, lineterminator="\r"),
    "all quoted": as_csv(TABLE, quoting=1),
    "excel's hint": b"sep=;\r\n" + as_csv(TABLE, sep=";"),
    "a title": b"Registry export, 3 March 2024\n\n" + CLEAN_CSV,
    "a padded title": b"Export;;;;;;;\nCreated;2024-03-01;;;;;;\n;;;;;;;\n"
    + as_csv(TABLE, sep=";"),
    "empty rows": CLEAN_CSV.replace(b"\n", b"\n,,,,,,,\n\n", 5),
    "empty columns": b"\n".join(
        b"," + line.replace(b",", b",,", 1) + b",," for line in CLEAN_CSV.splitlines()
    ),
    "stray spaces": as_csv((" " + TEXTS + "\u00a0 ").rename(columns=" {} ".format)),
    "letter case": as_csv(
        TABLE.assign(
            centre=TABLE.centre.mask(TABLE.index % 2 == 0, TABLE.centre.str.upper())
        ).rename(columns=str.title)
    ),
    "r's index": as_csv(TABLE.set_axis(TABLE.index + 1), index=True),
    "r's index without a header cell": numbered_rows(CLEAN_CSV),
    "a row of totals": CLEAN_CSV + b"Total,99999,56,,,,,\n",
    "true and false covariates": as_csv(TABLE.assign(smoker=TABLE.smoker == "yes")),
    "ja and nein covariates": as_csv(
        TABLE.assign(smoker=TABLE.smoker.map({"yes": "Ja", "no": "nein"}))
    ),
    "xlsx": as_xlsx(TABLE),
    "xlsx with a margin": as_xlsx(TABLE, startrow=3, startcol=2),
    "xlsx of text": as_xlsx(TEXTS),
    "xlsx with true and false": as_xlsx(TABLE.assign(status=TABLE.status == 1)),
    **{
        f"missing as {word}": as_csv(TABLE, na_rep=word)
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
    assert list(EXPECTED.patients.ids) == list(TABLE.id)
    np.testing.assert_array_equal(EXPECTED.outcome.time, TABLE.time)
    np.testing.assert_array_equal(EXPECTED.outcome.status, TABLE.status)
    pd.testing.assert_frame_equal(
        EXPECTED.patients.covariates.iloc[:, :3], TABLE.iloc[:, 3:6].astype(float)
    )
    assert EXPECTED.encoder.names == list(TABLE.columns[3:])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(form):
    assert_same(cohort_of(FORMS[form]), EXPECTED)
    guess = guess_columns(read_table(FORMS[form]))
    assert (guess.time.lower(), guess.event.lower(), guess.id.lower()) == ("time", "status", "id")


def test_the_reading_of_the_status_is_shown_with_counts():
    events = TABLE.status.sum()
    assert (
        str(cohort_of(with_status(2, 1)).follow_up.status)
        == f"'1' = censored ({80 - events}), '2' = event ({events})"
    )


def test_the_reading_of_the_status_can_be_changed():
    assert_same(cohort_of(with_status(1, 2), event_value=("1",)), EXPECTED)
    assert_same(cohort_of(with_status("graft lost", "fine"), event_value=("GRAFT LOST",)), EXPECTED)
    with refused("no value '9'"):
        cohort_of(CLEAN_CSV, event_value=("9",))


def test_a_column_called_censored_asks():
    reversed_table = TABLE.assign(status=1 - TABLE.status).rename(columns={"status": "Censored"})
    with refused(r"may mean censored.*--event-value"):
        cohort_of(reversed_table, event="censored")
    assert_same(cohort_of(reversed_table, event="censored", event_value=("0",)), EXPECTED)


def test_a_third_status_asks_whether_it_competes():
    table = TABLE.assign(status=TABLE.index % 3)
    with refused("--competing"):
        cohort_of(table)
    np.testing.assert_array_equal(cohort_of(table, competing=("2",)).outcome.status, table.status)


def with_dates(spelling):
    """Return the table with start and end dates: as text in this format, or else as dates."""
    start = pd.Timestamp("2012-01-13") + pd.to_timedelta(TABLE.index * 37 % 700, "D")
    end = start + pd.to_timedelta(TABLE.time.to_numpy() % 3000, "D")
    if spelling:
        start = start.strftime(spelling)
        end = end.strftime(spelling)
    return TABLE.drop(columns="time").assign(start=start, end=end)


def follow_up_days(content, **options):
    cohort = cohort_of(content, ReadOptions(**options), time=None, start="start", end="end")
    return cohort.outcome.time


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
    np.testing.assert_array_equal(follow_up_days(with_dates(spelling)), TABLE.time % 3000)
    assert guess_columns(read_table(as_csv(with_dates(spelling)))) == Columns(
        "status", start="start", end="end", id="id"
    )


def test_follow_up_from_the_dates_of_a_workbook():
    np.testing.assert_array_equal(follow_up_days(as_xlsx(with_dates(None))), TABLE.time % 3000)


def test_day_and_month_are_never_guessed():
    table = TABLE.drop(columns="time").assign(start="01/02/2020", end="01/03/2020")
    with refused(r"'01/02/2020' on line 2 .*--date-order"):
        follow_up_days(table)
    assert set(follow_up_days(table, date_order="dmy")) == {29}
    assert set(follow_up_days(table, date_order="mdy")) == {1}
    with refused("no one order"):
        follow_up_days(table.assign(start="13/02/2020", end="02/14/2020"))
    with refused("'31/02/2020' on line 2 is not a date"):
        follow_up_days(table.assign(start="31/02/2020"))


def test_a_mark_that_could_be_either_asks():
    time = 1000 + TABLE.time  # with no smaller whole numbers to tell
    spelled = time.map("{:,}".format).str.replace(",", ".")
    content = as_csv(TABLE[["id", "status", "age"]].assign(time=spelled), sep=";")
    with refused("--decimal"):
        cohort_of(content)
    np.testing.assert_array_equal(
        cohort_of(content, ReadOptions(decimal="comma")).outcome.time, time
    )
    assert cohort_of(content, ReadOptions(decimal="point")).outcome.time.max() < 1000


def test_a_number_in_a_workbook_is_never_in_doubt():
    table = TABLE[["id", "time", "status", "age"]].assign(time=(1001 + 10 * TABLE.index) / 1000)
    np.testing.assert_array_equal(cohort_of(as_xlsx(table)).outcome.time, table.time)


def test_the_fullest_sheet_is_read_unless_another_is_named():
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as book:
        TABLE[:20].to_excel(book, sheet_name="Pilot", index=False)
        TABLE.to_excel(book, sheet_name="All", index=False)
    assert "sheet 'All'" in read_table(buffer.getvalue()).reading
    assert len(read_table(buffer.getvalue(), ReadOptions(sheet="pilot"))) == 20


def test_another_alphabet_asks_for_its_encoding():
    table = TABLE.rename(columns={"größe": "рост"}).assign(
        centre=np.where(TABLE.age > 50, "Москва", "Казань")
    )
    with refused("--encoding"):
        read_table(as_csv(table, "cp1251"))
    assert "рост" in read_table(as_csv(table, "cp1251"), ReadOptions(encoding="cp1251")).names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (CLEAN_CSV.splitlines()[0], "no rows"),
        (b"time\n1\n2\n", "one column"),
        (as_csv(TABLE, header=False), "no header"),
        (CLEAN_CSV.replace(b"Bad T", b"Bad, T", 1), r"Line \d+ has 9 cells"),
        (CLEAN_CSV.replace(b"Bad T", b'"Bad T', 1), r"quotation mark on line \d+"),
        (CLEAN_CSV + b"1,1,1,1,1,1,K\xf6ln,no", "line 82 is not"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01", "binary"),
        (as_xlsx(TABLE)[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "damaged, or has a password"),
        (as_csv(TABLE.rename(columns={"time": "tme"})), "no column 'time'.*Did you mean 'tme'"),
        (as_csv(TABLE.assign(time=TEXTS.time.mask(TABLE.index == 5, "soon"))), "'soon' on line 7"),
        (
            as_csv(TABLE.assign(cost=TEXTS.cost.mask(TABLE.index == 5, "1,5"))),
            "mixes decimal points",
        ),
        (as_csv(TABLE.assign(time="2020-01-01")), "--start"),
        (as_csv(TABLE[:5]), "only 5 rows"),
        (as_csv(TABLE[["id", "time", "status"]]), "No covariate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_name_their_cause(content, message):
    with refused(message):
        cohort_of(content)


def test_a_cut_off_row_is_reported():
    assert "first on line 81" in read_table(CLEAN_CSV[:-12]).findings[0].sentence


@pytest.mark.slow
def test_limits(rng):
    with refused("200 MB"):
        read_table(bytes(200 * 2**20 + 1))
    with refused("500,000 rows"):
        read_table(b"a,b\n" + b"1,2\n" * 500_001)
    with refused("501 columns"):
        cohort_of(
            TABLE[["id", "time", "status"]].join(
                pd.DataFrame(rng.random((len(TABLE), 501))).add_prefix("x")
            )
        )
    assert len(read_table(b"a,b\n" + b"1,2\n" * 500_000)) == 500_000


def test_workbooks_that_would_fill_the_memory_are_refused(monkeypatch, parsers_in_process):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["SF400000"] = 1
    sparse = io.BytesIO()
    book.save(sparse)
    with refused("cells"):
        read_table(sparse.getvalue())
    padded = io.BytesIO(as_xlsx(TABLE))
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(3 * 2**20))
    monkeypatch.setattr(limits, "MAX_UNPACKED_MEGABYTES", 2)
    with refused("unpacks to more"):
        read_table(padded.getvalue())


TROUBLESOME_BYTES = [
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


ORIGINALS = [as_csv(TABLE[:14]), as_csv(with_dates("%d.%m.%Y")[:14], sep=";"), as_xlsx(TABLE[:14])]


@st.composite
def damaged_files(draw):
    content = bytearray(ORIGINALS[draw(st.integers(0, 2))])
    for _ in range(draw(st.integers(1, 6))):
        start = draw(st.integers(0, 10_000)) % len(content)
        replacement = draw(st.sampled_from(TROUBLESOME_BYTES) | st.binary(max_size=4))
        content[start : start + draw(st.integers(0, 12))] = replacement
    return bytes(content)


@settings(max_examples=400)
@given(
    damaged_files()
    | st.binary()
    | st.text().map(str.encode)
    | st.lists(st.sampled_from([*TROUBLESOME_BYTES, b"a", b"1"])).map(b"".join)
)
def test_the_reader_returns_a_table_or_our_own_error(content):
    try:
        table = read_table(content)
        assert len(table) == len(table.lines) > 0
        assert table.cells.columns.is_unique
        cohort = read_cohort(table, guess_columns(table))
        assert np.isfinite(cohort.patients.features).all()
        Analysis.of(cohort, Settings(guess_horizon(cohort.outcome), BaggedTrees()))
    except InputError as error:
        assert str(error).endswith(".")
