"""Polarisation and disagreement in Friedkin and Johnsen's model of opinions.

The start s holds the innate opinions, less their mean, and z = (I + L)⁻¹s the expressed ones.
Polarisation is ‖z‖² and disagreement is z'Lz, so that their sum is s'(I + L)⁻¹s.
"""

from typing import Literal

import numpy as np

from consensus_sim import Cut, InputError, Network
from consensus_sim.modelling import Circuit, Label, Objective, Quadratic, Term, Trace
from consensus_sim_builtin.arrays import Floats

_SUM = Label(
    "the polarisation plus disagreement",
    "P + D",
    meaning="P + D is the polarisation of the opinions that Friedkin and Johnsen's model settles "
    "on, plus the disagreement between neighbours.",
)
_POLARISATION = Label(
    "the polarisation",
    meaning="The polarisation is the squared distance from their mean of the opinions that "
    "Friedkin and Johnsen's model settles on.",
)


def friedkin_johnsen(
    network: Network,
    seed: int,
    initial: Floats | None = None,
    *,
    index: Literal["sum", "polarisation"] = "sum",
) -> Objective:
    """Polarisation plus disagreement, s'(I + L)⁻¹s, with the start as the innate opinions s."""
    circuit = Circuit(network, network.weights, [Term(coefficient=1, shift=1, slope=1)])
    if initial is None:
        form: Trace | Quadratic = Trace(circuit, seed)
    else:
        form = Quadratic(circuit, network.disagreement(initial - initial[0]))
    if index == "sum":
        return Objective(_SUM, form=form, size_power=0)
    if initial is None and form.sources.shape[1] < network.freedom:
        raise InputError(
            f"{network.label} is too large for the polarisation from the average start. "
            "Give the opinions with --initial, or drop index=polarisation."
        )

    def value(cut: Cut) -> float:
        return float(np.sum(form.potential(cut) ** 2))

    def gradient(cut: Cut) -> Floats:
        """Return 2 w (z_i − z_j) (y_i − y_j) with y = (I + L)⁻¹z, as a difference of squares."""
        z = form.potential(cut)
        y = Quadratic(circuit, z).potential(cut)
        return network.weights * (network.squared_drops(z + y) - network.squared_drops(z - y)) / 2

    return Objective(_POLARISATION, value, gradient=gradient)
