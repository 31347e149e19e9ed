import csv
import io
import random

import pytest

from consensus_sim import InputError
from consensus_sim.files.text import splitting
from consensus_sim.files.text.formulas import spreadsheet_safe
from consensus_sim.reading import Source


@pytest.mark.parametrize("seed", range(40))
def test_what_the_csv_module_writes_reads_back(seed):
    rng = random.Random(seed)
    separator = rng.choice(",;\t|")
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])

    def cell():
        inner = "".join(rng.choices("ab é\"',;\t|\n#", k=rng.choice([0, 1, 3, 9, 70])))
        return rng.choice(["a", "=", "'=", '"', "-"]) + inner + "z"

    rows = [[cell() for _ in range(rng.randint(1, 4))] for _ in range(rng.choice([1, 5, 600]))]
    writer = csv.writer(file := io.StringIO(), delimiter=separator, quoting=quoting)
    writer.writerows([map(spreadsheet_safe, row) for row in rows])
    source = Source(file.getvalue().encode(), "a")
    table = source.split(source.text, separator)
    assert [table.row(place) for place in range(len(table))] == rows

    cells = [cell for row in rows for cell in row]
    distinct, codes = table.flattened().columns([0]).distinct()
    names = distinct.texts()
    assert names == list(dict.fromkeys(cells))
    assert [names[code] for code in codes] == cells


def test_rows_keep_their_lines():
    table = Source(b'# c\n\na,"b\nb"\n  \n,,\nc,d,,\n', "a").table
    assert (table.lines.tolist(), table.widths.tolist()) == ([3, 7], [2, 2])


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(splitting, "MAX_CELLS", 5)
    with pytest.raises(InputError, match="more than 5 cells"):
        _ = Source(b"a,b,c\nd,e,f\n", "a").table


@pytest.mark.parametrize("cell", ["=1+1", "+x", "-x", "@SUM(A1)", "-1+1", "\t=1"])
def test_a_formula_is_guarded(cell):
    assert spreadsheet_safe(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["-1", "-2.5e-3", "a=b", "", "'t Zand"])
def test_other_cells_are_left_alone(cell):
    assert spreadsheet_safe(cell) == cell
