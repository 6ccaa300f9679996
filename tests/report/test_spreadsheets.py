import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ipcwvar.report.spreadsheets import measures_table, to_csv, to_xlsx
from ipcwvar.simulation.smooth_statistics import Value


@pytest.mark.parametrize(
    "text", ["a;=1+1", "＝1+1", 'a;"=1+1"', "a\t@SUM(1)", "a\n=1+1", "a, -1+A1", "a;＋1"]
)
@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula_under_any_separator(text, separator):
    written = to_csv(pd.DataFrame({"survival": [0.5], "id": [text]}))
    cells = [cell for row in csv.reader(io.StringIO(written), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if re.match(r'[\s"]*[=+\-@＝＋－＠]', cell)]
    assert pd.read_csv(io.StringIO(written)).id[0].replace("'", "") == text


def test_a_workbook_keeps_numbers_as_numbers_and_text_as_text():
    table = pd.DataFrame({"id": ["007", "=1+1", ""], "lower": [0.123456789012, np.nan, -2]})
    sheet = openpyxl.load_workbook(io.BytesIO(to_xlsx({"Results": table})))["Results"]
    assert list(sheet.values) == [
        ("id", "lower"),
        ("007", 0.123456789012),
        ("=1+1", None),
        (None, -2),
    ]
    assert sheet["A3"].data_type == "s"


def test_each_measure_is_written_beside_its_method_and_its_monte_carlo_error():
    measures = {"trees": {"truth": Value(0.72)}, "jab": {"mrb": Value(-12.5, 3.25)}}
    assert to_csv(measures_table(measures)).splitlines() == [
        "method,measure,estimate,mcse",
        "trees,truth,0.72,",
        "jab,mrb,-12.5,3.25",
    ]
