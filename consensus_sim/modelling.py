"""The toolkit for objectives and dynamics that offer more than one function.

def forest(network):
    n = network.node_count
    circuit = Circuit(network, network.weights, [Term(coefficient=n, shift=1, slope=1)])
    return Objective(Label("the forest index"), form=Trace(circuit))
"""

from consensus_sim.model.dynamics import Dynamics
from consensus_sim.model.objective import Label, Objective
from consensus_sim.model.process import Process
from consensus_sim.model.weighting import mixing_weights
from consensus_sim.numerics.circuit import Circuit, Term
from consensus_sim.numerics.quadratic import Quadratic
from consensus_sim.numerics.stepping import Blocks, powers
from consensus_sim.numerics.trace import Trace

__all__ = [
    "Blocks",
    "Circuit",
    "Dynamics",
    "Label",
    "Objective",
    "Process",
    "Quadratic",
    "Term",
    "Trace",
    "mixing_weights",
    "powers",
]
