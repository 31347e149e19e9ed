"""Tables at every width of the terminal."""

import io

import pytest
from rich.console import Console

from consensus_sim.report.terminal.overview import results_view

CUT = [["Bayreuth", "Nuernberg"], ["Erfurt", "Wuerzburg"], ["Greifswald", "Schwerin"]]


@pytest.mark.parametrize("width", [30, 45, 60, 80, 120])
def test_no_name_or_figure_is_broken(record, study_of, width):
    more = {"cut": CUT, "settling": 1360, "rate": 0.9873}
    study = study_of([record("dissipation", 39.5187, optimal=True) | more, record("none", 2)])
    console = Console(file=io.StringIO(), width=width)
    _, table, legend = results_view(study.typed)
    console.print(table)
    printed = console.file.getvalue()
    wanted = {"dissipation", "39.5187", "19.76×", "1,360", "0.9873", "100.0%", "500"}
    assert wanted | set(map("–".join, CUT)) <= {word.rstrip(",;") for word in printed.split()}
    assert max(map(len, printed.splitlines())) <= width
    assert ("edges cut:" in printed) == (width < 120)
    assert "ρ: " in legend.plain
