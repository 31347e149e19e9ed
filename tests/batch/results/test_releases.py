"""Resuming a folder of an earlier release, and redoing its runs."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

import consensus_sim as cs
from consensus_sim.batch.execution import carry_out
from consensus_sim.batch.results.records import failed_record, parse_record
from consensus_sim.batch.results.store import read_records
from consensus_sim.report.figures.example import read_example
from consensus_sim.studies import prepare

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1"
OLD = (FORMAT_1 / "out/results.jsonl").read_bytes()
OUT = Path("out")


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("consensus_sim.studies.write_report", lambda results: None)


def renewed(run):
    (old,) = (each for each in read_records(FORMAT_1 / "out") if each.id == run.id)
    return parse_record(old.json | {"version": cs.__version__})


def resume(outcome, redo_outdated=True):
    (batch,) = prepare(["study.toml"], OUT, redo_outdated)

    def execute(runs, paths):
        yield from map(outcome, runs)

    return carry_out(batch.plan, OUT, execute, None, redo_outdated)[1]


def test_earlier_records_are_kept_until_they_are_redone():
    with pytest.warns(UserWarning, match=r"9 records .* 1\.0\.0.*redo_outdated"):
        cs.run_scenario("study.toml", OUT)
    assert (OUT / "results.jsonl").read_bytes() == OLD

    study = cs.run_scenario("study.toml", OUT, jobs=1, redo_outdated=True)
    assert [record["version"] for record in study.records] == [cs.__version__] * 9
    assert len((OUT / "results.jsonl").read_bytes().splitlines()) == 9
    assert (OUT / "superseded.jsonl").read_bytes() == OLD
    assert read_example(OUT).releases == [cs.__version__]


def test_an_interrupted_redo_loses_nothing_and_goes_on():
    done = []

    def stopping(run):
        done.append(run.id)
        if len(done) == 4:
            raise KeyboardInterrupt
        return renewed(run)

    with pytest.raises(KeyboardInterrupt):
        resume(stopping)
    versions = Counter(record.version for record in read_records(OUT))
    assert versions == {"1.0.0": 6, cs.__version__: 3}
    with pytest.warns(UserWarning, match="Moved 3 earlier records"):
        assert {record.version for record in resume(stopping)} == {cs.__version__}
    assert len(done) == 10
    assert sorted((OUT / "superseded.jsonl").read_bytes().splitlines()) == sorted(OLD.splitlines())


def test_the_earlier_record_of_a_failed_redo_comes_back():
    resume(lambda run: failed_record(run, "no luck"))
    resume(pytest.fail, redo_outdated=False)
    assert (OUT / "results.jsonl").read_bytes() == OLD


def test_the_citation_has_the_version():
    assert f"\nversion: {cs.__version__}\n" in (FORMAT_1.parents[2] / "CITATION.cff").read_text()
