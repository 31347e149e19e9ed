"""The matrices of a linear step, found by applying the step to unit vectors."""

import math
from functools import cached_property, lru_cache
from itertools import count

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask, read_only
from consensus_sim.model.dynamics import Dynamics
from consensus_sim.model.stepper import Stepper
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.evolution.recurrence import Recurrence, doubling_cost
from consensus_sim.runtime import sizes
from consensus_sim.runtime.progress import report
from consensus_sim.runtime.seeds import Stream

_ROUNDING = 1e-13
_LINEARITY = 1e-8
"""The share of a state by which a step may differ from its matrix."""
_REMEMBERED = 2
_GRAMIANS_IN_A_LIMIT = 10
"""An attack needs about this many Gramians, for its baseline, first cut, steps and rates."""
_OVERRUN = 10
"""The seconds by which those Gramians may pass a time limit."""


def why_too_large(dynamics: Dynamics, time_limit: float | None) -> str | None:
    """Return why `dynamics` is too large for a dense Gramian, for a message; None if it is not."""
    size = dynamics.variables * dynamics.network.node_count
    period = dynamics.period if dynamics.is_linear else 1
    most = min(sizes.GRAMIAN_STATES, math.isqrt(sizes.GRAMIAN_NUMBERS // period))
    if size > most:
        return (
            f"needs a dense Gramian, which this dynamics has for up to {most:,} states (nodes "
            f"times variables), and here there are {size:,}"
        )
    seconds = StepMatrices(dynamics).cost / 1e9
    least_limit = math.ceil(_GRAMIANS_IN_A_LIMIT * seconds - _OVERRUN)
    if time_limit and time_limit < least_limit:
        return (
            f"needs a dense Gramian, which takes some {seconds:.0f} s for each cut here, and so a "
            f"--time-limit of at least {least_limit:,}"
        )
    return None


class StepMatrices:
    """The matrices of a linear step under any cut, with one for each time in its period.

    The matrices are *reduced*: they act on each node's difference from a reference node, which is a
    leader or else node 0. That removes the modes in which all nodes move together, as second-order
    agents do for ever, and which would amplify rounding errors. If the step does not keep agreeing
    nodes in agreement, the matrices act on the states themselves.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._stepper = Stepper(dynamics)
        network = dynamics.network
        self.size = dynamics.variables * network.node_count
        reference = network.leaders[0] if network.leaders else 0
        is_free = network.followers.copy()
        is_free[reference] = False
        self._rows = rows = np.arange(self.size).reshape(dynamics.variables, -1)
        self._free = rows[:, is_free].ravel()
        self._references = np.repeat(rows[:, reference], network.node_count)
        self._leaders = rows[:, ~is_free].ravel()
        self._cut = lru_cache(_REMEMBERED)(self._recurrence)
        self._rng = Stream.PROBES.rng(0)  # A step needs a generator, even if it never draws.

    def under(self, cut: Cut) -> Recurrence:
        return self._cut(cut) if cut else self._uncut

    def coordinates(self, z: Floats) -> Floats:
        """Return the states z in the coordinates that the matrices act on."""
        return self._differences(z)[self._free] if self._is_reduced else z

    @property
    def building_cost(self) -> float:
        """About how many nanoseconds the matrices of one cut take."""
        return self._dynamics.period * self._stepper.cost(self.size)

    @property
    def cost(self) -> float:
        """About how many nanoseconds the matrices of one cut and their Gramian take."""
        return self.building_cost + doubling_cost(self.size, self._dynamics.period)

    @property
    def gradient_cost(self) -> float:
        """About how many nanoseconds the first `gradient` takes to find each edge's entries."""
        dynamics = self._dynamics
        columns = 2 * dynamics.variables * dynamics.network.edge_count
        return dynamics.period * self._stepper.cost(columns)

    def gradient(self, cut: Cut, z: Floats, discount: float, t: int) -> Floats:
        """Return dJ, from z at time t, by the fraction of each edge that is cut.

        Only the matrix entries among an edge's own two ends are counted. For most steps, these are
        the only entries that cutting the edge changes.
        """
        places = self._places
        slopes = np.zeros(len(places))
        sensitivities = self.under(cut).later(t).sensitivities(self.coordinates(z), discount)
        for time, sensitivity in enumerate(sensitivities, t):
            changes = self._changes[time % self._dynamics.period]
            if self._is_reduced:
                whole = np.zeros((self.size, self.size))
                whole[np.ix_(self._free, self._free)] = sensitivity
                by_variable = whole.reshape(*self._rows.shape, -1).sum(axis=1)
                whole[self._references[self._rows[:, 0]]] = -by_variable
                sensitivity = whole
            entries = sensitivity[places[:, :, None], places[:, None, :]]
            slopes += np.einsum("eij,eij->e", changes, entries)
        return slopes

    def is_repeatable(self) -> bool:
        """Return whether step 0 still agrees with the matrix that was found for it."""
        kept = read_only(self._dynamics.network.without(()))
        stepped = self.coordinates(self._stepped(self._trial, kept, 0))
        errors = stepped - self._uncut.matrices[0] @ self.coordinates(self._trial)
        return _is_small(errors, _LINEARITY, stepped)

    @cached_property
    def _uncut(self) -> Recurrence:
        return self._recurrence(())

    def _recurrence(self, cut: Cut) -> Recurrence:
        network = self._dynamics.network
        kept = read_only(network.without(cut))
        matrices = [self._matrix(kept, t) for t in range(self._dynamics.period)]
        output = np.eye(network.node_count, self.size)
        output = output - (output[network.leaders[0]] if network.leaders else output.mean(axis=0))
        if self._is_reduced:
            output = output[:, self._free]
        return Recurrence(matrices, output)

    def _matrix(self, kept: Mask, t: int) -> Floats:
        """Return the matrix of step t. A random extra column tests that the step is linear."""
        units = np.eye(self.size)[:, self._free] if self._is_reduced else np.eye(self.size)
        stepped = self.coordinates(self._stepped(np.hstack([units, self._trial]), kept, t))
        matrix = np.ascontiguousarray(stepped[:, :-1])
        expected = matrix @ self.coordinates(self._trial)[:, 0]
        if not _is_small(stepped[:, -1] - expected, _LINEARITY, stepped):
            self._stepper.note_fault(
                "is declared linear, but under some cuts its step differs from its matrix. Their "
                "values may be wrong, so nothing is proven."
            )
        return matrix

    @cached_property
    def _trial(self) -> Floats:
        """A random state in which the leaders agree."""
        z = Stream.PROBES.rng(0).standard_normal((self.size, 1))
        z[self._leaders] = z[self._references[self._leaders]]
        return z

    @cached_property
    def _is_reduced(self) -> bool:
        """Whether agreement lasts, and the leaders start and stay in agreement with each other."""
        dynamics = self._dynamics
        network = dynamics.network
        first = self._stepper.start(self._trial[: network.node_count])
        if self._differences(first)[self._leaders].any():
            return False
        states = np.hstack([self._trial[self._references], self._trial])
        for kept in (network.without(()), np.arange(network.edge_count) % 2 == 0):
            for t in range(dynamics.period):
                stepped = self._stepped(states, read_only(kept), t)
                apart = self._differences(stepped)
                if not _is_small(np.r_[apart[:, 0], apart[self._leaders, 1]], _ROUNDING, stepped):
                    return False
        return True

    @cached_property
    def _places(self) -> Ints:
        """For each edge, the rows of all variables at its two ends."""
        edges = self._dynamics.network.edges
        return self._rows[:, edges].transpose(1, 0, 2).reshape(len(edges), 2 * len(self._rows))

    @cached_property
    def _changes(self) -> Floats:
        """What cutting each edge adds to the matrix entries at its `_places`, for each t.

        Edges that share no node change different entries, so a whole matching is cut at once.
        """
        network = self._dynamics.network
        period = self._dynamics.period
        identity = np.eye(self.size)
        width = self._places.shape[1]
        changes = np.empty((period, network.edge_count, width, width))
        matchings = _matchings(network)
        for t in range(period):
            uncut = self._stepped(identity, read_only(network.without(())), t)
            for edges in matchings:
                report("finding each edge's part in the step", t / period)
                places = self._places[edges]
                kept = read_only(network.without(edges))
                stepped = self._stepped(identity[:, places.ravel()], kept, t)
                columns = np.arange(places.size).reshape(-1, 1, width)
                change = stepped - uncut[:, places.ravel()]
                changes[t, edges] = change[places[:, :, None], columns]
        return changes

    def _stepped(self, z: Floats, kept: Mask, t: int) -> Floats:
        return self._stepper.step(z, kept, self._rng, t)

    def _differences(self, z: Floats) -> Floats:
        return np.asarray(z - z[self._references])


def _matchings(network: Network) -> list[list[int]]:
    """Group the edges so that no two in a group share a node, by greedy edge colouring."""
    used: list[set[int]] = [set() for _ in range(network.node_count)]
    matchings: dict[int, list[int]] = {}
    for edge, (i, j) in enumerate(network.edges.tolist()):
        colour = next(each for each in count() if each not in used[i] and each not in used[j])
        used[i].add(colour)
        used[j].add(colour)
        matchings.setdefault(colour, []).append(edge)
    return list(matchings.values())


def _is_small(errors: Floats, share: float, values: Floats) -> bool:
    return bool(np.abs(errors).max(initial=0) <= share * max(1, np.abs(values).max(initial=0)))
