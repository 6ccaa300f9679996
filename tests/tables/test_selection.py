"""Conditions on the rows, against the same selection in pandas."""

import itertools

import pytest

from ipcwvar.tables.reading import read_table
from ipcwvar.tables.selection import select_rows
from tests.samples import as_csv, clean_table

TABLE = clean_table()
CENTRE = TABLE.centre


@pytest.mark.parametrize(
    ("conditions", "is_kept"),
    [
        (["centre=Köln", "centre=München"], CENTRE.isin(["Köln", "München"])),
        (["centre!=Köln", "centre!=München"], ~CENTRE.isin(["Köln", "München"])),
        (["centre!=Köln", "smoker!=yes"], (CENTRE != "Köln") & (TABLE.smoker != "yes")),
        (["centre=Köln", "smoker=yes"], (CENTRE == "Köln") & (TABLE.smoker == "yes")),
        (
            ["centre!=", "smoker=no", "status!=0"],
            CENTRE.notna() & TABLE.eval("smoker == 'no' and status == 1"),
        ),
    ],
    ids=["either value", "neither value", "two exclusions", "two columns", "all kinds"],
)
def test_every_condition_counts_in_any_order(conditions, is_kept):
    table = read_table(as_csv(TABLE))
    for order in itertools.permutations(conditions):
        assert list(select_rows(table, order).cells["id"]) == list(TABLE.id[is_kept])
