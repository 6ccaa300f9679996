"""Model files of format 1, and pickles of format 2, open and give their numbers."""

import pickle

import pandas as pd
import pytest

from ipcwvar import load_model
from tests.released import formats
from tests.released.cases import new_patients


@pytest.mark.parametrize(
    "open_it",
    [lambda: load_model(formats.MODEL), lambda: pickle.loads(formats.PICKLE.read_bytes())],
    ids=["model file", "pickle"],
)
def test_it_opens_and_gives_the_stored_numbers(open_it):
    found = open_it().predict_interval(new_patients()).reset_index(drop=True)
    expected = pd.read_csv(formats.NUMBERS, keep_default_na=False)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-5)
