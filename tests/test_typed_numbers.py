import pytest

from ipcwvar import DataWarning, simulate
from ipcwvar.typed_numbers import read_numbers
from tests.commands import table_of


@pytest.mark.parametrize(
    ("text", "lowest", "numbers"),
    [
        ("100,200,400", 20, [100, 200, 400]),
        ("1,000", 0, [1000]),
        ("500,1,000,2,000", 0, [500, 1000, 2000]),
        ("1,000,250", 0, [1000, 250]),
        ("10,000,20,000", 0, [10_000, 20_000]),
        ("1,000,000", 0, [1_000_000]),
        ("499, 1,999; 2,500", 20, [499, 1999, 2500]),
        ("20,500", 20, [20, 500]),
        ("1,095.5", 0, [1095.5]),
        ("0,0.1,1,1.5", 0, [0, 0.1, 1, 1.5]),
    ],
)
def test_a_comma_marks_thousands_where_it_must(text, lowest, numbers):
    assert read_numbers(text, float, lowest) == numbers


def test_a_sweep_reads_thousands_and_warns_where_it_cannot_tell(run):
    output = run("simulate --sweep n=1,000,1,200 --model weibull --replicates 2")
    assert set(table_of(output.out).n) == {1000, 1200} and "Warning" not in output.err
    with pytest.warns(DataWarning, match="2,500 is read as the two values 2 and 500"):
        simulate(n=50, sweep="trees=2,500", methods="jab", replicates=2)
