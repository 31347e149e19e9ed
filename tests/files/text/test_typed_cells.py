from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from consensus_sim.files.source import Source
from consensus_sim.files.tables.frames import table_of

ANY_BITS = np.random.default_rng(0).integers(2**64, size=2000, dtype=np.uint64).view(float)
SPREAD = 10 ** np.random.default_rng(0).uniform(-7, 18, 5000)


@pytest.mark.parametrize(
    "values",
    [
        [1, -20, None, 10**30],
        [2.0, -0.0, 10.05, None, 1e-4, 1e-5, 1e15, 1e16, np.inf, -np.inf, np.nan, 100.0],
        [*ANY_BITS.tolist(), *SPREAD.tolist(), *SPREAD.round().tolist()],
        ["a", 'say "b"', "", None, "1,5", "#c", "(0, 1)", "'=1", "null", "Köln", '"'],
        ["a", " b"],
        ["a ", "b"],
        ["a  b", "c"],
        ["a\nb", "c\xa0d", "\0", "\ud800"],
        ["Ko\u0308ln", "a"],
        [True, None, False],
        [None, None],
        [1, 2.5, "3", (4, 5), Decimal("6.0"), np.float32(7.1), True],
        [pd.Timestamp("2020-01-02"), None, pd.Timestamp("2020-01-02 03:04:05.5", tz="CET")],
        [pd.Timestamp(1), pd.Timestamp(np.datetime64("12000-01-01", "s"))],
    ],
)
@pytest.mark.parametrize("beside", [None, "x"])
def test_whole_columns_give_the_table_that_single_cells_do(values, beside):
    source = Source(b"", "the frame")
    quick = table_of(source, [("one", values), ("", [beside] * len(values))])
    slow = source.tabulate([["one", ""], *([value, beside] for value in values)])
    assert list(map(quick.row, range(len(quick)))) == list(map(slow.row, range(len(slow))))
    assert np.array_equal(quick.lines, slow.lines - 2)
