"""A process whose step is linear, and may depend on the time and on several variables a node."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from consensus_sim.arrays import Floats, column_dots
from consensus_sim.errors import InputError, PrecisionError, UnstableError
from consensus_sim.model.objective import rounding_notes
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.gramian import GramianProcess, summed
from consensus_sim.model.process.segments import Settling, Total
from consensus_sim.model.process.timing import Timing
from consensus_sim.model.starts.named import Unknown
from consensus_sim.model.step_matrices import StepMatrices, why_too_large
from consensus_sim.model.stepper import HIDDEN_STATE
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.evolution.recurrence import Recurrence, doubling_cost
from consensus_sim.runtime import sizes

_WIDE_WEIGHTS = 1e9
"""With conductances this far apart, a mode that seems never to decay may only be very slow."""
_LEAST_DECAY = 1e-9
"""A gradient is taken with at least this much discount, so that every mode decays."""
_UNCHANGED = 1e-12
"""A run has made no progress if its mean deviation is within this share of the first."""
_WORK_A_SECOND = 2e8
"""The nanoseconds that a run without matrices may step for each second of a time limit."""


class LinearProcess(GramianProcess):
    """A linear step's process. J comes from a Gramian, or by stepping if that is too large."""

    @cached_property
    def matrices(self) -> StepMatrices | None:
        is_too_large = why_too_large(self.dynamics, self.timing.time_limit)
        return None if is_too_large else StepMatrices(self.dynamics)

    @property
    def has_tail(self) -> bool:
        return self.matrices is not None

    @property
    def has_gradient(self) -> bool:  # type: ignore[override]
        matrices = self.matrices
        if matrices is None:
            return False
        work = max(sizes.STEP_GRADIENT_WORK, 10 * matrices.cost)
        if limit := self.timing.time_limit:
            work = min(work, sizes.STEP_GRADIENT_WORK + limit * 1e9 / 2)
        return matrices.gradient_cost <= work

    @property
    def stepping_work(self) -> float:  # type: ignore[override]
        return min(Process.stepping_work, (self.timing.time_limit or math.inf) * _WORK_A_SECOND)

    @property
    def is_sketched(self) -> bool:
        return self.is_average and self.matrices is None

    @property
    def worst_start_cost(self) -> float:
        return self.matrices.cost if self.matrices else math.inf

    @cached_property
    def start(self) -> Floats:
        """The state z at t = 0.

        Under the average start, the part of z that does not depend on x(0), such as a leader's
        speed, is a column of its own, so that J counts it once.
        """
        if not self.is_average:
            return self.stepper.start(self.initial)
        states = self.stepper.affine_start(self.network.disagreement(self.initial))
        return states if states[:, -1].any() else states[:, :-1]

    @cached_property
    def limit(self) -> None:
        """None: no limit is subtracted from the states, since the agreed value may be moving."""
        return None

    @cached_property
    def first_deviation(self) -> float:
        return float(self.stepper.deviations(self.start, self.network.without(())).sum())

    @property
    def value_cost(self) -> float:
        if self.matrices is None:
            return super().value_cost
        if self._is_stepped:
            return self._stepping_cost
        if self.timing.kernel is not None:
            return doubling_cost(self.matrices.size, period=len(self.timing.kernel))
        return self.matrices.cost

    def recurrence(self, cut: Cut) -> Recurrence:
        assert self.matrices
        return self.matrices.under(cut).later(self.elapsed)

    def products(self, cut: Cut, z: Floats) -> Floats | None:
        pair = self._summed(cut, z, 0, since=0)
        return None if pair is None else pair[0].T @ pair[1]

    def total(self, cut: Cut, t: float = 0, z: Floats | None = None) -> Total:
        if self.is_worst and z is None:
            return self.worst_total(cut)
        if self.matrices is None and z is None and not cut:
            return self._uncut_run
        if self.matrices is None or self._is_stepped:
            return super().total(cut, t, z)
        pair = self._summed(cut, self.start if z is None else z, t, since=t)
        value = math.inf if pair is None else max(0.0, float(np.vdot(*pair)))
        return Total(value, work=self.work_of(cut))

    def work_of(self, cut: Cut) -> float:
        assert self.matrices
        return self.matrices.building_cost + self.matrices.under(cut).work

    def column_totals(self, cut: Cut, z: Floats, t: float = 0) -> Floats:
        pair = self._summed(cut, z, t, since=0)
        return np.full(z.shape[1], np.inf) if pair is None else column_dots(*pair)

    def gradient(self, cut: Cut) -> Floats:
        assert self.matrices
        discount = self.timing.like_discount
        if not self.matrices.under(cut).decays(discount):
            discount = min(discount, 1 - _LEAST_DECAY)
        return self.matrices.gradient(cut, self.under(cut).start, discount, self.elapsed)

    def caveats(self, cut: Cut, total: Total) -> list[str]:
        if self.matrices is None:
            return super().caveats(cut, total)
        if not self.matrices.is_repeatable():
            self.stepper.note_fault(HIDDEN_STATE)
        if self.timing.horizon is not None:
            return []
        recurrences = self.matrices.under(cut), self.matrices.under(())
        errors = (each.relative_error(self.timing.discount) for each in recurrences)
        return rounding_notes(max(errors))

    def require_stable(self) -> None:
        """Refuse a network on which J is infinite without any cut, unless it is in parts."""
        network = self.network
        if self.timing.horizon is not None:
            return
        if self.matrices is None:
            is_unstable = math.isinf(self.total(()).value)
        else:
            is_unstable = self.recurrence(()).is_unstable(self.timing.discount)
        if is_unstable:
            fault = f"is unstable on {network.label} even without a cut: its states grow for ever"
            advice = "Make its steps smaller"
        elif not network.components().any() and self._stays_apart:
            fault = f"never brings the nodes of {network.label} to agreement, even without a cut"
            advice = "Pass a --discount"
        else:
            return
        advice = self.dynamics.stability_advice() or advice
        error = UnstableError if is_unstable else InputError
        raise error(f"{self.stepper.title} {fault}.\n{advice}, or stop at a --horizon.")

    def settling_of_run(self, cut: Cut, seen: float | None, *, may_look_on: bool) -> float | None:
        """Prefer the matrices, since a simulation can stop while only passing through agreement."""
        if self.matrices and may_look_on:
            return self.settling(cut)
        return super().settling_of_run(cut, seen, may_look_on=may_look_on)

    def _sibling(self, timing: Timing, start: Floats | Unknown) -> Self:
        other = super()._sibling(timing, start)
        other.matrices = self.matrices
        return other

    @cached_property
    def _uncut_run(self) -> Total:
        """The run without a cut, which gives the stability, the baseline and its settling time."""
        return super().total(())

    @property
    def _stays_apart(self) -> bool:
        """Whether the uncut J is infinite, or a long run has not changed the deviation at all."""
        run = self.total(())
        if run.is_whole or self.timing.max_steps is not None:
            return math.isinf(run.value)
        return math.isclose(run.value, (run.steps + 1) * self.first_deviation, rel_tol=_UNCHANGED)

    @property
    def _stepping_cost(self) -> float:
        return math.inf if self.timing.horizon is None else self.timing.horizon * self.step_cost

    @property
    def _is_stepped(self) -> bool:
        """Whether stepping to the horizon is quicker than a Gramian."""
        assert self.matrices
        if self.is_worst or self.timing.horizon is None:
            return False
        return self.timing.kernel is not None or self._stepping_cost < self.matrices.cost

    def _summed(self, cut: Cut, z: Floats, t: float, since: float) -> tuple[Floats, Floats] | None:
        """Call `summed` on the states z before step t, discounting them as at the time `since`."""
        assert self.matrices
        recurrence = self.recurrence(cut).later(int(t))
        scale = 1.0 if self.is_worst else self.first_deviation
        pair = summed(recurrence, self.matrices.coordinates(z), self.timing, since, scale)
        if pair is None and self._may_be_too_faint(cut, recurrence):
            raise PrecisionError(
                f"Parts of {self.network.label} are joined so faintly that floating point cannot "
                "tell whether they agree.\nDrop the faintest links, or pass a --horizon."
            )
        return pair

    def _may_be_too_faint(self, cut: Cut, recurrence: Recurrence) -> bool:
        """Return whether J may only seem infinite, as very weak links hold the network together."""
        conductances = self.dynamics.conductances
        if self.timing.horizon is not None or recurrence.is_unstable(self.timing.discount):
            return False
        is_firm = conductances * _WIDE_WEIGHTS >= conductances.max(initial=0)
        kept = self.network.without(cut)
        parts = self.network.components
        return bool(parts(kept & is_firm).any() and not parts(kept).any())

    def _settling(self, cut: Cut, work: float) -> float:
        if self.matrices is None:
            return self.total(cut).settling
        recurrence = self.recurrence(cut)
        if not recurrence.output.size:  # A single node agrees with itself.
            return 0
        if self.timing.horizon is None and math.isinf(self.total(cut).value):
            return math.inf
        settling = Settling(self.timing, is_lasting=True)
        enough = recurrence.work + max(work, self.matrices.cost)
        count = 0
        with np.errstate(over="ignore", invalid="ignore"):
            for deviations in recurrence.deviations(self.matrices.coordinates(self.start)):
                settling.add(count + np.arange(len(deviations), dtype=float), deviations)
                count += len(deviations)
                # An oscillation that was only passing agreement is back well before then.
                if count > 2 * settling.time + self.matrices.size:
                    return settling.time
                is_late = math.isinf(settling.time) and count > (self.timing.horizon or math.inf)
                if is_late or recurrence.work > enough or not np.isfinite(deviations[-1]):
                    break
        return math.inf
