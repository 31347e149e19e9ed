"""A row-stochastic matrix that need not be symmetric: its limit, its J, and J's gradient.

J solves a Lyapunov equation, and is summed by the alternating direction implicit (ADI) iteration
(Penzl, 2000). With A = √γ P and any *shift* μ in (−1, 1), one solve v = (I − μA)⁻¹z gives

    J(z) = (1 − μ²) ‖v‖² + J((A − μ) v)

exactly. For μ = 0 that is a plain step of the dynamics. Any other shift wipes out the modes near
μ, so a few dozen ADI steps do the work of a million plain ones.

The shift that leaves the least of z is (1 − a) / (1 + a). Here a = ‖z − Az‖ / ‖z + Az‖ says how
fast z is changing, and is called its *pace*.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints, column_dots
from consensus_sim.errors import PrecisionError
from consensus_sim.network.graph import Network
from consensus_sim.numerics.evolution import squaring, stepping
from consensus_sim.numerics.evolution.laplacian import with_diagonal
from consensus_sim.numerics.evolution.recurrence import Recurrence
from consensus_sim.numerics.graph.closed_groups import closed_groups, listening
from consensus_sim.numerics.solve.preconditioners import Matrix
from consensus_sim.numerics.solve.unsymmetric import Solver, can_factor, solver_for
from consensus_sim.runtime import sizes
from consensus_sim.runtime.progress import report

_LEFT_OUT = 1e-12
"""The share of J that may be left out."""
_RATIO = 4.0
"""Paces are rounded to powers of this, so that one LU factorisation serves many ADI steps."""
_SLOWEST = 1e-14
"""Paces are kept between this and its inverse, so that μ is never rounded to ±1."""
_PLAIN_PACE = 0.25
_PLAIN_PACE_ITERATIVE = 0.02
"""Down to these paces, plain steps are quicker than direct solves and than iterative ones."""
_STEADY = 0.9
"""While a step changes the pace by more than this factor, plain steps still kill fast modes."""
_STALLED = 0.99
"""If a step leaves this share of ‖z‖², z consists of slow modes, whatever its pace is."""
_MOST_ADI_STEPS = 1_000_000
_BETWEEN_REPORTS = 100
_MOST_SQUARINGS = 60
_KEPT_NUMBERS = 2**27
"""The most numbers that are stored for the gradient. Later ADI steps add next to nothing."""
_SHORT_WAIT = 1e7
"""If a random walk needs more steps than this to reach the grounded node, another is grounded.

If that does not help, a small chain is summed by `squaring`.
"""
_LONGEST_WAIT = 1e11
"""If a random walk needs more steps to reach the grounded node, solves keep under five digits."""
_LEAK = 1e-14
"""Added to the diagonal of I − P, this keeps the matrix invertible in floating point."""
_CALL_COST = 4e4
"""The nanoseconds of an ADI step, however small the network."""
_DENSE_SETUP_COST = 2e5
_SPARSE_SETUP_COST = 1e6
"""The nanoseconds of building P and finding its closed groups."""


@dataclass(frozen=True)
class _AdiStep:
    shift: float
    solved: Floats
    gains: Floats
    """What this step adds to each column's J."""


@dataclass(frozen=True)
class _Grounding:
    """I − P with 1 added to the diagonal at some *grounded* nodes, which makes it invertible."""

    nodes: Floats
    """1 at each grounded node, and 0 elsewhere."""
    solver: Solver
    waits: Floats
    """How long a random walk from each node takes to leave through a grounded node, on average.
    Solves amplify rounding errors by this factor."""


class Chain:
    """A Markov chain whose P has the `shares` p_ij and p_ji, and rows that sum to 1."""

    def __init__(self, network: Network, shares: Floats) -> None:
        self._network = network
        self._shares = shares
        self._arcs = listening(network, shares)
        self._solvers: dict[float, Solver] = {}
        self.work = _DENSE_SETUP_COST if isinstance(self._arcs, np.ndarray) else _SPARSE_SETUP_COST
        """About how many nanoseconds of work have been spent on this chain so far."""

    @property
    def agrees(self) -> bool:
        return bool(self._groups.max() == 0)

    @cached_property
    def influence(self) -> Floats:
        """π, each node's share in the limit: π'P = π'."""
        grounding = self._grounding
        is_closed = self._groups == 0
        if self._is_faint and not self._network.leaders:
            weights = np.zeros(len(is_closed))
            weights[is_closed] = squaring.stationary(self._dense[np.ix_(is_closed, is_closed)])
            return weights
        self._require_resolved(grounding.waits[is_closed])
        weights = grounding.solver.solve(grounding.nodes[:, None], transposed=True)[:, 0]
        weights = np.where(is_closed, np.maximum(weights, 0), 0)
        return np.asarray(weights / weights.sum())

    def limit(self, x: Floats) -> Floats:
        """Return the limit π'x of each column, shifting x so that a constant stays exact."""
        reference = x[self._grounding.nodes.argmax()]
        return np.asarray(reference + self.influence @ (x - reference))

    def blocks(self, x: Floats, steps: int | None) -> stepping.Blocks:
        """Yield x, Px, P²x, ... in blocks, with their squared distances from the limit."""
        limit = self.limit(x)
        z = x - limit
        yield [x], np.array([np.vdot(z, z)])
        is_small = self._network.node_count <= sizes.DENSE_STEP_NODES
        matrix = self._deflated if is_small else self._matrix
        for states, deviations in stepping.later_powers(matrix, z, steps):
            yield stepping.Lazy(states, limit.__add__), deviations

    def totals(self, x: Floats, discount: float) -> Floats:
        """Return Σ γᵗ ‖x(t) − limit‖² for each column of x, where γ is the `discount`."""
        z = x - self.limit(x)
        if discount == 1 and self._is_faint:
            root = squaring.gramian_root(self._doubled_powers(), len(z))
            return np.asarray(np.sum((root @ z) ** 2, axis=0))
        if discount == 1:
            self._require_resolved(self._grounding.waits)
        if len(z) <= max(sizes.SQUARED_NODES, 2 * z.shape[1]):
            return column_dots(z, self._gramian(discount) @ z)
        return np.asarray(sum(step.gains for step in self._adi_steps(z, discount)))

    def products(self, x: Floats, discount: float) -> Floats:
        """Return the dense Σ γᵗ Z(t)'Z(t) with Z(t) = x(t) − limit. Its diagonal is `totals`."""
        z = x - self.limit(x)
        if discount == 1 and self._is_faint:
            rooted = squaring.gramian_root(self._doubled_powers(), len(z)) @ z
            return rooted.T @ rooted
        if discount == 1:
            self._require_resolved(self._grounding.waits)
        return z.T @ self._gramian(discount) @ z

    def recurrence(self) -> Recurrence:
        """Return the dense recurrence that the difference from the limit follows."""
        return Recurrence([self._deflated], np.eye(len(self._dense)) - self.influence)

    def steps_to_reach(self, x: Floats, goal: float) -> float:
        """Return the step at which the deviation from x falls to `goal`; inf on a large chain."""
        if self._network.node_count > sizes.FAINT_CHAIN_NODES:
            return math.inf
        return squaring.steps_to_reach(self._doubled_powers(), x - self.limit(x), goal)

    def redundancies(self) -> Floats | None:
        """Return, for each link, the share of all spanning trees' weight that its cut would leave.

        Where that share is small, the cut nearly isolates some nodes. A cut changes I − P by rank
        one, so the share follows from the matrix determinant lemma. None if the chain is too large.
        """
        if self._network.node_count > sizes.REDUNDANCY_NODES:
            return None
        regular = (1 + _LEAK) * np.eye(len(self._dense)) - self._dense + self.influence
        inverse = np.linalg.inv(regular)
        i, j = self._network.edges.T
        forward = self._shares[:, 0] * (inverse[i, i] - inverse[j, i])
        backward = self._shares[:, 1] * (inverse[j, j] - inverse[i, j])
        return np.asarray(1 - forward - backward)

    def gradient(self, x: Floats, discount: float, whole: Floats) -> Floats:
        """Return the derivative of J with respect to the fraction of each edge that is cut.

        This is the adjoint method, which runs `_adi_steps` backwards. `whole` has the entries of P
        for each edge without any cut.
        """
        if self._grounding.waits.max() > _LONGEST_WAIT:  # Later steps cannot be resolved.
            discount = min(discount, 1 - 1 / _LONGEST_WAIT)
        root = math.sqrt(discount)
        z = x - self.limit(x)
        steps = []
        for step in self._adi_steps(z, discount):
            steps.append(step)
            if len(steps) * z.size > _KEPT_NUMBERS:
                break
        slopes = np.zeros(len(whole))
        adjoint = np.zeros(z.shape)
        for step in reversed(steps):
            shift = step.shift
            pull = 2 * (1 - shift**2) * step.solved
            pull += root * (self._matrix.T @ adjoint) - shift * adjoint
            earlier = self._solve(shift * root, pull, transposed=True)
            slopes += root * self._along(whole, adjoint + shift * earlier, step.solved)
            adjoint = earlier
        # The limit moves by π' dP Σ z(t), and that lowers every entry of z.
        moved = self.influence[:, None] * adjoint.sum(axis=0)
        return slopes - self._along(whole, moved, self._grounding.solver.solve(z))

    def _along(self, shares: Floats, left: Floats, right: Floats) -> Floats:
        """Return left' dP right for each edge, where dP moves its `shares` to the diagonal."""
        i, j = self._network.edges.T
        pulls = shares[:, :1] * left.take(i, axis=0) - shares[:, 1:] * left.take(j, axis=0)
        drops = right.take(i, axis=0) - right.take(j, axis=0)
        return np.asarray(np.einsum("ec,ec->e", pulls, drops))

    def _adi_steps(self, z: Floats, discount: float) -> Iterator[_AdiStep]:
        """Yield the steps of the alternating direction implicit (ADI) iteration that sums J.

        The *pace* is the factor by which the state changes in a plain step. Once it is steady, one
        mode dominates, and a step with a shift at that pace removes the mode.
        """
        root = math.sqrt(discount)
        total = 0.0
        slowest = 1.0
        last_pace = math.inf
        last_size = math.inf
        for count in range(_MOST_ADI_STEPS):
            size = float(np.vdot(z, z))
            following = root * (self._matrix @ z)
            pace = _pace(z, following)
            slowest = min(slowest, pace, 1 / pace)
            if size <= _LEFT_OUT * total * slowest or not size:
                return
            shift = 0.0
            if _STEADY < pace / last_pace < 1 / _STEADY:
                shift = self._shift_for(pace)
                if not shift and size > _STALLED * last_size:
                    # Slow modes at both ends hide each other, so look at one end at a time.
                    end = z + following if count % 2 else z - following
                    shift = self._shift_for(_pace(end, root * (self._matrix @ end)))
            solved = self._solve(shift * root, z)
            step = _AdiStep(shift, solved, (1 - shift**2) * column_dots(solved, solved))
            yield step
            total += float(step.gains.sum())
            z = root * (self._matrix @ solved) - shift * solved if shift else following
            z -= self.influence @ z  # Rounding leaves a constant, which would never decay.
            last_pace = math.inf if shift else pace
            last_size = size
            self.work += _CALL_COST + z.shape[1] * (2 * self._matrix.size + 10 * len(z))
            if count and not count % _BETWEEN_REPORTS:
                report(f"summing a run, {count:,} ADI steps")
        raise PrecisionError(
            f"The run on {self._network.label} circles for too long to be summed. "
            "Pass a --horizon or a --discount."
        )

    def _shift_for(self, pace: float) -> float:
        has_factors = can_factor(self._network)
        plain_pace = _PLAIN_PACE if has_factors else _PLAIN_PACE_ITERATIVE
        if min(pace, 1 / pace) > plain_pace:
            return 0.0
        if has_factors:
            pace = _RATIO ** round(math.log(pace, _RATIO))
        return (1 - pace) / (1 + pace)

    def _solve(self, factor: float, b: Floats, transposed: bool = False) -> Floats:
        """Return (I − factor · P)⁻¹b."""
        if not factor:
            return b
        solver = self._solvers.get(factor)
        if solver is None:
            matrix = with_diagonal(-factor * self._arcs, 1 - factor + factor * self._outward)
            solver = solver_for(self._network, matrix)
            self.work += solver.setup_cost
            if can_factor(self._network):
                self._solvers[factor] = solver
        self.work += solver.solve_cost * b.shape[1]
        return solver.solve(b, transposed)

    def _gramian(self, discount: float) -> Floats:
        """Return Σ γᵗ (P')ᵗPᵗ with P's limit taken out. Each squaring doubles the steps summed."""
        power = math.sqrt(discount) * self._deflated
        gramian = np.eye(len(power))
        for _ in range(_MOST_SQUARINGS):
            gramian += power.T @ gramian @ power
            power = power @ power
            self.work += _CALL_COST / 4 + len(power) ** 3 / 3
            if np.vdot(power, power) < _LEFT_OUT**1.5:
                break
        return gramian

    @cached_property
    def _outward(self) -> Floats:
        """The weight that each node puts on others' values."""
        return np.asarray(self._arcs.sum(axis=1))

    @cached_property
    def _matrix(self) -> Matrix:
        return with_diagonal(self._arcs, 1 - self._outward)

    @cached_property
    def _deflated(self) -> Floats:
        """P − 1π', dense."""
        return self._dense - self.influence

    @property
    def _dense(self) -> Floats:
        return self._matrix if isinstance(self._matrix, np.ndarray) else self._matrix.toarray()

    @property
    def _is_faint(self) -> bool:
        """Whether links are so weak that solves would lose digits, and `squaring` is affordable."""
        is_small = self._network.node_count <= sizes.FAINT_CHAIN_NODES
        return is_small and self._grounding.waits.max() > _SHORT_WAIT

    def _doubled_powers(self) -> Iterator[Floats]:
        matrix = np.maximum(self._dense, 0)
        # Leaders all hold one value, so any mixture of them will do as a leader's row.
        matrix[list(self._network.leaders)] = self.influence
        try:
            for power in squaring.doubled_powers(matrix, self.influence):
                self.work += _CALL_COST + len(power) ** 3 / 2
                yield power
        except OverflowError:
            raise self._too_faint() from None

    @cached_property
    def _groups(self) -> Ints:
        return closed_groups(self._network, self._arcs)

    @cached_property
    def _grounding(self) -> _Grounding:
        """I − P grounded at the leaders, or at a closed-group node that random walks soon reach."""
        if leaders := list(self._network.leaders):
            return self._grounded_at(leaders)
        is_closed = self._groups == 0
        heard = self._arcs.sum(axis=0) + 1
        grounding = self._grounded_at([int(np.argmax(heard * is_closed))])
        if grounding.waits[is_closed].max() <= _SHORT_WAIT:
            return grounding
        # However many listen to that node, the walks may drift away from it.
        leaking = solver_for(self._network, with_diagonal(-self._arcs, self._outward + _LEAK))
        visits = leaking.solve(is_closed[:, None] * 1.0, transposed=True)[:, 0]
        self.work += leaking.setup_cost + leaking.solve_cost
        return self._grounded_at([int(np.argmax(np.abs(visits) * is_closed))])

    def _grounded_at(self, chosen: list[int]) -> _Grounding:
        nodes = np.zeros(self._network.node_count)
        nodes[chosen] = 1
        matrix = with_diagonal(-self._arcs, (self._outward + nodes) * (1 + np.finfo(float).eps))
        solver = solver_for(self._network, matrix)
        self.work += solver.setup_cost + 2 * solver.solve_cost
        waits = solver.solve(np.ones((len(nodes), 1)))[:, 0]
        return _Grounding(nodes, solver, np.where(waits > 0, waits, np.inf))

    def _require_resolved(self, waits: Floats) -> None:
        if waits.max() > _LONGEST_WAIT:
            raise self._too_faint()

    def _too_faint(self) -> PrecisionError:
        return PrecisionError(
            f"Parts of {self._network.label} hear each other so faintly that agreement takes "
            f"over {_LONGEST_WAIT:.0e} steps, which floating point cannot follow.\n"
            "Study the parts one by one, or raise the weights between them."
        )


def _pace(z: Floats, following: Floats) -> float:
    change = z - following
    rest = z + following
    kept = float(np.vdot(rest, rest))
    pace = math.sqrt(float(np.vdot(change, change)) / kept) if kept else math.inf
    return min(max(pace, _SLOWEST), 1 / _SLOWEST)
