"""Effective resistance, with the network's own weights as conductances."""

import numpy as np

from consensus_sim import InputError, Network
from consensus_sim.modelling import Circuit, Label, Objective, Quadratic, Term, Trace


def resistance(network: Network, terminals: tuple[int, int] | None, seed: int) -> Objective:
    """The effective resistance between the terminals; without any, the Kirchhoff index."""
    if np.any(np.abs(np.log10(network.weights)) > 100):
        raise InputError(f"{network.label} has weights beyond 1e±100. Scale them nearer to 1.")
    return _kirchhoff_index(network, seed) if terminals is None else _between(network, terminals)


def _between(network: Network, terminals: tuple[int, int]) -> Objective:
    """Return the effective resistance (e_s − e_t)'L⁺(e_s − e_t) between the terminals."""
    current = np.zeros(network.node_count)
    current[list(terminals)] = 1, -1
    circuit = Circuit(network, network.weights, [Term(coefficient=1, shift=0, slope=1)])
    source, target = (network.names[node] for node in terminals)
    meaning = f"R is the effective resistance between {source} and {target}."
    return Objective(
        Label("the resistance", "R", meaning=meaning),
        form=Quadratic(circuit, current),
        joined=terminals,
        size_power=0,
        if_split="the resistance between them is infinite",
    )


def _kirchhoff_index(network: Network, seed: int) -> Objective:
    """Return the Kirchhoff index, n · trace(L⁺)."""
    term = Term(coefficient=network.node_count, shift=0, slope=1)
    meaning = "The Kirchhoff index is the sum of the effective resistances of all pairs of nodes."
    return Objective(
        Label("the Kirchhoff index", meaning=meaning),
        form=Trace(Circuit(network, network.weights, [term]), seed),
        size_power=1,
        if_split="its Kirchhoff index is infinite",
    )
