"""The toolkit for objectives and dynamics that offer more than one function.

def forest(network):
    n = network.node_count
    circuit = Circuit(network, network.weights, [Term(coefficient=n, shift=1, slope=1)])
    return Objective(Label("the forest index"), form=Trace(circuit))
"""

from consensus_sim.model.dynamics import Dynamics, Flow, agreed_value
from consensus_sim.model.objective import Label, Objective
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.rules.influence import Hearing, InfluenceGraph
from consensus_sim.model.weighting import (
    mixing_weights,
    require_symmetric,
    row_sums,
    rows_sum_to_one,
)
from consensus_sim.network.rounds import split_rounds
from consensus_sim.numerics.evolution.chain import Chain
from consensus_sim.numerics.evolution.diffusion import Course, Diffusion
from consensus_sim.numerics.evolution.laplacian import Laplacian
from consensus_sim.numerics.evolution.stepping import Blocks, powers
from consensus_sim.numerics.forms.circuit import Circuit, Term
from consensus_sim.numerics.forms.quadratic import Quadratic
from consensus_sim.numerics.forms.trace import Trace

__all__ = [
    "Blocks",
    "Chain",
    "Circuit",
    "Course",
    "Diffusion",
    "Dynamics",
    "Flow",
    "Hearing",
    "InfluenceGraph",
    "Label",
    "Laplacian",
    "Objective",
    "Process",
    "Quadratic",
    "Term",
    "Trace",
    "agreed_value",
    "mixing_weights",
    "powers",
    "require_symmetric",
    "row_sums",
    "rows_sum_to_one",
    "split_rounds",
]
