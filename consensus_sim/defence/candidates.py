"""The pairs that may be joined, and low-rank updates for the promising ones among them."""

import math
from collections.abc import Sequence
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import InputError
from consensus_sim.files.cut_files import read_pairs
from consensus_sim.model.instance import Instance
from consensus_sim.network.editing import Link, with_links
from consensus_sim.network.graph import Network
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.updates.link_updates import LinkUpdates
from consensus_sim.options import Options
from consensus_sim.runtime.remarks import remark

OUTSIDE_CANDIDATES = "Left out the candidates with an end outside the largest component"
_SKETCH = 8
"""So many potentials show which nodes lie far out."""
_FAR_SHARE = 0.3
_NEAR_SHARE = 0.6
"""Of a pool: the nodes farthest out, and those round the links so far. The rest are drawn."""
_LEAST_STRENGTH = 0.1
"""A node that has lost its edges would still give a new link some conductance."""


class Candidates:
    """The given `pairs` of node indices, or else all, apart from the network's edges."""

    def __init__(self, network: Network, weight: float, pairs: Ints | None) -> None:
        self.network = network
        self.weight = weight
        self.pairs = None
        n = network.node_count
        self.count = n * (n - 1) // 2 - network.edge_count
        if pairs is not None:
            keys = np.setdiff1d(np.sort(pairs, axis=1) @ [n, 1], network.edges @ [n, 1])
            ordered = np.column_stack(np.divmod(keys, n))
            self.pairs = ordered[ordered[:, 0] != ordered[:, 1]]
            self.count = len(self.pairs)

    @classmethod
    def of(cls, instance: Instance, options: Options) -> "Candidates":
        network = instance.network
        return cls(network, link_weight(network, options), _given_pairs(instance, options))

    def built(self, links: Sequence[Link]) -> Network:
        """The network with some of the candidates added."""
        return with_links(self.network, links, self.weight)

    def listed(self) -> list[Link]:
        if self.pairs is not None:
            return [(i, j) for i, j in self.pairs.tolist()]
        edges = {(i, j) for i, j in self.network.edges.tolist()}
        all_pairs = combinations(range(self.network.node_count), 2)
        return [pair for pair in all_pairs if pair not in edges]

    def design_count(self, size: int) -> int:
        """How many sets of at most so many links there are."""
        return sum(math.comb(self.count, k) for k in range(size + 1))

    def is_exact_for(self, form: Form) -> bool:
        """Whether a link adds just its weight to the form's one term, and changes no other edge."""
        circuit = form.circuit
        if len(circuit.terms) != 1:
            return False
        return np.array_equal(circuit.conductances, circuit.network.weights)

    def pool(self, form: Form, size: int, rng: Generator, near: Sequence[Link] = ()) -> Ints:
        """At most so many nodes, among which good links are likely: first, round those `near`."""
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

    def updates(self, form: Form, nodes: Ints) -> LinkUpdates:
        """For a form on the network, which may have some links added already."""
        network = form.circuit.network
        places = np.full(network.node_count, -1)
        places[nodes] = np.arange(len(nodes))
        allowed = np.full((len(nodes), len(nodes)), self.pairs is None)
        for pairs, is_allowed in ((self.pairs, True), (network.edges, False)):
            if pairs is not None:
                one, other = places[pairs][(places[pairs] >= 0).all(axis=1)].T
                allowed[one, other] = allowed[other, one] = is_allowed
        np.fill_diagonal(allowed, False)
        return LinkUpdates(form, nodes, self._conductances(form)[nodes], allowed)

    def _conductances(self, form: Form) -> Floats:
        """What a link would have at each node: its weight, or where P shares that out, a share."""
        circuit = form.circuit
        network = circuit.network
        is_left = circuit.conductances > 0
        if np.array_equal(circuit.conductances[is_left], network.weights[is_left]):
            return np.full(network.node_count, self.weight)
        strengths = network.strengths(network.weights * is_left) + self.weight
        shared = np.maximum(network.strengths(circuit.conductances), _LEAST_STRENGTH)
        return self.weight * shared / strengths


def link_weight(network: Network, options: Options) -> float:
    if options.link_weight:
        return options.link_weight
    return float(np.median(network.weights)) if network.edge_count else 1.0


def _nearest(network: Network, nodes: Ints, count: int) -> Ints:
    """About so many nodes, by hops from these."""
    adjacency = network.adjacency(network.weights)
    found = [nodes]
    seen = np.unique(nodes)
    while len(found[-1]) and len(seen) < count:
        found.append(np.setdiff1d(adjacency[found[-1]].indices, seen))
        seen = np.union1d(seen, found[-1])
    return np.concatenate(found)[:count]


def _given_pairs(instance: Instance, options: Options) -> Ints | None:
    given: Any = options.candidates
    network = instance.network
    if given is None:
        return None
    if isinstance(given, str | PathLike):
        path = Path(given).expanduser()
        given = read_pairs(path, network, instance.model.registry, options.encoding)
    omitted = set(map(str, network.omitted))
    try:
        listed = [(one, other) for one, other in given]
        inside = [pair for pair in listed if omitted.isdisjoint(map(str, pair))]
        ends = [(network.node_index(one), network.node_index(other)) for one, other in inside]
    except InputError as error:
        raise InputError(f"The candidates do not fit. {error}") from None
    except (TypeError, ValueError):
        raise InputError(
            f"candidates cannot be {given!r:.60}: it should be a file, or a list of pairs of names."
        ) from None
    if outside := len(listed) - len(inside):
        remark(f"{OUTSIDE_CANDIDATES}: {outside:,} of {len(listed):,}.")
    return np.array(ends, np.intp).reshape(-1, 2)
