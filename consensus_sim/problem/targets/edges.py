"""An attack that cuts edges. The legal cuts form a matroid."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.model.objective import Objective
from consensus_sim.model.rules.costs import edge_costs
from consensus_sim.model.rules.cuts import Rules
from consensus_sim.network.graph import Cut, Network, Pair
from consensus_sim.numerics.graph.bonds import Bonds
from consensus_sim.numerics.graph.cycles import bridges, spare_edges
from consensus_sim.numerics.updates.edge_updates import Updates
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.problem.gains.by_modes import ByModes
from consensus_sim.problem.gains.by_updates import ByUpdates
from consensus_sim.problem.gains.by_values import ByValues
from consensus_sim.problem.gains.method import GainMethod
from consensus_sim.problem.memory import with_own_memory
from consensus_sim.problem.targets.target import Target

if TYPE_CHECKING:
    from consensus_sim.problem.face import Problem


class Edges(Target):
    noun = "edge"
    is_hereditary = True

    def ends(self, network: Network) -> Ints:
        return network.edges

    def names(self, network: Network, cut: Iterable[int]) -> list[Pair]:
        return network.pairs(cut)

    def kept(self, network: Network, cut: Iterable[int]) -> Mask:
        return network.without(cut)

    def lost(self, cut: Iterable[int]) -> Cut:
        return ()

    def sums(self, network: Network, values: Floats) -> Floats:
        return values

    def capacity(self, rules: Rules) -> int:
        """Count the removable edges, less those that a spanning forest needs if it must stay."""
        network = rules.network
        needed = 0
        if not rules.allow_disconnect:
            needed = network.components(~rules.removable).max() - network.components().max()
        return int(rules.removable.sum() - needed)

    def extensions(self, rules: Rules, cut: Cut, candidates: Mask) -> Mask:
        if rules.hearing:
            return rules.hearing.extensions(rules.kept(cut), candidates)
        if rules.allow_disconnect:
            return candidates
        return candidates & ~_separating_bridges(rules.network, cut, rules.joined)

    def spare(self, rules: Rules, cut: Cut, ranked: Ints, count: int) -> Ints:
        if rules.hearing:
            return rules.hearing.spare(rules.kept(cut), ranked, count)
        if rules.allow_disconnect:
            return ranked
        return spare_edges(rules.network, rules.kept(cut), ranked)

    @cached_property
    def objective(self) -> Objective:
        return with_own_memory(self.instance.objective)

    def removable(self) -> Mask:
        network = self.instance.network
        return network.without(network.indices([*self.options.protect, *network.protected]))

    def costs(self, name: str) -> Floats:
        return edge_costs(self.instance.network, name)

    def splitters(self) -> Cut:
        network = self.instance.network
        separates = _separating_bridges(network, (), self.instance.objective.joined)
        return tuple(np.flatnonzero(separates).tolist())

    def severed_alone(self) -> Ints:
        network = self.instance.network
        bonds = Bonds(network, network.without(()), np.arange(network.edge_count))
        singles = bonds.of_size(1)
        severed = np.zeros(network.edge_count, np.intp)
        severed[singles[:, 0]] = bonds.severed(singles)
        return severed

    def aftermath(self, cut: Cut) -> Aftermath:
        return Aftermath(self.instance, edges=cut)

    def on_edges(self, problem: "Problem") -> "Problem":
        return problem

    def gains(self, problem: "Problem", objective: Objective) -> GainMethod:
        if objective.worst:
            return ByModes(problem, objective.worst)
        return ByUpdates(problem, objective.form) if objective.form else ByValues(problem)

    def gradient(self, problem: "Problem", objective: Objective, cut: Cut) -> Floats | None:
        if objective.gradient:
            return objective.gradient(cut)
        return objective.form.gradient(cut) if objective.form else None

    def redundancies(self, problem: "Problem", cut: Cut) -> Floats | None:
        return self.instance.process.redundancies(cut) if problem.is_timed else None

    def has_swaps(self, problem: "Problem") -> bool:
        return problem.has_updates

    def swaps(self, problem: "Problem", shortlist: Iterable[int]) -> Updates:
        return problem.updates(list(shortlist))

    def cover(self, problem: "Problem", edges: Iterable[int], rng: np.random.Generator) -> Cut:
        """Return the legal cut of the edges of highest conductance among `edges`."""
        return problem.top_edges(problem.mask(edges) * problem.conductances)


def _separating_bridges(network: Network, cut: Cut, joined: tuple[int, int] | None) -> Mask:
    """Return a mask of the bridges after a cut; given `joined`, only those between that pair."""
    kept = network.without(cut)
    found = bridges(network, kept)
    if joined is None:
        return found
    source, node = joined
    parents = breadth_first_order(network.adjacency(kept.astype(float)), source)[1]
    is_on_path = np.zeros(network.node_count, bool)
    while node >= 0:
        is_on_path[node] = True
        node = parents[node]
    return found & network.edges_among(is_on_path)
