"""The gains of nodes under a quadratic form, by low-rank updates where those can be trusted."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.model.objective import Objective
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.updates.node_updates import LARGEST_AMPLIFICATION, NodeUpdates
from consensus_sim.problem.gains.by_values import ByValues, legal_next
from consensus_sim.problem.gains.method import GainMethod
from consensus_sim.runtime import sizes

if TYPE_CHECKING:
    from consensus_sim.problem.face import Problem

_MOST_CUBES = 3e9
"""The most multiplications for a table of gains, which takes Σ degree³ over the candidates."""
_MOST_HUBS = 5
"""The most hubs allowed. A hub has too many edges for an update, and is solved from scratch."""
_TRUSTED = 1e-4
"""If a gain's rounding error may exceed this share of the value, updates are not used."""
_SHORTLIST_WORK = 1e8
_SWAPS_WORK = 1e9
"""The multiplications that the solves for a shortlist may take: for gains, and for a search."""
_FEWEST_SOLVES = 40
_MOST_SOLVES = 400
_RULES_COST_AN_EDGE = 1e3
"""The nanoseconds per edge of finding the cut vertices."""


@dataclass
class NodeModel:
    """A source of `NodeUpdates` for a form: for all nodes if they fit in a pool, else for some."""

    form: Form
    size_power: int
    joined: tuple[int, int] | None
    allow_disconnect: bool

    @classmethod
    def of(cls, objective: Objective, allow_disconnect: bool) -> "NodeModel | None":
        """Return None unless the objective is a quadratic form, finite and well-conditioned."""
        form = objective.form
        if form is None or objective.size_power is None or form.value(()) == np.inf:
            return None
        model = cls(form, objective.size_power, objective.joined, allow_disconnect)
        circuit = form.circuit
        may_strand = allow_disconnect or objective.joined
        if may_strand and circuit.amplification > LARGEST_AMPLIFICATION:
            return None
        # Iterative solves have fewer digits anyway, and are used only for shortlists.
        return None if circuit.bulk.systems[0].is_direct and model.error > _TRUSTED else model

    @property
    def error(self) -> float:
        """A bound on the relative error of a value that comes from the updates."""
        return self.form.circuit.rounding * self.form.circuit.amplification

    @cached_property
    def degrees(self) -> Floats:
        network = self.form.circuit.network
        return network.strengths(np.ones(network.edge_count))

    @property
    def hubs(self) -> Mask:
        return self.degrees > sizes.UPDATED_DEGREE

    @cached_property
    def is_complete(self) -> bool:
        """Whether one pool holds all nodes."""
        if len(self.degrees) > sizes.POOL_NODES or self.hubs.sum() > _MOST_HUBS:
            return False
        return bool(np.sum(self.degrees[~self.hubs] ** 3) <= _MOST_CUBES)

    def covers(self, lost: Cut) -> bool:
        """Return whether `updates` can give the value of losing these nodes."""
        return self.is_complete and not self.hubs[list(lost)].any()

    @cached_property
    def updates(self) -> NodeUpdates:
        """The updates for all nodes but the hubs."""
        return self.updates_for(np.flatnonzero(~self.hubs))

    def updates_for(self, candidates: Ints) -> NodeUpdates:
        rules = self.joined, self.allow_disconnect
        return NodeUpdates.solved(self.form, candidates, self.size_power, *rules)

    def swaps(self, removable: Mask, shortlist: Iterable[int]) -> NodeUpdates:
        """Return updates for all removable nodes, or if too many, for the head of `shortlist`."""
        if self.is_complete:
            return self.updates.only(np.flatnonzero(removable[self.updates.items]))
        wanted = np.fromiter(dict.fromkeys(shortlist), np.intp)
        affordable = self.affordable(wanted[removable[wanted]], _SWAPS_WORK, sizes.POOL_NODES)
        return self.updates_for(affordable)

    def affordable(self, ranked: Ints, work: float, most_solves: int = _MOST_SOLVES) -> Ints:
        """Return the first ranked nodes that `work` pays for, at a solve per node and neighbour."""
        solves = np.clip(work / self.form.circuit.solve_cost, _FEWEST_SOLVES, most_solves)
        return ranked[: np.searchsorted(np.cumsum(1 + self.degrees[ranked]), solves) + 1]


class ByNodeUpdates(GainMethod):
    """Gains from `NodeUpdates`. `left` maps the lost nodes to the objective on the survivors."""

    def __init__(
        self, problem: "Problem", model: NodeModel, left: Callable[[Cut], Objective]
    ) -> None:
        super().__init__(problem)
        self._model = model
        self._left = left
        self.error = model.error if model.is_complete else 0.0

    @property
    def is_complete(self) -> bool:
        return self._model.is_complete

    @property
    def cost(self) -> float:
        problem = self.problem
        if not self.is_complete:
            return 3 * _SHORTLIST_WORK + 10 * problem.value_cost
        hubs = self._model.hubs.sum() * problem.value_cost
        rules = _RULES_COST_AN_EDGE * problem.network.edge_count
        return float(self._model.updates.additions_cost(problem.capacity) + hubs + rules)

    def estimate(self, cut: Cut) -> float:
        if not self._model.covers(cut) or self._may_diverge(cut):
            return self.problem.value(cut)
        updates = self._model.updates
        return updates.value(updates.places(cut))

    @property
    def estimate_cost(self) -> float:
        return self._model.updates.rows_cost(()) if self.is_complete else self.problem.value_cost

    def of(self, cut: Cut) -> Floats:
        by_values = ByValues(self.problem)
        if self._may_diverge(cut):
            return by_values.of(cut)
        legal = legal_next(self.problem, cut)
        unsure = legal & self._model.hubs
        if self._can_diverge:
            unsure |= legal & ~legal_next(replace(self.problem, allow_disconnect=False), cut)
        if self._model.covers(cut):
            return self._with_solved_gains(
                cut, self.of_form(cut, legal & ~unsure), np.flatnonzero(unsure)
            )
        gains = None if by_values.can_try_all else self._shortlisted(cut, legal, unsure)
        return by_values.of(cut) if gains is None else gains

    def of_form(self, cut: Cut, legal: Mask | None = None) -> Floats:
        """Return the gains of the quadratic form alone, after a cut that the model `covers`."""
        if legal is None:
            legal = legal_next(replace(self.problem, allow_disconnect=False), cut)
        updates = self._model.updates
        gains = np.full(len(legal), -np.inf)
        gains[updates.items] = updates.additions(updates.places(cut), legal[updates.items])
        return gains

    @property
    def _can_diverge(self) -> bool:
        return self.problem.allow_disconnect and self._model.form.circuit.is_singular

    def _may_diverge(self, cut: Cut) -> bool:
        return self._can_diverge and self.problem.splits(cut)

    def _shortlisted(self, cut: Cut, legal: Mask, unsure: Mask) -> Floats | None:
        """Return the gains of the nodes of highest gradient, from a new pool on the survivors."""
        model = NodeModel.of(self._left(cut), self.problem.allow_disconnect)
        if model is None:
            return None
        ranked = np.argsort(-self.problem.gradient(cut), kind="stable")
        survivors = np.flatnonzero(~self.problem.mask(cut))
        small = np.searchsorted(survivors, ranked[(legal & ~unsure)[ranked]])
        gains = np.full(len(legal), -np.inf)
        if len(small):
            updates = model.updates_for(model.affordable(small, _SHORTLIST_WORK))
            gains[survivors[updates.items]] = updates.additions([])
        return self._with_solved_gains(cut, gains, ranked[unsure[ranked]][:_MOST_HUBS])

    def _with_solved_gains(self, cut: Cut, gains: Floats, unsure: Ints) -> Floats:
        """Fill in the gains of the `unsure` nodes by solving from scratch, until time runs out."""
        value = self.problem.value
        for node in unsure.tolist():
            gains[node] = value([*cut, node]) - value(cut)
            if self.problem.out_of_time():
                break
        return gains
