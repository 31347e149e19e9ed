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
"""The sum of the candidates' cubed degrees: the multiplications of one table of gains."""
_MOST_HUBS = 5
"""Each hub takes a value of its own in every table of gains."""
_TRUSTED = 1e-4
"""If rounding may put a gain out by more than this share of the value, values are solved for."""
_SHORTLIST_WORK = 1e8
_SWAPS_WORK = 1e9
"""The multiplications that the solves for a shortlist may take: for gains, and for a search."""
_FEWEST_SOLVES = 40
_MOST_SOLVES = 400
_RULES_COST_AN_EDGE = 1e3
"""The nanoseconds of finding the cut vertices."""


@dataclass
class NodeModel:
    """A form that follows lost nodes by updates, with the pool of all nodes if that fits."""

    form: Form
    size_power: int
    joined: tuple[int, int] | None
    allow_disconnect: bool

    @classmethod
    def of(cls, objective: Objective, allow_disconnect: bool) -> "NodeModel | None":
        """None unless the form has a finite value, and digits to spare."""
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
        """The share of a value by which the updates may be out."""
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
        """Whether the pool of all nodes can follow the loss of these."""
        return self.is_complete and not self.hubs[list(lost)].any()

    @cached_property
    def updates(self) -> NodeUpdates:
        """For all nodes but the hubs."""
        return self.updates_for(np.flatnonzero(~self.hubs))

    def updates_for(self, candidates: Ints) -> NodeUpdates:
        rules = self.joined, self.allow_disconnect
        return NodeUpdates.solved(self.form, candidates, self.size_power, *rules)

    def swaps(self, removable: Mask, shortlist: Iterable[int]) -> NodeUpdates:
        """For the removable nodes, or on a large network for the first of the shortlist."""
        if self.is_complete:
            return self.updates.only(np.flatnonzero(removable[self.updates.items]))
        wanted = np.fromiter(dict.fromkeys(shortlist), np.intp)
        affordable = self.affordable(wanted[removable[wanted]], _SWAPS_WORK, sizes.POOL_NODES)
        return self.updates_for(affordable)

    def affordable(self, ranked: Ints, work: float, most_solves: int = _MOST_SOLVES) -> Ints:
        """The first of the ranked nodes. Each takes a solve, and so does each of its neighbours."""
        solves = np.clip(work / self.form.circuit.solve_cost, _FEWEST_SOLVES, most_solves)
        return ranked[: np.searchsorted(np.cumsum(1 + self.degrees[ranked]), solves) + 1]


class ByNodeUpdates(GainMethod):
    """`left` gives the objective on the survivors of some lost nodes."""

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
            return self._completed(cut, self.of_form(cut, legal & ~unsure), np.flatnonzero(unsure))
        gains = None if by_values.can_try_all else self._shortlisted(cut, legal, unsure)
        return by_values.of(cut) if gains is None else gains

    def of_form(self, cut: Cut, legal: Mask | None = None) -> Floats:
        """The gains of the form alone, for a cut that the pool of all nodes covers."""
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
        """From a new pool on the survivors, round the nodes of the most promise."""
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
        return self._completed(cut, gains, ranked[unsure[ranked]][:_MOST_HUBS])

    def _completed(self, cut: Cut, gains: Floats, unsure: Ints) -> Floats:
        """Take the unsure nodes' gains from values, for as long as there is time."""
        value = self.problem.value
        for node in unsure.tolist():
            gains[node] = value([*cut, node]) - value(cut)
            if self.problem.out_of_time():
                break
        return gains
