"""The command in a process of its own, whose standard streams are full, closed or shared."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full, sh and libc")

NOISY = """
import atexit, ctypes, os
print("Python")
os.system("echo child")
ctypes.CDLL(None).printf(b"buffered C ")
atexit.register(print, "at exit")

from consensus_sim import hookimpl

@hookimpl
def register_adversaries(register):
    register("quiet", lambda problem, rng: [0])
"""


def shell(line, **more):
    command = ["sh", "-c", f'"$0" -m consensus_sim {line}', sys.executable]
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, env=environment, **more)


@pytest.mark.parametrize(
    "line", ["--help >/dev/full", "--version >&-", "run --help >&-", "init >/dev/full"]
)
def test_output_that_cannot_be_written_gives_one_line(line, tmp_path):
    done = shell(line, cwd=tmp_path)
    (said,) = done.stderr.splitlines()
    assert done.returncode == 1 and "standard output" in said


def test_a_reader_that_leaves_early_gets_no_complaint_and_costs_no_file(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    done = shell("attack ring:6 --budget 0 --write-network n.csv", cwd=tmp_path, stdout=writing)
    os.close(writing)
    assert done.returncode == 141 and "pipe" not in done.stderr
    assert (tmp_path / "n.csv").exists()


def test_all_that_a_plugin_prints_stays_out_of_the_json(tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY)
    done = shell("plugins --plugin noisy.py --json", cwd=tmp_path, stdout=subprocess.PIPE)
    assert json.loads(done.stdout)["broken"] == []
    assert all(words in done.stderr for words in ("Python", "child", "buffered C", "at exit"))
