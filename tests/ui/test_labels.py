import pytest

from ipcwvar.errors import InputError
from ipcwvar.ui.common.text import plain, plain_label
from ipcwvar.ui.upload.horizon_controls import _typed_horizon


@pytest.mark.parametrize("name", ["sampling_weight", "ph.ecog", "Age (years)", "LVEF (%)", "größe"])
def test_an_ordinary_name_reaches_a_screen_reader_as_it_is(name):
    assert plain_label(name) == name


@pytest.mark.parametrize(
    "name", ["_x_", "a__b", "*x*", "![a](b)", "www.a.org", "$x$", ":red[a]", "a -- b", "a _b_ c"]
)
def test_a_name_that_could_be_markdown_is_escaped(name):
    assert plain_label(name) == plain(name) != name


@pytest.mark.parametrize("text", ["1825", "1,825", " 1,825 days", "1825.0"])
def test_a_further_horizon_may_be_typed_as_the_page_prints_it(text):
    assert _typed_horizon(text, "days") == 1825


@pytest.mark.parametrize("text", ["2,5", "5 years", "days"])
def test_a_further_horizon_that_is_not_one_number_in_the_unit_is_refused(text):
    with pytest.raises(InputError, match="is not a number"):
        _typed_horizon(text, "days")
