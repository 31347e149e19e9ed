"""A folder that cannot be locked, and files in it that cannot be replaced."""

import errno
import os
from pathlib import Path

import pytest

from consensus_sim import InputError, RunError
from consensus_sim.batch.results.folder import writing
from consensus_sim.report.page.rendering import write_report
from consensus_sim.studies import load_study

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1"


def failing(code):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_used_with_a_warning(tmp_path, monkeypatch, code):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(code))
    with pytest.warns(UserWarning, match="cannot be locked"), writing(tmp_path):
        pass


def test_a_lock_that_cannot_be_opened_is_named(tmp_path):
    (tmp_path / ".lock").mkdir()
    with pytest.raises(InputError, match=r"cannot be locked.*\.lock"), writing(tmp_path):
        pass


@pytest.fixture
def results(tmp_path):
    for name in ("manifest.json", "results.jsonl"):
        first = (FORMAT_1 / "out" / name).read_text().split('\n{"id"')[0]
        (tmp_path / name).write_text(first)
    return load_study(tmp_path).typed


@pytest.mark.parametrize("name", ["results.csv", "figures/network.png"])
def test_a_file_that_is_held_does_not_cost_the_report(results, name):
    # A folder cannot be replaced, like a file held open.
    (results.folder / name).mkdir(parents=True)
    with pytest.warns(UserWarning, match=f"{Path(name).name} is out of date"):
        write_report(results)
    assert "out of date" in results.report.read_text("utf-8")


def test_a_full_disk_is_still_an_error(results, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(RunError, match="No space"), writing(results.folder):
        write_report(results)
