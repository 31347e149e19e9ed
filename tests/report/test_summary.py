"""The summary and the headline, against figures worked out by hand."""

import pytest

import consensus_sim as cs
from consensus_sim.report.tables import summary_tables
from consensus_sim.report.terminal.console import as_plain_text
from consensus_sim.report.terminal.overview import results_view
from consensus_sim.report.wording import headline


def test_means_shares_and_wins(record, study_of):
    records = [
        *(record("exact", 4, 0, optimal=True), record("mine", 3, 0)),
        *(record("exact", 8, 1, optimal=True), record("mine", 8 - 1e-12, 1)),
        *(record("exact", 6, 2), record("mine", 7, 2)),  # No optimum is known here.
        record("mine", 0, 3) | {"status": "failed", "error": "no luck"},
    ]
    study = study_of(records)
    exact, mine = study.summary
    assert (exact.ratio, exact.ratio_deviation, exact.ratio_range) == (3, 1, (2, 4))
    assert (exact.share, exact.wins, exact.proven) == (1, 2, 2)
    assert (mine.share, mine.worst_share) == pytest.approx((0.875, 0.75))
    assert (mine.wins, mine.runs, mine.failed) == (2, 4, 1)
    assert headline(study.typed).answer == (
        "The strongest attack, by exact and mine, makes J 3.00× higher on average."
    )


def test_a_diverging_run_wins_and_stays_out_of_the_mean(record, study_of):
    records = [record("a", None, 0, optimal=True), record("b", 9, 0)]
    study = study_of([*records, record("a", 4, 1), record("b", 6, 1)])
    a, b = study.summary
    assert (a.ratio, a.diverged, a.wins, a.share, b.share) == (2, 1, 1, 1, 0)
    assert "by a, makes J diverge in 1 of 2 runs" in headline(study.typed).answer


def test_only_the_optimum_is_shown_as_all_of_it(record, study_of):
    (table,) = summary_tables(study_of([record("a", 4, optimal=True), record("b", 3.9999)]).typed)
    column = table.headings.index(">of optimum")
    assert [row[column] for row in table.rows] == ["100.0%", "99.9%"]


def test_the_terminal_lists_a_few_runs_by_the_keys_that_tell_them_apart(record, study_of):
    def shown(count):
        records = [
            record("search", 4.0, budget=k, seed=10 * k) | {"rate": 1 + k / 8} for k in range(count)
        ]
        swept = {"budget": list(range(count)), "seed": [10 * k for k in range(count)]}
        return as_plain_text(*results_view(study_of(records, swept).typed))

    rows = [line.split() for line in shown(3).splitlines()]
    assert ["budget", "adversary", "J", "ratio", "ρ"] in rows
    assert ["2", "search", "4", "2.00×", "1.25"] in rows
    assert "ρ" not in shown(13)


def test_a_count_that_starts_at_zero_is_told_by_its_mean(tmp_path):
    scenario = {"network": "path:9", "objective": "severed", "sweep": {"budget": [1, 2]}}
    text = " ".join(str(cs.run_scenario(scenario, tmp_path, jobs=1)).split())
    assert (
        "raises the number of severed nodes from 0 to 5 on average" in text and "ratio" not in text
    )
