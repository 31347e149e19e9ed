"""The average start and the worst start, for a process that has no modes to find them by."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from consensus_sim.arrays import Floats
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.modes import signed
from consensus_sim.model.process.segments import Total
from consensus_sim.model.process.timing import Timing
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.evolution.recurrence import Recurrence
from consensus_sim.numerics.solve.solvers import disagreement_basis
from consensus_sim.runtime.seeds import Stream
from consensus_sim.runtime.threads import one_thread

_RANDOM_COLUMNS = 16
_REMEMBERED_STARTS = 16
_REMEMBERED_RATES = 1000
_BRIEF_RUN = 20
"""Where J is infinite, the worst start is that of a run of this many steps."""
_BISECTIONS = 200
_LARGEST = 1e250
"""A Gramian with a larger entry belongs to states that have overflowed, or soon will."""


class GramianProcess(Process):
    """A process whose J is z'Gz for the start z, with a matrix G that is called the Gramian.

    The average J is the trace of G, and the worst start is the unit vector that maximises z'Gz.
    """

    def recurrence(self, cut: Cut) -> Recurrence:
        """Return the matrices of the steps under `cut`, from this process's first step on."""
        raise NotImplementedError

    def products(self, cut: Cut, z: Floats) -> Floats | None:
        """Return z'Gz for the states z and the Gramian G under `cut`; None if J is infinite."""
        raise NotImplementedError

    def work_of(self, cut: Cut) -> float:
        """Estimate the nanoseconds that have been spent on sums under `cut`."""
        raise NotImplementedError

    @cached_property
    def initial(self) -> Floats:
        if self.vectors is not None:
            return self.vectors
        if self.is_worst:
            return self._worst_start(())[1]
        n = self.network.node_count
        if not self.is_sketched:
            return np.eye(n)[:, self.network.followers]
        signs = Stream.START.rng(self.seed).choice([-1.0, 1.0], (n, _RANDOM_COLUMNS))
        return np.asarray(signs * self.network.followers[:, None] / np.sqrt(_RANDOM_COLUMNS))

    def estimates(self, by_column: Floats) -> Floats | None:
        if not self.is_sketched:
            return None
        # A further column, if there is one, has the part of the first state that all starts share.
        shared = by_column[..., _RANDOM_COLUMNS:].sum(axis=-1, keepdims=True)
        return np.asarray(by_column[..., :_RANDOM_COLUMNS] * _RANDOM_COLUMNS + shared)

    def under(self, cut: Cut) -> Process:
        return self.started_at(self._worst_start(cut)[1]) if self.is_worst else self

    def settling(self, cut: Cut, among: int = 1) -> float | None:
        if self.is_worst:
            return self.under(cut).settling(cut, among)
        return super().settling(cut, among)

    def rate(self, cut: Cut) -> float | None:
        return self._rate(cut) if self.is_worst else None

    def worst_total(self, cut: Cut) -> Total:
        return self._worst_start(cut)[0]

    @cached_property
    def _rate(self) -> Callable[[Cut], float]:
        return lru_cache(_REMEMBERED_RATES)(lambda cut: self.recurrence(cut).rate)

    @cached_property
    def _worst_start(self) -> Callable[[Cut], tuple[Total, Floats]]:
        return lru_cache(_REMEMBERED_STARTS)(self._find_worst_start)

    def _find_worst_start(self, cut: Cut) -> tuple[Total, Floats]:
        """Return J from the worst start under `cut`, and that start as a column."""
        basis = self._basis
        if not basis.size:  # A single node, or leaders alone, cannot disagree.
            return Total(0.0), np.zeros((len(basis), 1))
        states = self.stepper.affine_start(basis)
        form = self.products(cut, states)
        is_finite = form is not None
        if form is None:
            form = self._briefly().products(cut, states)
        form = np.eye(states.shape[1]) if form is None else form
        with one_thread():  # Threads gain little on an eigenproblem, and on busy cores lose much.
            value, direction = _maximum_on_sphere(form[:-1, :-1], form[:-1, -1])
        vector = basis @ direction
        total = Total(value + form[-1, -1] if is_finite else np.inf, work=self.work_of(cut))
        return total, (vector if states[:, -1].any() else signed(vector))[:, None]

    def _briefly(self) -> "GramianProcess":
        other = copy(self)
        other.timing = replace(self.timing, horizon=_BRIEF_RUN, kernel=None)
        return other

    @cached_property
    def _basis(self) -> Floats:
        return disagreement_basis(self.network)


def summed(
    recurrence: Recurrence, z: Floats, timing: Timing, t: float, scale: float
) -> tuple[Floats, Floats] | None:
    """Return arrays U and V with U'V = z'Gz, for J from the time t on; None if J is infinite.

    `scale` is the first deviation of the run, against which rounding errors are judged.
    """
    if timing.horizon is None:
        pair = recurrence.endless_sum(z, timing.discount, scale)
        return pair and (pair[0], timing.discount**t * pair[1])
    if timing.kernel is None:
        steps = int(timing.horizon - t) + 1
        gramian = timing.discount**t * recurrence.gramian_over(steps, timing.discount)
    else:
        gramian = recurrence.weighted_gramian(timing.emphasis(np.arange(t, timing.horizon + 1.0)))
    return (z, gramian @ z) if np.abs(gramian).max(initial=0) < _LARGEST else None


def _maximum_on_sphere(matrix: Floats, pull: Floats) -> tuple[float, Floats]:
    """Maximise u'Mu + 2 pull'u over unit vectors u, for M = `matrix`. Return the value and u.

    As in a trust-region step, u = (μ − M)⁻¹ pull for the μ above M's spectrum that makes it a unit
    vector. What is missing of that length lies along the top eigenvector.
    """
    matrix = (matrix + matrix.T) / 2
    if not pull.any():
        value, vector = linalg.eigh(matrix, subset_by_index=(len(matrix) - 1,) * 2)
        return float(value[0]), vector[:, 0]
    eigenvalues, vectors = np.linalg.eigh(matrix)
    gaps = eigenvalues[-1] - eigenvalues
    parts = pull @ vectors
    low = 0.0
    high = float(np.linalg.norm(parts))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if np.linalg.norm(parts / (gaps + middle)) > 1:
            low = middle
        else:
            high = middle
    u = parts / (gaps + high)
    u[-1] = np.copysign(np.sqrt(max(0.0, 1 - u[:-1] @ u[:-1])), parts[-1])
    return float(eigenvalues @ u**2 + 2 * parts @ u), vectors @ u
