"""numba may be missing, interrupted, or find its cache damaged."""

import runpy
import signal
import sys
from contextlib import suppress

import numpy as np
import pytest

import consensus_sim as cs

numba = pytest.importorskip("numba")


@pytest.fixture
def load(tmp_path):
    """Each call loads the same loop as a new function object, as a new process would."""
    (tmp_path / "loop.py").write_text("def doubled(x):\n    return 2 * x\n")
    return lambda: runpy.run_path(str(tmp_path / "loop.py"), run_name="builtins")["doubled"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_mended(load, tmp_path, suffix):
    cs.compiled(load(), 1.0)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    assert cs.compiled(load(), 1.0)(2.0) == 4
    assert sum(cs.compiled(load(), 1.0).stats.cache_hits.values()) == 1


def test_ctrl_c_gets_through_a_compiler_that_swallows_it(load, monkeypatch):
    def swallowing(*arguments, **options):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return lambda loop: loop

    monkeypatch.setattr(numba, "njit", swallowing)
    with pytest.raises(KeyboardInterrupt):
        cs.compiled(load(), 1.0)


def test_a_result_says_that_numba_was_missing(monkeypatch):
    def adversary(problem, rng):
        with pytest.raises(cs.CompilerError):
            cs.compiled(np.sum, 1.0)
        return ()

    monkeypatch.setitem(sys.modules, "numba", None)
    assert "numba" in str(cs.attack("ring:6", 1, adversary).notes)
    assert "numba" not in str(cs.attack("ring:6", 1, "none").notes)
