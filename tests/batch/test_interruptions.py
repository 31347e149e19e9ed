"""Interrupting the whole command, by Ctrl-C, kill -9 or a full disk."""

import json
import signal
import subprocess
import sys

import psutil
import pytest

from consensus_sim.batch.results.store import read_records

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")


@pytest.fixture
def start(tmp_path, faults):
    """Start `consensus-sim run` on three runs, with the given adversary in the middle."""
    started = []

    def launch(adversary, before="pass"):
        (tmp_path / "s.toml").write_text(
            'budget = 1\nnetwork = "ring:8"\nplugins = ["faults.py"]\n'
            f"adversaries = {json.dumps(['none', adversary, 'random'])}"
        )
        # A shell starts its background jobs with Ctrl-C ignored.
        code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        code += f"{before}; from consensus_sim.cli import main; main()"
        command = [sys.executable, "-c", code, "run", "s.toml", "--out", "out", "--jobs", "1"]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.stderr.close()
        process.wait()


def stored(out):
    return [record.json for record in read_records(out)]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("how", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_batch_ends_its_worker_and_resumes(
    start, perform, eventually, tmp_path, how, code
):
    marker, out = tmp_path / "marker", tmp_path / "out"
    process = start(f"stalls_once:marker={marker}")
    worker = int(eventually(lambda: marker.exists() and marker.read_text()).split()[0])
    (first,) = eventually(lambda: stored(out))
    process.send_signal(getattr(signal, how))
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == code
    eventually(lambda: has_ended(worker))
    assert stored(out) == [first]

    records = perform(tmp_path / "s.toml", out, jobs=1)
    assert [record["status"] for record in records.values()] == ["done"] * 3
    assert records[first["id"]] == first


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can signal a parent's death")
def test_a_worker_stuck_in_c_dies_with_its_parent(start, eventually, tmp_path):
    marker = tmp_path / "marker"
    process = start(f"spins:marker={marker}")
    worker = int(eventually(lambda: marker.exists() and marker.read_text()))
    process.kill()
    eventually(lambda: has_ended(worker))


def test_a_full_disk_loses_nothing(start, perform, tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1400, 1400))"
    process = start("iterative", before=f"import sys; sys.dont_write_bytecode = True; {limit}")
    errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert "The records so far are safe" in errors
    (first,) = stored(tmp_path / "out")
    records = perform(tmp_path / "s.toml", tmp_path / "out", jobs=1)
    assert (len(records), records[first["id"]]) == (3, first)
    assert stored(tmp_path / "out") == list(records.values())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
def test_a_terminated_batch_ends_what_its_plugins_started(start, spawned, eventually, tmp_path):
    process = start(f"spawns:marker={tmp_path / 'marker'}")
    have_ended = spawned()
    process.terminate()
    eventually(have_ended)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
def test_a_worker_that_dies_takes_its_children_along(perform, faults, spawned, tmp_path):
    adversary = {"name": "spawns", "marker": str(tmp_path / "marker"), "then": "exits"}
    scenario = {"budget": 1, "network": "ring:8", "plugins": [faults], "adversaries": [adversary]}
    (record,) = perform(scenario, tmp_path / "out").values()
    assert "exited with code 7" in record["error"]
    assert spawned()()
