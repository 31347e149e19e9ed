"""An attack that takes nodes. A lost node's edges are cut, and the value is the survivors'."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask, read_only
from consensus_sim.model.objective import Objective, standard_error_of
from consensus_sim.model.rules.costs import node_costs
from consensus_sim.model.rules.cuts import Rules
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.graph.cut_vertices import CutVertices
from consensus_sim.numerics.updates.node_updates import NodeUpdates
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.problem.gains.by_node_updates import ByNodeUpdates, NodeModel
from consensus_sim.problem.gains.by_values import ByValues
from consensus_sim.problem.gains.method import GainMethod
from consensus_sim.problem.memory import with_own_memory
from consensus_sim.problem.targets.edges import Edges
from consensus_sim.problem.targets.target import Target

if TYPE_CHECKING:
    from consensus_sim.problem.face import Problem

_TRIED_SINGLY = 6
"""Checking this many nodes takes about as long as finding all cut vertices."""
_SETUP_COST = 1e6
_SETUP_COST_AN_EDGE = 3e3
"""The nanoseconds, fixed and per edge, of building and solving the survivors' instance."""
_SPECTRAL_FACTOR = 10
"""A trace or a slowest mode takes this many times as long as the value of one start vector."""
_COVER_NOISE = 0.3
"""The σ of the log-normal noise on each node's score, so that repeated covers differ."""


class Nodes(Target):
    noun = "node"
    is_hereditary = False
    """A cut vertex may be lost only together with the nodes that it would cut off."""
    reads = (*Target.reads, "protect_node", "terminals")

    def ends(self, network: Network) -> Ints:
        return np.arange(network.node_count)[:, None]

    def names(self, network: Network, cut: Iterable[int]) -> list[Hashable]:
        return [network.names[node] for node in cut]

    def kept(self, network: Network, cut: Iterable[int]) -> Mask:
        is_alive = np.ones(network.node_count, bool)
        is_alive[list(cut)] = False
        return network.edges_among(is_alive)

    def lost(self, cut: Iterable[int]) -> Cut:
        return tuple(cut)

    def sums(self, network: Network, values: Floats) -> Floats:
        return network.strengths(values)

    def capacity(self, rules: Rules) -> int:
        return min(int(rules.removable.sum()), rules.network.node_count - rules.fewest_survivors)

    def extensions(self, rules: Rules, cut: Cut, candidates: Mask) -> Mask:
        if len(cut) >= rules.capacity:
            return np.zeros(len(candidates), bool)
        if rules.allow_disconnect:
            return candidates
        legal = candidates & ~self._cut_vertices.without(cut)
        if rules.hearing:
            for node in np.flatnonzero(legal).tolist():
                legal[node] = rules.broken_connection([*cut, node]) is None
        return legal

    def spare(self, rules: Rules, cut: Cut, ranked: Ints, count: int) -> Ints:
        """Take the best legal node, again and again: a loss may make a skipped node legal."""
        chosen: list[int] = []
        while len(chosen) < count and len(ranked):
            lost = [*cut, *chosen]
            tried = (rules.broken_connection([*lost, node]) for node in ranked[:_TRIED_SINGLY])
            place = next((place for place, fault in enumerate(tried) if fault is None), None)
            if place is None and len(ranked) > _TRIED_SINGLY:
                legal = self.extensions(rules, tuple(lost), rules.mask(ranked))[ranked]
                place = int(legal.argmax()) if legal.any() else None
            if place is None:
                break
            chosen.append(int(ranked[place]))
            ranked = np.delete(ranked, place)
        return np.array(chosen, np.intp)

    @cached_property
    def objective(self) -> Objective:
        """The objective of a set of lost nodes. It has values and perhaps a guide, but no form."""
        instance = self.instance
        whole = instance.objective
        setup_cost = _SETUP_COST + _SETUP_COST_AN_EDGE * instance.network.edge_count
        guide = None
        if whole.is_guided and not whole.worst:
            guide_cost = whole.guide and whole.guide.cost
            guide = Objective(whole.label, self._guide_value, cost=setup_cost + (guide_cost or 0))
        factor = _SPECTRAL_FACTOR if whole.worst or instance.process.is_average else 1
        on_survivors = Objective(
            whole.label,
            lambda lost: self._objective_without(lost).value_of(()),
            guide=guide,
            cost=setup_cost * factor + (whole.cost or 0),
            standard_error=lambda lost: standard_error_of(self._objective_without(lost), ()),
            is_cut_short=lambda lost: self._objective_without(lost).is_cut_short(()),
            specialist=whole.specialist,
        )
        return with_own_memory(on_survivors)

    def removable(self) -> Mask:
        """Exclude protected nodes, leaders, terminals and the ends of protected edges."""
        network = self.instance.network
        removable = network.followers.copy()
        removable[network.edges[~self._edges.removable()]] = False
        removable[list(self.instance.terminals or ())] = False
        removable[list(map(network.node_index, self.options.protect_node))] = False
        return removable

    def costs(self, name: str) -> Floats:
        return node_costs(self.instance.network, name)

    def splitters(self) -> Cut:
        return tuple(np.flatnonzero(self._cut_vertices.without(())).tolist())

    def severed_alone(self) -> Ints:
        return self._cut_vertices.severed(())

    def aftermath(self, cut: Cut) -> Aftermath:
        return Aftermath(self.instance, lost=cut)

    def on_edges(self, problem: "Problem") -> "Problem":
        return replace(
            problem,
            target=self._edges,
            removable=read_only(~problem.network.edges_among(~problem.removable)),
            costs=None,
            funds=np.inf,
            hints=(),
            _objective=self._edges.objective,
        )

    def gains(self, problem: "Problem", objective: Objective) -> GainMethod:
        """Choose updates or values. Under the worst start, the form only draws up a shortlist."""
        by_values = ByValues(problem)
        model = self._model
        if model is None or problem.has_modes:
            return by_values
        if not model.is_complete and by_values.can_try_all:
            return by_values
        return ByNodeUpdates(problem, model, self._objective_without)

    def gradient(self, problem: "Problem", objective: Objective, cut: Cut) -> Floats | None:
        """Return the form's exact gains if cheap, and else the sum of each node's edge slopes."""
        if not problem.has_gradient:
            return None
        model = self._model
        if model and model.covers(cut):
            return ByNodeUpdates(problem, model, self._objective_without).of_form(cut)
        left = self._objective_without(cut)
        left = left.guide or left
        slopes = np.zeros(problem.network.edge_count)
        if left.gradient:
            slopes[problem.kept(cut)] = left.gradient(())
        elif left.form and left.form.value(()) < np.inf:
            slopes[problem.kept(cut)] = left.form.gradient(()) / left.form.circuit.redundancies
        return problem.by_target(slopes)

    def has_swaps(self, problem: "Problem") -> bool:
        model = self._model
        return model is not None and not (model.hubs & problem.removable).any()

    def swaps(self, problem: "Problem", shortlist: Iterable[int]) -> NodeUpdates:
        model = self._model
        assert model
        return model.swaps(problem.removable, shortlist)

    def cover(self, problem: "Problem", edges: Iterable[int], rng: np.random.Generator) -> Cut:
        """Cover the edges greedily, each time by the node that removes most for its price."""
        wanted = ~problem.network.without(edges)
        factors = rng.lognormal(0, _COVER_NOISE, len(problem.removable)) / problem.prices
        cut: Cut = ()
        for _ in range(problem.capacity):
            counts = problem.by_target((wanted & problem.kept(cut)).astype(float))
            longer = problem.top_edges(counts * factors, extending=cut, count=1)
            if longer == cut:
                break
            cut = longer
        return cut

    def _objective_without(self, lost: Cut) -> Objective:
        return self.instance.survivors(lost).objective

    def _guide_value(self, lost: Cut) -> float:
        left = self._objective_without(lost)
        if left.guide:
            return left.guide.value_of(())
        assert left.form
        return left.form.value(())

    @cached_property
    def _model(self) -> NodeModel | None:
        """The low-rank updates, which all problems of a run share whatever they protect."""
        return NodeModel.of(self.instance.objective, self.options.allow_disconnect)

    @cached_property
    def _edges(self) -> Edges:
        return Edges(self.instance, self.options)

    @cached_property
    def _cut_vertices(self) -> CutVertices:
        return CutVertices(self.instance.network, self.instance.objective.joined)
