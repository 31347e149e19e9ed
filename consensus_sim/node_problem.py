"""What an adversary sees when it takes nodes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.model.node_rules import NodeRules
from consensus_sim.model.rules import as_cut
from consensus_sim.network.graph import Cut
from consensus_sim.node_gains import MOST_HUBS, NodeGains
from consensus_sim.numerics.form import Form
from consensus_sim.problem import Problem

_SHORTLIST_WORK = 1e8
_SHORTLIST_NODES = (40, 400)
"""A shortlist has as many nodes, neighbours counted, as so many multiplications solve for."""
_RULES_COST_AN_EDGE = 1e3
"""The nanoseconds of finding the cut vertices."""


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
    def estimate_error(self) -> float:
        return self._nodes.error if self.has_quick_gains and self._nodes.is_complete else 0.0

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
        return self._completed(lost, gains, self.mask(ranked[unsure[ranked]][:MOST_HUBS]))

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
        """Take the unsure nodes' gains from values, until one diverges or time is up."""
        value = self.surrogate.value
        for node in np.flatnonzero(unsure).tolist():
            gains[node] = value([*lost, node]) - value(lost)
            if gains[node] == np.inf or self.out_of_time():
                break
        return gains
