import numpy as np
import pytest

from consensus_sim import InputError
from consensus_sim.reading import Source


def column(cells, separator):
    rows = "".join(f'x{separator}"{cell}"\n' for cell in cells)
    return Source(rows.encode(), "a").table.numbers([1])[:, 0]


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["1.250", "3"], ",", [1.25, 3]),
        (["1.125", "2.375"], ";", [1.125, 2.375]),
        (["1,250", "3"], ";", [1.25, 3]),
        (["1,250", "0,5"], "\t", [1.25, 0.5]),
        (["1,250", "0.5"], ";", [1250, 0.5]),
        (["1.250", "0,5"], ";", [1250, 0.5]),
        (["1,250", "1,000,000"], ",", [1250, 1e6]),
        (["1,234.5", "1.234,5", "1\xa0234,5", "1'234.5"], ";", [1234.5] * 4),
        (["0,125", "1,5E-3", "−2", "１２", "+.5", ""], ",", [0.125, 0.0015, -2, 12, 0.5, np.nan]),
        (["1/4", "-3/2", "0,5", "NA", "-"], ";", [0.25, -1.5, 0.5, np.nan, np.nan]),
        (["7%", "12,5 %", "1.250", "100%"], ";", [0.07, 0.125, 1250, 1]),
        (["TRUE", "false"], ",", [1, 0]),
    ],
)
def test_the_column_settles_what_a_mark_means(cells, separator, values):
    assert np.array_equal(column(cells, separator), values, equal_nan=True)


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["3", "1,250"], ","),
        (["3", "1.250"], ";"),
        *(
            (["3", cell], ",")
            for cell in (
                "1,2,3",
                "1 2",
                "5%%",
                "1/0",
                "1 1/2",
                "1/2/2020",
                "1½",
                "2 km",
                "1-2",
                "0x10",
                "1\n2",
            )
        ),
    ],
)
def test_a_doubtful_number_is_refused_with_its_line(cells, separator):
    with pytest.raises(InputError, match="a, line 2"):
        column(cells, separator)
