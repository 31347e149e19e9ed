"""The dense matrices that low-rank updates need, restricted to a *pool* of candidate nodes."""

from dataclasses import dataclass

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.forms.trace import Trace
from consensus_sim.numerics.solve.solvers import System


@dataclass(frozen=True)
class Pool:
    """A form's matrices among `nodes`, for each term, on the subspace of disagreement."""

    nodes: Ints
    inverse: Floats
    """A⁻¹, as terms × nodes × nodes."""
    overlaps: Floats
    """Σ (A⁻¹z)(A⁻¹z)' over the form's vectors z, which for a trace is A⁻²."""

    def only(self, nodes: Ints, terms: int | None = None) -> "Pool":
        places = np.searchsorted(self.nodes, nodes)
        block = slice(terms), places[:, None], places
        return Pool(nodes, self.inverse[block], self.overlaps[block])


def pool_of(form: Form, nodes: Ints, terms: int) -> Pool:
    """Build the pool for the first `terms` terms, at one solve per node, or two for a trace."""
    circuit = form.circuit
    network = circuit.network
    systems = circuit.bulk.systems[:terms]
    size = len(nodes)

    def solved(system: System, b: Floats) -> Floats:
        return network.disagreement(system.solve(network.disagreement(b)))

    is_trace = isinstance(form, Trace)
    is_whole = size == network.node_count
    inverse = np.empty((terms, size, size))
    squared = np.empty((terms, size, size)) if is_trace else None
    for block in circuit.blocks(size):
        some = nodes[block]
        units = np.zeros((network.node_count, len(some)))
        units[some, np.arange(len(some))] = 1
        for term, system in enumerate(systems):
            columns = solved(system, units)
            inverse[term, block] = columns[nodes].T
            if squared is not None and not is_whole:
                squared[term, block] = solved(system, columns)[nodes].T
    if squared is not None:
        return Pool(nodes, inverse, inverse @ inverse if is_whole else squared)
    potentials = np.stack([solved(system, form.sources)[nodes] for system in systems])
    return Pool(nodes, inverse, potentials @ potentials.mT)
