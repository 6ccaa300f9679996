import csv
import io
import re

import pandas as pd
import pytest

from ipcwvar.report.spreadsheets import to_csv


@pytest.mark.parametrize(
    "text", ["a;=1+1", "＝1+1", 'a;"=1+1"', "a\t@SUM(1)", "a\n=1+1", "a, -1+A1", "a;＋1"]
)
@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula_under_any_separator(text, separator):
    written = to_csv(pd.DataFrame({"survival": [0.5], "id": [text]}))
    cells = [cell for row in csv.reader(io.StringIO(written), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if re.match(r'[\s"]*[=+\-@＝＋－＠]', cell)]
    assert pd.read_csv(io.StringIO(written)).id[0].replace("'", "") == text
