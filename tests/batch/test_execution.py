"""Real worker processes: their records, their faults, and resuming."""

import json

import pytest

import consensus_sim as cs
from consensus_sim.batch.results.folder import writing
from consensus_sim.batch.results.store import read_records

SWEEP = {
    "seed": 3,
    "repeats": 2,
    "initial": "random",
    "network": "erdos-renyi:9",
    "adversaries": ["exact", "iterative", {"name": "random", "samples": 2}],
    "sweep": {"budget": [1, 2]},
}


@pytest.fixture(scope="module")
def whole(perform, tmp_path_factory):
    """A finished folder, and its records."""
    out = tmp_path_factory.mktemp("whole")
    return out, perform(SWEEP, out, jobs=1)


@pytest.fixture
def log(whole, tmp_path):
    """The results.jsonl of a copy of the folder `whole`."""
    for name in ("manifest.json", "results.jsonl"):
        (tmp_path / name).write_bytes((whole[0] / name).read_bytes())
    return tmp_path / "results.jsonl"


def test_each_record_is_what_attack_gives_for_its_seed(whole):
    assert len(whole[1]) == 12
    for record in whole[1].values():
        adversary = {"name": record["adversary"], **record["options"]}
        options = {"seed": record["seed"], "initial": "random"}
        alone = cs.attack("erdos-renyi:9", record["budget"], adversary, **options)
        assert record["cut"] == alone.to_dict()["cut"]
        assert record["value"] == pytest.approx(alone.value, rel=1e-12)
        assert record["simulated"] + record["tail"] == pytest.approx(alone.value, rel=1e-9)


def test_workers_and_order_change_nothing(whole, perform, untimed, tmp_path):
    reordered = SWEEP | {"adversaries": SWEEP["adversaries"][::-1], "sweep": {"budget": [2, 1]}}
    assert untimed(perform(reordered, tmp_path, jobs=2)) == untimed(whole[1])


def test_resuming_redoes_only_a_damaged_and_a_torn_line(whole, perform, untimed, log):
    lines = log.read_bytes().splitlines(keepends=True)
    log.write_bytes(b"".join([*lines[:5], b"\0\0\n", *lines[6:11], lines[11][:40]]))
    with pytest.warns(UserWarning, match="Moved 1 earlier record"):
        assert untimed(perform(SWEEP, log.parent, jobs=1)) == untimed(whole[1])
    after = log.read_bytes().splitlines(keepends=True)
    assert (after[:10], len(after)) == (lines[:5] + lines[6:11], 12)


def test_records_that_a_shorter_sweep_sets_aside_come_back(whole, perform, log):
    with pytest.warns(UserWarning, match="Moved 6 earlier records"):
        perform(SWEEP | {"sweep": {"budget": [1]}}, log.parent)
    assert {record.budget for record in read_records(log.parent)} == {1}
    assert perform(SWEEP, log.parent) == whole[1]  # Equal times show that nothing was redone.
    assert len(log.read_text().splitlines()) == 12


def test_another_scenario_cannot_take_a_folder(perform, log):
    before, other = log.read_bytes(), log.parent / "other.toml"
    other.write_text('budget = 1\nnetwork = "ring:8"')
    with pytest.raises(cs.InputError, match="holds the results of scenario"):
        perform(other, log.parent)
    assert log.read_bytes() == before


@pytest.mark.parametrize("name", ["results.jsonl", "results.csv", "report.html", "manifest.json"])
def test_someone_elses_file_is_left_alone(perform, tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}\n')
    with pytest.raises(cs.InputError, match=name):
        perform(SWEEP, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_later_format_is_refused(perform, log):
    (log.parent / "manifest.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(cs.InputError, match="Upgrade"):
        perform(SWEEP, log.parent)


def test_a_second_writer_is_refused(perform, log):
    with writing(log.parent), pytest.raises(cs.InputError, match="Another consensus-sim"):
        perform(SWEEP, log.parent)


def test_only_the_faulty_runs_fail(perform, faults, tmp_path):
    names = ["raises", "none", "exits", "patient", "interrupted", "spins", "tells"]
    scenario = {"budget": 1, "network": "ring:8", "time_limit": 0.1, "plugins": [faults]}
    records = perform(scenario | {"adversaries": names}, tmp_path / "out", jobs=1)
    by_name = {record["adversary"]: record for record in records.values()}
    errors = {name: record["error"] for name, record in by_name.items() if "error" in record}
    assert errors.keys() == {"raises", "exits", "interrupted", "spins"}
    assert "ValueError: no luck (faults.py, line" in errors["raises"]
    assert "exited with code 7" in errors["exits"]
    assert "time limit of 0.1 s" in errors["spins"]
    assert by_name["tells"]["notes"] == [faults, "1"]
