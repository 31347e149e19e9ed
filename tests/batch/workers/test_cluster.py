"""A real dask scheduler and two workers, on the loopback interface."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from distributed import Client

from consensus_sim import InputError
from consensus_sim.batch.workers import cluster


@pytest.fixture(scope="module")
def dask(tmp_path_factory, eventually):
    """The scheduler's address, and the folder in which the workers keep their files."""
    home, started = tmp_path_factory.mktemp("dask"), []
    file = home / "scheduler.json"

    def launch(*words):
        private = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *words, *private]
        started.append(psutil.Popen(command, cwd=home, stderr=subprocess.DEVNULL))

    try:
        launch("scheduler", "--port", "0", "--scheduler-file", file)
        eventually(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for nanny in ("--nanny", "--no-nanny"):  # Under a nanny, a worker is a daemon process.
            launch("worker", address, "--nthreads", "1", "--local-directory", home, nanny)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, home
    finally:
        for process in reversed(started):
            with suppress(psutil.NoSuchProcess):
                for each in [process, *process.children(recursive=True)]:
                    each.kill()
            process.wait()


def test_a_cluster_gives_the_local_records_from_copies_of_the_files(
    dask, perform, untimed, faults, tmp_path, monkeypatch
):
    (tmp_path / "net.csv").write_text("source,target\na,b\nb,c\nc,d\nd,a\na,c\n")
    scenario = {
        "budget": 1,
        "repeats": 8,
        "network": {"source": str(tmp_path / "net.csv"), "weights": "random"},
        "plugins": [faults],
        "adversaries": ["exact", "random", "raises"],
    }
    scenario = {"case": [{}, {"adversaries": ["tells", "exits"], "repeats": 1}]} | scenario
    local = perform(scenario, tmp_path / "local", jobs=1)

    submitted, ahead, submit = [], [], Client.submit

    def counting(*arguments, **options):
        if not submitted:  # Delete the originals, so that the workers must use their copies.
            (tmp_path / "net.csv").unlink()
            (tmp_path / "faults.py").unlink()
        submitted.append(1)
        return submit(*arguments, **options)

    def progress(message, done):
        ahead.append(len(submitted) - round(done * len(local)))

    monkeypatch.setattr(Client, "submit", counting)
    remote = perform(scenario, tmp_path / "remote", scheduler=dask[0], progress=progress)
    (told,) = (id for id, record in remote.items() if record["adversary"] == "tells")
    assert remote.pop(told)["notes"][0].startswith(str(dask[1]))
    del local[told]
    assert untimed(remote) == untimed(local)
    assert sum(record["status"] == "done" for record in remote.values()) == 16
    assert max(ahead) <= 2 * cluster.IN_FLIGHT < len(local)
    assert not list(dask[1].rglob("net.csv"))


def test_a_terminated_client_leaves_nothing_on_the_workers(
    dask, faults, spawned, eventually, tmp_path
):
    (tmp_path / "s.toml").write_text(
        'budget = 1\nnetwork = "ring:8"\nplugins = ["faults.py"]\n'
        f'adversaries = ["spawns:marker={tmp_path / "marker"}"]'
    )
    command = [sys.executable, "-m", "consensus_sim", "run", "s.toml", "--scheduler", dask[0]]
    with subprocess.Popen(command, cwd=tmp_path) as client:
        try:
            have_ended = spawned()
        finally:
            client.terminate()
    eventually(have_ended)
    eventually(lambda: not any("faults.py" in files for *_, files in os.walk(dask[1])))


def test_the_runs_of_a_killed_worker_go_to_another(dask, perform, faults, eventually, tmp_path):
    marker = tmp_path / "marker"
    scenario = {"budget": 1, "network": "ring:8", "plugins": [faults]}
    scenario["adversaries"] = ["random", {"name": "stalls_once", "marker": str(marker)}]

    def kill_the_stalled_worker():
        pid = int(eventually(lambda: marker.exists() and marker.read_text()).split()[1])
        (worker,) = (each for each in psutil.Process().children(recursive=True) if each.pid == pid)
        worker.kill()

    scenario["case"] = [{}, {"adversaries": ["iterative"], "repeats": 10}]
    with ThreadPoolExecutor() as threads:
        killing = threads.submit(kill_the_stalled_worker)
        records = perform(scenario, tmp_path / "out", scheduler=dask[0])
        killing.result()
    assert [record["status"] for record in records.values()] == ["done"] * 12
    assert len((tmp_path / "out/results.jsonl").read_text().splitlines()) == 12


def test_a_silent_address_is_bad_input(perform, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="No dask scheduler answers"):
            perform({"budget": 1, "network": "ring:8"}, tmp_path / "out", scheduler=address)


def test_objectives_and_dynamics_of_all_kinds_travel_too(dask, perform, untimed, models, tmp_path):
    rounds = tmp_path / "rounds.csv"
    rounds.write_text("source,target,round\na,b,0\nc,d,0\nb,c,1\nd,a,1\na,b,2\n")
    cases = [
        {"objective": "load:gain=2"},
        {"dynamics": "slow", "horizon": 9},
        {"dynamics": "periodic", "initial": "worst", "weighting": "metropolis-hastings"},
        {"dynamics": "gossip", "horizon": 9},
        {"dynamics": "delay:steps=2", "initial": "average"},
        {"dynamics": "second-order:speed=0.1", "leader": ["a"]},
    ]
    scenario = {"budget": 1, "network": str(rounds), "plugins": [str(models)], "case": cases}
    local = perform(scenario, tmp_path / "local", jobs=1)
    remote = perform(scenario, tmp_path / "remote", scheduler=dask[0])
    assert [record["status"] for record in remote.values()] == ["done"] * len(cases)
    assert untimed(remote) == untimed(local)
