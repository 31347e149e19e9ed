"""Names with letters that the figures' font lacks."""

import io
import warnings

import pytest
from matplotlib.figure import Figure

import consensus_sim as cs
from consensus_sim import plots
from consensus_sim.report.page.rendering import write_report

IN_ANOTHER_FONT = "\N{CIRCLED LATIN SMALL LETTER A}"  # In STIX, which matplotlib ships.
IN_NO_FONT = "x\u0378"  # Unicode has not assigned it.


def test_a_plot_uses_an_installed_font_that_has_the_letters():
    network = cs.EdgeList([IN_ANOTHER_FONT, "b", "c"], [(0, 1), (1, 2), (0, 2)])
    figure = Figure()
    with warnings.catch_warnings(action="error", category=UserWarning):
        plots.network(cs.simulate(network), figure.add_subplot())
        figure.savefig(io.BytesIO())


def test_a_report_notes_just_the_names_that_no_font_has(record, study_of):
    study = study_of([record(IN_ANOTHER_FONT, 3), record(IN_NO_FONT, 4)])
    with pytest.warns(UserWarning, match="No installed font") as caught:
        write_report(study.typed)
    (note,) = (str(each.message) for each in caught)
    assert IN_NO_FONT in note and IN_ANOTHER_FONT not in note
    assert "No installed font" in study.report.read_text("utf-8")
