import time
from contextlib import suppress

import psutil
import pytest

from consensus_sim.batch.execution import carry_out, executor
from consensus_sim.batch.results.folder import writing
from consensus_sim.studies import prepare

FAULTS = """
import os, re, subprocess, time
from pathlib import Path
import psutil
from consensus_sim import Attack, hookimpl

def raises(problem, rng):
    print("chatter on standard output")
    raise ValueError("no luck")

def exits(problem, rng):
    os._exit(7)

def spins(problem, rng, *, marker: str = ""):
    if marker:
        Path(marker).write_text(f"{os.getpid()} ")
    re.match("(a+)+$", "a" * 80 + "b")  # C code that never lets go of the GIL.

def patient(problem, rng):
    while not problem.out_of_time():
        time.sleep(0.01)
    return [0]

def interrupted(problem, rng):
    return Attack([0], interrupted=True)

def stalls_once(problem, rng, *, marker: str):
    if not Path(marker).exists():
        Path(marker).write_text(f"{os.getpid()} {psutil.Process().parent().ppid()} ")
        time.sleep(600)
    return [0]

def spawns(problem, rng, *, marker: str, then: str = "spins"):
    children = [subprocess.Popen(["sleep", "90"], start_new_session=own) for own in (False, True)]
    if not (fork := os.fork()):  # It holds the worker's pipes open.
        time.sleep(30)
        os._exit(0)
    Path(marker).write_text(" ".join(map(str, [fork, *(child.pid for child in children)])))
    return globals()[then](problem, rng)

def tells(problem, rng):
    return Attack([0], notes=[__file__, os.environ["OPENBLAS_NUM_THREADS"]])

@hookimpl
def register_adversaries(register):
    for each in (raises, exits, spins, patient, interrupted, stalls_once, spawns, tells):
        register(each.__name__, each)
"""
MODELS = """
from consensus_sim import hookimpl

def load(network, kept, *, gain: int = 1):
    return gain * network.weights[~kept].sum()

def slow(state, network, kept, rng, *, gain: int = 1):
    pull = network.adjacency(kept * 1.0) @ state - network.strengths(kept) * state
    return state + 0.05 * gain * pull

@hookimpl
def register_objectives(register):
    register("load", value=load, label="the <b>[red]$load$[/]", unit="MW")

@hookimpl
def register_dynamics(register):
    register("slow", step=slow)
"""


@pytest.fixture
def models(tmp_path):
    """A plugin with an objective and a dynamics."""
    (tmp_path / "models.py").write_text(MODELS)
    return tmp_path / "models.py"


@pytest.fixture
def faults(tmp_path):
    """A plugin of adversaries that misbehave."""
    (tmp_path / "faults.py").write_text(FAULTS)
    return str(tmp_path / "faults.py")


@pytest.fixture(scope="session")
def perform():
    """Run a scenario without its report, and return the records by id."""

    def run(scenario, out, jobs=None, scheduler=None, progress=None):
        (batch,) = prepare([scenario], out)
        with executor(jobs, scheduler, out) as execute, writing(out):
            records = carry_out(batch.plan, out, execute, progress)[1]
        return {record.id: record.json for record in records}

    return run


@pytest.fixture(scope="session")
def untimed():
    return lambda records: {id: record | {"seconds": None} for id, record in records.items()}


@pytest.fixture(scope="session")
def eventually():
    """Wait for a condition, and return its value."""

    def wait(condition):
        deadline = time.monotonic() + 60
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def spawned(tmp_path, eventually):
    """Wait for the adversary `spawns`, and return a test of whether its children have ended."""
    marker, children = tmp_path / "marker", []

    def is_alive(child):
        with suppress(psutil.NoSuchProcess):
            return child.is_running() and child.status() != psutil.STATUS_ZOMBIE

    def wait():
        for pid in eventually(lambda: marker.exists() and marker.read_text()).split():
            with suppress(psutil.NoSuchProcess):
                children.append(psutil.Process(int(pid)))
        return lambda: not any(map(is_alive, children))

    yield wait
    for child in filter(is_alive, children):
        child.kill()
