"""What an adversary sees when it takes nodes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask, read_only
from consensus_sim.model.node_rules import NodeRules
from consensus_sim.model.objective import Objective
from consensus_sim.model.rules import as_cut
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.form import Form
from consensus_sim.numerics.node_updates import LARGEST_DEGREE, NodeUpdates, Survivors
from consensus_sim.numerics.pools import LARGEST_POOL
from consensus_sim.problem import Problem

_MOST_CUBES = 3e9
"""The sum of the candidates' cubed degrees: the multiplications of one table of gains."""
_MOST_HUBS = 5
"""Each hub takes a value of its own in every table of gains."""
_SHORTLIST_WORK = 1e8
_SHORTLIST_NODES = (40, 400)
"""A shortlist has as many nodes, neighbours counted, as so many multiplications solve for."""
_TRUSTED = 1e-9
"""With more rounding error in K than this, gains are taken from values."""
_REMEMBERED_STATES = 200
_RULES_COST_AN_EDGE = 1e3
"""The nanoseconds of finding the cut vertices."""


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
        if self.form is None or network.node_count > LARGEST_POOL or self.hubs.sum() > _MOST_HUBS:
            return False
        cubes = np.sum(self._degrees[~self.hubs] ** 3)
        return bool(cubes <= _MOST_CUBES) and self.is_trusted(self.form)

    def is_trusted(self, form: Form) -> bool:
        """Updates need a finite value, and digits to spare. Iterative solves have fewer anyway."""
        circuit = form.circuit
        is_rough = circuit.bulk.systems[0].is_direct and circuit.rounding > _TRUSTED
        return not is_rough and form.value(()) < np.inf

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


@dataclass(frozen=True, eq=False, repr=False)
class NodeProblem(NodeRules, Problem):
    """A cut is a set of node indices, and `removable`, `gains` and `top_edges` are by node."""

    _nodes: NodeGains = field(kw_only=True)

    @property
    def has_quick_gains(self) -> bool:
        """From the worst start the form is no guide to the gains, but only to a shortlist."""
        return self._nodes.form is not None and not self._nodes.whole.has_modes

    @property
    def has_gradient(self) -> bool:
        return self._nodes.whole.has_gradient

    @property
    def sees_all_edges(self) -> bool:
        if self.has_quick_gains and self._nodes.is_complete:
            return True
        return not self.has_gradient or self._can_try_all

    @property
    def gains_cost(self) -> float:
        if self._nodes.is_complete:
            hubs = self._nodes.hubs.sum() * self.value_cost
            rules = _RULES_COST_AN_EDGE * self.network.edge_count
            return float(sum(self._nodes.updates.costs(self.capacity)) + hubs + rules)
        return 3 * _SHORTLIST_WORK + 10 * self.value_cost

    @property
    def conductances(self) -> Floats:
        return self._nodes.whole.conductances

    @cached_property
    def analogue(self) -> Problem:
        """The problem on edges: those of a node that can be lost can be cut."""
        whole = self._nodes.whole
        problem = whole.surrogate if whole.has_updates else whole.analogue
        removable = read_only(~self.network.edges_among(~self.removable))
        return replace(problem, removable=removable, budget=self.budget, deadline=self.deadline)

    def form_after(self, cut: Iterable[int]) -> Form:
        """Each lost node is left hanging by one edge."""
        return self._nodes.whole.form_after(np.flatnonzero(~self.kept(cut)).tolist())

    @property
    def has_exact_form(self) -> bool:
        return self._nodes.whole.has_exact_form

    def gradient(self, cut: Iterable[int] = ()) -> Floats:
        """What orders the nodes by promise: a guide's gains, or else their edges' slopes summed."""
        lost = as_cut(cut)
        if self._nodes.is_complete and (gains := self._updated_gains(lost)) is not None:
            return gains
        objective = self._nodes.left(lost)
        objective = objective.guide or objective
        form = objective.form
        slopes = np.zeros(self.network.edge_count)
        if objective.gradient:
            slopes[self.kept(lost)] = objective.gradient(())
        elif form and form.value(()) < np.inf:
            slopes[self.kept(lost)] = form.gradient(()) / form.circuit.redundancies
        return self.by_target(slopes)

    def gains(self, cut: Iterable[int] = ()) -> Floats:
        """For each node, how much losing it too would add; −inf if illegal, or not shortlisted."""
        lost = as_cut(cut)
        gains = None
        if self.has_quick_gains and not self._is_beyond_updates(lost):
            gains = self._updated_gains(lost) if self._nodes.is_complete else None
            if gains is None and not self._can_try_all:
                gains = self._shortlisted_gains(lost)
        return self.surrogate._gains_by_values(lost) if gains is None else gains

    def estimate(self, cut: Iterable[int] = ()) -> float:
        lost = as_cut(cut)
        state = None
        if self._is_updated and not self._is_beyond_updates(lost):
            state = self._nodes.state(lost)
        return self.value(lost) if state is None else state.value

    @property
    def estimate_cost(self) -> float:
        if not self._is_updated:
            return self.value_cost
        return self._nodes.updates.costs(self.capacity)[0] * self.capacity / 2

    @property
    def _is_updated(self) -> bool:
        """Whether the states of the pool give the value itself."""
        return self.has_quick_gains and self._nodes.is_complete and self.surrogate is self

    def _is_beyond_updates(self, lost: Cut) -> bool:
        assert self._nodes.form
        return self.allow_disconnect and self._nodes.form.circuit.is_singular and self.splits(lost)

    def _updated_gains(self, lost: Cut) -> Floats | None:
        state = self._nodes.state(lost)
        if state is None:
            return None
        legal = self._legal_next(lost)
        unsure = self._unsure(lost, legal)
        return self._completed(lost, state.next_values(legal & ~unsure) - state.value, unsure)

    def _shortlisted_gains(self, lost: Cut) -> Floats | None:
        """From a new pool on the survivors, round the nodes of the most promise."""
        form = self._nodes.left(lost).form
        if form is None or not self._nodes.is_trusted(form):
            return None
        promise = self.gradient(lost)
        legal = self._legal_next(lost)
        unsure = self._unsure(lost, legal)
        ranked = np.argsort(-promise, kind="stable")
        sizes = 1 + self.by_target(self.kept(lost).astype(float))
        room = np.clip(_SHORTLIST_WORK / form.circuit.solve_cost, *_SHORTLIST_NODES)
        small = ranked[(legal & ~unsure)[ranked]]
        chosen = np.sort(small[: np.searchsorted(np.cumsum(sizes[small]), room) + 1])
        gains = np.full(len(legal), -np.inf)
        if len(chosen):
            alive = ~self.mask(lost)
            start = self._nodes.updates_for(form, (np.cumsum(alive) - 1)[chosen]).start
            gains[alive] = start.next_values(self.mask(chosen)[alive]) - start.value
        return self._completed(lost, gains, self.mask(ranked[unsure[ranked]][:_MOST_HUBS]))

    def _legal_next(self, lost: Cut) -> Mask:
        return replace(self, budget=len(lost) + 1).extensions(lost)

    def _unsure(self, lost: Cut, legal: Mask) -> Mask:
        """The legal nodes whose gain no update gives."""
        return (legal & self._nodes.hubs) | self._splitting(lost, legal)

    def _splitting(self, lost: Cut, legal: Mask) -> Mask:
        """The legal nodes whose loss may make the value infinite."""
        assert self._nodes.form
        if not (self.allow_disconnect and self._nodes.form.circuit.is_singular):
            return np.zeros(len(legal), bool)
        return legal & ~replace(self, allow_disconnect=False)._legal_next(lost)

    def _completed(self, lost: Cut, gains: Floats, unsure: Mask) -> Floats:
        """The gains, with those of the unsure nodes taken from values, until one diverges."""
        value = self.surrogate.value
        for node in np.flatnonzero(unsure).tolist():
            gains[node] = value([*lost, node]) - value(lost)
            if gains[node] == np.inf:
                break
        return gains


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
