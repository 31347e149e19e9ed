"""The states that lost nodes leave, by low-rank updates where those can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.model.objective import Objective
from consensus_sim.model.rules import as_cut
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.circuit import Circuit
from consensus_sim.numerics.form import Form
from consensus_sim.numerics.node_updates import (
    LARGEST_AMPLIFICATION,
    LARGEST_DEGREE,
    NodeUpdates,
    Survivors,
)
from consensus_sim.numerics.pools import LARGEST_POOL
from consensus_sim.problem import Problem

_MOST_CUBES = 3e9
"""The sum of the candidates' cubed degrees: the multiplications of one table of gains."""
MOST_HUBS = 5
"""Each hub takes a value of its own in every table of gains."""
_TRUSTED = 1e-4
"""If rounding may put a gain out by more than this share of the value, values are solved for."""
_REMEMBERED_STATES = 200


@dataclass
class NodeGains:
    """What the problems of one run share, whatever each of them protects."""

    whole: Problem
    """The same problem, for an adversary that cuts edges."""
    left: Callable[[Cut], Objective]
    """The objective on the survivors."""
    _states: dict[Cut, Survivors] = field(default_factory=dict)

    @property
    def form(self) -> Form | None:
        objective = self.left(())
        return None if objective.size_power is None else objective.form

    @cached_property
    def hubs(self) -> Mask:
        return self._degrees > LARGEST_DEGREE

    @cached_property
    def is_complete(self) -> bool:
        """Whether one pool holds all nodes, so that every state is an update of the first."""
        network = self.whole.network
        if self.form is None or network.node_count > LARGEST_POOL or self.hubs.sum() > MOST_HUBS:
            return False
        cubes = np.sum(self._degrees[~self.hubs] ** 3)
        return bool(cubes <= _MOST_CUBES) and self.is_trusted(self.form)

    def is_trusted(self, form: Form) -> bool:
        """Updates need a finite value, and digits to spare. Iterative solves have fewer anyway."""
        circuit = form.circuit
        if self.whole.may_split and circuit.amplification > LARGEST_AMPLIFICATION:
            return False
        is_rough = circuit.bulk.systems[0].is_direct and _error_of(circuit) > _TRUSTED
        return not is_rough and form.value(()) < np.inf

    @property
    def error(self) -> float:
        """The share of a value by which the updates may be out."""
        return _error_of(self.form.circuit) if self.form else 0.0

    def state(self, lost: Cut) -> Survivors | None:
        """With `is_complete`, the state after a legal set of nodes, unless a hub is among them."""
        if not self._states or len(self._states) > _REMEMBERED_STATES:
            self._states = {(): self.updates.start}
        if self.hubs[list(lost)].any():
            return None
        members = set(lost)
        known = max((each for each in self._states if members.issuperset(each)), key=len)
        state = self._states[known]
        for node in _outermost_first(self.whole.network, lost, known):
            state = state.after(node)
            known = as_cut([*known, node])
            self._states[known] = state
        return state

    def updates_for(self, form: Form, candidates: Ints) -> NodeUpdates:
        size_power = self.left(()).size_power or 0
        return NodeUpdates(form, candidates, size_power, self.whole.may_split)

    @cached_property
    def updates(self) -> NodeUpdates:
        assert self.form
        return self.updates_for(self.form, np.flatnonzero(~self.hubs))

    @property
    def _degrees(self) -> Floats:
        network = self.whole.network
        return network.strengths(np.ones(network.edge_count))


def _error_of(circuit: Circuit) -> float:
    return circuit.rounding * circuit.amplification


def _outermost_first(network: Network, lost: Cut, gone: Cut) -> list[int]:
    """The lost nodes that are not gone yet, in an order in which no loss strands a later one."""
    left = set(lost) - set(gone)
    dead = set(lost)
    is_dead = np.zeros(network.node_count, bool)
    is_dead[list(lost)] = True
    links = network.edges[is_dead[network.edges].any(axis=1)].tolist()
    order: list[int] = []
    while left:
        rim = {a for i, j in links for a, b in ((i, j), (j, i)) if a in left and b not in dead}
        rim = rim or left
        order += sorted(rim, reverse=True)
        left = left - rim
        dead -= rim
    return order[::-1]
