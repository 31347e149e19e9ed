"""The links that may be built, and the pool of nodes among which the best are looked for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.defence.given_links import given_links
from consensus_sim.errors import InputError, counted
from consensus_sim.model.instance import Instance
from consensus_sim.network.editing import Link, with_links
from consensus_sim.network.geography import Geography
from consensus_sim.network.graph import Network
from consensus_sim.numerics.forms.form import Form
from consensus_sim.options import Options
from consensus_sim.runtime.remarks import remark

_MOST_PAIRS = 2_000_000
"""If more pairs than this are near enough to be joined, only a sample of the nodes is used."""
_SKETCH = 8
"""The number of random potentials whose extremes show which nodes are electrically remote."""
_FAR_SHARE = 0.3
_NEAR_SHARE = 0.6
"""The shares of a pool for remote nodes, and for nodes near the links chosen so far. The rest of
the pool is drawn at random."""
_LEAST_STRENGTH = 0.1
"""A floor on a node's total conductance, since a node without edges would still use a new link."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """The links that may be added: the listed `pairs`, or else all pairs that are not edges yet."""

    network: Network
    weight: float
    """The conductance of a link that has none of its own."""
    pairs: Ints | None = None
    """The node indices of each candidate, sorted, with the lower node first."""
    weights: Floats = field(default_factory=lambda: np.empty(0))
    costs: Floats = field(default_factory=lambda: np.empty(0))
    """`weights` and `costs` have an entry for each of the `pairs`. A missing cost is NaN."""
    cost_name: str | None = None

    @classmethod
    def of(cls, instance: Instance, options: Options) -> "Candidates":
        network = instance.network
        usual = float(np.median(network.weights)) if network.edge_count else 1.0
        candidates = cls(network, options.link_weight or usual, cost_name=options.costs)
        if options.candidates is not None:
            pairs, weights, costs = given_links(instance, options)
            if options.link_weight and not np.isnan(weights).any():
                remark("--link-weight has no effect here, as each candidate has its own weight.")
            candidates = candidates._listing(pairs, weights, costs)
        length = float(options.max_length or math.inf)
        return candidates._within(length) if length < math.inf else candidates

    @property
    def count(self) -> int:
        n = self.network.node_count
        return n * (n - 1) // 2 - self.network.edge_count if self.pairs is None else len(self.pairs)

    def built(self, links: Sequence[Link]) -> Network:
        """Return the network with these `links`, which are candidates, added."""
        if self.pairs is None or not links:
            return with_links(self.network, links, np.full(len(links), self.weight), {})
        rows = np.searchsorted(self._keys(self.pairs), self._keys(np.array(links)))
        costs = {self.cost_name: self.costs[rows]} if self.cost_name else {}
        has_costs = not np.isnan(self.costs[rows]).all()
        return with_links(self.network, links, self.weights[rows], costs if has_costs else {})

    def listed(self) -> list[Link]:
        if self.pairs is not None:
            return [(i, j) for i, j in self.pairs.tolist()]
        edges = {(i, j) for i, j in self.network.edges.tolist()}
        all_pairs = combinations(range(self.network.node_count), 2)
        return [pair for pair in all_pairs if pair not in edges]

    def design_count(self, size: int) -> int:
        """Return the number of sets of at most `size` candidates."""
        return sum(math.comb(self.count, k) for k in range(size + 1))

    def is_exact_for(self, form: Form) -> bool:
        """Whether a link adds just its weight to the form's one term, and changes no other edge."""
        circuit = form.circuit
        if len(circuit.terms) != 1:
            return False
        return np.array_equal(circuit.conductances, circuit.network.weights)

    def pool(self, form: Form, size: int, rng: Generator, near: Sequence[Link] = ()) -> Ints:
        """Return about `size` nodes to look for links among, with the ends of the links `near`."""
        network = self.network
        usable = np.arange(network.node_count) if self.pairs is None else np.unique(self.pairs)
        if len(usable) <= size:
            return usable
        potentials = form.circuit.bulk.systems[0].solve(form.sample(rng, _SKETCH))
        potentials /= np.linalg.norm(potentials, axis=0) + np.finfo(float).tiny
        ends = np.array(near, np.intp).ravel()
        if self.pairs is not None:
            i, j = self.pairs.T
            drops = np.sum((potentials[i] - potentials[j]) ** 2, axis=1)
            noise = rng.lognormal(0, 1, len(drops))
            wanted = [ends, self.pairs[np.argsort(-drops * noise)].ravel()]
        else:
            ranks = np.argsort(np.hstack([potentials, -potentials]), axis=0)
            degrees = network.strengths(np.ones(network.edge_count)) + 1
            drawn = np.argsort(rng.exponential(size=len(degrees)) / degrees)
            far = ranks.ravel()[: int(_FAR_SHARE * size)]
            nearby = _nearest(network, ends, int(_NEAR_SHARE * size))
            wanted = [ends, nearby, far, drawn[:size]]
        nodes = np.concatenate(wanted)
        firsts = np.sort(np.unique(nodes, return_index=True)[1])
        return np.sort(nodes[firsts[: max(size, len(ends))]])

    def resistances(self, form: Form, nodes: Ints) -> Floats:
        """Return the resistance of a new link between each two `nodes`, or inf if it is barred.

        The network of the `form` may have some of the candidates added already.
        """
        network = form.circuit.network
        places = np.full(network.node_count, -1)
        places[nodes] = np.arange(len(nodes))
        resistances = np.full((len(nodes),) * 2, 1 / self.weight if self.pairs is None else np.inf)

        def fill(pairs: Ints, values: Floats) -> None:
            inside = (places[pairs] >= 0).all(axis=1)
            one, other = places[pairs[inside]].T
            resistances[one, other] = resistances[other, one] = values[inside]

        if self.pairs is not None:
            fill(self.pairs, 1 / self.weights)
        fill(network.edges, np.full(network.edge_count, np.inf))
        np.fill_diagonal(resistances, np.inf)
        conductances = form.circuit.conductances
        is_left = conductances > 0
        if np.array_equal(conductances[is_left], network.weights[is_left]):
            return resistances
        # P normalises the weights at each node, and a link gets the smaller of its two shares.
        strengths = network.strengths(network.weights * is_left)[nodes].clip(np.finfo(float).tiny)
        shared = network.strengths(conductances)[nodes].clip(_LEAST_STRENGTH)
        at_one_end = (resistances * strengths + 1) / shared
        return np.asarray(np.maximum(at_one_end, at_one_end.T))

    def _listing(self, pairs: Ints, weights: Floats, costs: Floats) -> "Candidates":
        """Return these pairs as the candidates. A repeated pair keeps its highest weight."""
        pairs = np.sort(pairs, axis=1)
        weights = np.where(np.isnan(weights), self.weight, weights)
        keys = self._keys(pairs)
        is_new: Mask = (pairs[:, 0] != pairs[:, 1]) & ~np.isin(keys, self._keys(self.network.edges))
        rows = np.flatnonzero(is_new)[np.argsort(-weights[is_new], kind="stable")]
        rows = rows[np.unique(keys[rows], return_index=True)[1]]
        listed = pairs[rows], weights[rows], costs[rows]
        return Candidates(self.network, self.weight, *listed, self.cost_name)

    def _within(self, length: float) -> "Candidates":
        geography = Geography.of(self.network)
        if geography is None:
            raise InputError(
                f"Too few nodes of {self.network.label} have coordinates to measure a link. Give "
                "them a latitude and a longitude, or drop --max-length and list --candidates."
            )
        if unplaced := int(np.sum(~geography.is_placed)):
            remark(f"No new link ends at the {counted(unplaced, 'node')} without coordinates.")
        if self.pairs is not None:
            is_short = geography.lengths(self.pairs) <= length
            return self._listing(self.pairs[is_short], self.weights[is_short], self.costs[is_short])
        pairs, are_all = geography.pairs_within(length, _MOST_PAIRS)
        if not are_all:
            remark("New links are chosen among a sample of the nodes.", voids_proof=True)
        return self._listing(pairs, *np.full((2, len(pairs)), np.nan))

    def _keys(self, pairs: Ints) -> Ints:
        return np.asarray(pairs @ [self.network.node_count, 1])


def _nearest(network: Network, nodes: Ints, count: int) -> Ints:
    """Return up to `count` nodes in breadth-first order from `nodes`."""
    adjacency = network.adjacency(network.weights)
    found = [nodes]
    seen = np.unique(nodes)
    while len(found[-1]) and len(seen) < count:
        found.append(np.setdiff1d(adjacency[found[-1]].indices, seen))
        seen = np.union1d(seen, found[-1])
    return np.concatenate(found)[:count]
