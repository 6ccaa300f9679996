"""Each type of column that a program can write is read as the same table in CSV is."""

import datetime
import decimal
import gzip
import io
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from ipcwvar.tables.formats import r_data
from ipcwvar.tables.formats.r_data import r_columns
from ipcwvar.tables.formats.r_objects import RObject, Type
from ipcwvar.tables.reading import ReadOptions, read_table
from tests.cohort.layouts import through_a_file
from tests.samples import as_csv, clean_table, cohort_of, refused, sentences

FILES = Path(__file__).parent / "typed_files"  # made by make.R
EXPECTED = read_table((FILES / "expected.csv").read_bytes()).cells
LONG_IDS = ["4010000000010", "4010000000020", "", "99999999999"]

pytestmark = pytest.mark.usefixtures("parsers_in_process")


def cells_of(content):
    return read_table(content).cells.to_dict("list")


@pytest.mark.parametrize(
    ("name", "n_columns"),
    [
        ("version-3.rds", EXPECTED.shape[1]),
        ("version-2.rds", EXPECTED.shape[1]),
        ("ascii.rds", EXPECTED.shape[1]),
        ("workspace.rda", EXPECTED.shape[1]),
        ("spss.sav", 9),
        ("stata-14.dta", 9),
        ("stata-8.dta", 8),
        ("sas.xpt", 6),
    ],
)
def test_a_file_from_r_holds_what_r_shows(name, n_columns):
    cells = cells_of((FILES / name).read_bytes())
    assert len(cells) == n_columns
    assert cells == EXPECTED[list(cells)].to_dict("list")


def test_r_keeps_its_codes_orders_and_units():
    table = read_table((FILES / "version-3.rds").read_bytes())
    assert table.codes["outcome"] == {"Dead": "1", "Alive": "2"}
    assert table.orders == {"stage": ["III", "II", "I"]}
    assert table.units == {"weeks": "weeks"}


def test_repeated_names_long_integers_and_surv_columns():
    table = read_table((FILES / "special.rds").read_bytes())
    assert table.cells.to_dict("list") == {
        "age": ["1", "2", "3", "4"],
        "age (2)": ["5", "6", "7", "8"],
        "id": LONG_IDS,
        "outcome_time": ["5", "6", "7", ""],
        "outcome_status": ["1", "0", "1", "0"],
        "later_entry": ["0", "1", "2", "3"],
        "later_time": ["5", "6", "7", "8"],
        "later_status": ["censored", "relapse", "death", "censored"],
    }
    assert "no single value a row: 'matrix'" in sentences(table.findings)


def test_an_r_file_that_is_cut_short_anywhere_is_refused():
    content = gzip.decompress((FILES / "version-3.rds").read_bytes())
    for length in range(20, len(content), 37):
        with refused("damaged"):
            r_columns(content[:length], None, None)


DAY = datetime.date(2020, 7, 1)
SINCE_1960 = (DAY - datetime.date(1960, 1, 1)).days
SINCE_1582 = (DAY - datetime.date(1582, 10, 14)).days


@pytest.mark.parametrize(
    ("write", "display_format", "number"),
    [
        (pyreadstat.write_dta, "%tdDD/NN/CCYY", SINCE_1960),
        (pyreadstat.write_dta, "%dM_d,_CY", SINCE_1960),
        (pyreadstat.write_dta, "%tcDDmonCCYY_HH:MM", SINCE_1960 * 86_400_000),
        (pyreadstat.write_dta, "%tm", 60 * 12 + 6),
        (pyreadstat.write_dta, "%tq", 60 * 4 + 2),
        (pyreadstat.write_dta, "%th", 60 * 2 + 1),
        (pyreadstat.write_dta, "%tw", 60 * 52 + 26),
        (pyreadstat.write_xport, "WORDDATE18.", SINCE_1960),
        (pyreadstat.write_xport, "DTDATE9.", SINCE_1960 * 86_400),
        (pyreadstat.write_sav, "MOYR8", SINCE_1582 * 86_400),
    ],
)
def test_a_date_is_a_date_under_any_display_format(write, display_format, number):
    frame = pd.DataFrame({"day": [float(number), None], "plain": float(number)})
    formats = {"day": display_format}
    cells = cells_of(through_a_file(lambda path: write(frame, path, variable_format=formats)))
    assert cells == {"day": [str(DAY), ""], "plain": [f"{number:.0f}"] * 2}


def test_a_time_keeps_its_hour():
    frame = pd.DataFrame({"seen": [SINCE_1960 * 86_400_000 + 80_000_000.0], "age": 50})
    content = through_a_file(
        lambda path: pyreadstat.write_dta(frame, path, variable_format={"seen": "%tc"})
    )
    assert cells_of(content)["seen"] == [f"{DAY} 22:13:20"]


def test_stata_7_has_any_byte_after_its_type():
    """Its header is Stata 8's but for the version, and its types are letters."""
    header = b"n\x02\x01t" + struct.pack("<hi", 2, 2) + bytes(81 + 18)
    names = b"".join(name.ljust(33, b"\0") for name in (b"age", b"time"))
    formats = b"%9.0g".ljust(12, b"\0") * 2
    descriptors = b"dd" + names + bytes(2 * 3) + formats + bytes(2 * 33 + 2 * 81 + 5)
    content = header + descriptors + struct.pack("<4d", 61, 318, 62, 8.5)
    assert cells_of(content) == {"age": ["61", "62"], "time": ["318", "8.5"]}


def test_parquet_types():
    midnight = pd.Timestamp(DAY, tz="Europe/Berlin")
    columns = {
        "id": pa.array([4010000000010.0, None]),
        "unsigned": pa.array([2**63 + 1, None], pa.uint64()),
        "single": pa.array([0.1, None], pa.float32()),
        "exact": pa.array([decimal.Decimal("1.50"), None]),
        "flag": pa.array([True, None]),
        "date": pa.array([DAY, None]),
        "berlin": pa.array([midnight, None]),
        "lapse": pa.array([datetime.timedelta(hours=36), None]),
        "level": pa.array(["a", None]).dictionary_encode(),
    }
    pq.write_table(pa.table(columns), buffer := io.BytesIO())
    first = [LONG_IDS[0], str(2**63 + 1), "0.1", "1.50", "true", str(DAY), str(DAY), "1.5", "a"]
    assert list(cells_of(buffer.getvalue()).values()) == [[text, ""] for text in first]


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_workbook_types(engine):
    frame = pd.DataFrame(
        {"id": [4010000000010, 7], "real": [0.1, None], "text": ["007", "é"], "date": [DAY, None]}
    )
    frame.to_excel(buffer := io.BytesIO(), index=False, engine=engine)
    assert cells_of(buffer.getvalue()) == cells_of(as_csv(frame))


ARFF = """% A comment
@RELATION cohort
@attribute 'age at entry' numeric
@attribute centre{'St. Mary\\'s, east', west}
@attribute "seen" date "yyyy-MM-dd"

@data
61.5, 'St. Mary\\'s, east', 2020-07-01
% another
?,west,"2020-07-02"
"""


def test_arff():
    table = read_table(ARFF.encode())
    assert table.cells.to_dict("list") == {
        "age at entry": ["61.5", "?"],
        "centre": ["St. Mary's, east", "west"],
        "seen": ["2020-07-01", "2020-07-02"],
    }
    assert table.lines.tolist() == [8, 10]
    assert table.is_filled("age at entry").tolist() == [True, False]
    with refused("sparse"):
        read_table(f"{ARFF}{{0 1}}".encode())


def test_a_stray_cell_in_an_unnamed_column_is_no_covariate():
    table = clean_table()
    table[""] = ["checked", "ask again", *[None] * (len(table) - 2)]
    assert list(cohort_of(table).set_aside.values()) == ["stray cells without a heading"]


def test_an_r_file_whose_text_is_not_in_its_stated_encoding_is_read_once_that_is_named():
    saved = gzip.decompress((FILES / "version-3.rds").read_bytes())
    marked_as_latin_1 = b"\x00\x00\x40\x09\x00\x00\x00\x04K\xf6ln"
    unmarked = marked_as_latin_1.replace(b"\x40", b"\x00")
    assert marked_as_latin_1 in saved
    content = saved.replace(marked_as_latin_1, unmarked)
    with refused("Name the encoding"):
        read_table(content)
    assert read_table(content, ReadOptions(encoding="windows-1252")).cells.latin[0] == "Köln"


@pytest.mark.parametrize(
    ("name", "hours", "assumed"),
    [
        ("one-hour.rds", {0, 14.5}, "Europe/Berlin, where most fall on midnight"),
        ("noon.rds", {12}, "Europe/Berlin, where most fall on noon"),
        ("noon-west.rds", {12}, "America/New_York, where most fall on noon"),
        ("posix-zone.rds", {23}, ""),
    ],
)
def test_rs_times_keep_their_day_and_say_what_was_assumed(name, hours, assumed):
    table = read_table((FILES / name).read_bytes())  # made by make_times.R
    days, times = (pd.to_datetime(column) for _, column in table.cells.items())
    assert set((times - days) / pd.Timedelta(hours=1)) == hours
    assert assumed in sentences(table.findings) and bool(assumed) == bool(table.findings)


def test_long_vectors_beside_a_small_table_do_not_refuse_a_workspace():
    assert read_table((FILES / "long-vectors.rda").read_bytes()).cells.shape == (12, 2)


def test_both_ends_of_a_range_that_spss_declared_missing_are_missing_in_rs_copy():
    def numbers(*values):
        return RObject(Type.DOUBLE, np.array(values, float))

    column = numbers(89, 90, 95, 99, 100)
    column.attributes["na_range"] = numbers(90, 99)
    assert r_data._without_declared_missing(column).to_pylist() == [89, None, None, None, 100]
