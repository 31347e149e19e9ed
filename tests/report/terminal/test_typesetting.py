"""Tables at every width of the terminal."""

import io
import re

import pytest
from click.testing import CliRunner
from rich.console import Console

from consensus_sim.cli import main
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


@pytest.mark.parametrize(
    "command",
    [
        "assess --budget 1",
        "attack --budget 2",
        "defend --budget 1 --harden 1",
        "inspect --critical 2",
    ],
)
@pytest.mark.parametrize("length", [16, 32, 50])
def test_long_names_stay_whole_at_80_columns(command, length, tmp_path):
    names = [f"Q{k}".ljust(length, "x") for k in range(6)]
    ends = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 1), (4, 5)]
    (tmp_path / "net.csv").write_text("".join(f"{names[i]},{names[j]}\n" for i, j in ends))
    verb, *flags = command.split()
    words = [verb, str(tmp_path / "net.csv"), *flags]
    printed = CliRunner().invoke(main, words, env={"COLUMNS": "80"}).stdout
    assert set() < set(re.findall(r"Q\dx*", printed)) <= set(names)
    assert max(map(len, printed.splitlines())) <= 80
