"""The forest index."""

from consensus_sim import Network
from consensus_sim.modelling import Circuit, Label, Objective, Term, Trace


def forest(network: Network, seed: int) -> Objective:
    """The forest index, n · trace((I + L)⁻¹) − n, which stays finite when the network splits."""
    # A Trace leaves out the constant vector, which contributes exactly the n that is subtracted.
    term = Term(coefficient=network.node_count, shift=1, slope=1)
    circuit = Circuit(network, network.weights, [term])
    return Objective(Label("the forest index"), form=Trace(circuit, seed), size_power=1)
