"""A sequence of mixing matrices that repeats, as in decentralised learning."""

from typing import Literal, Self

import numpy as np
from numpy.random import Generator

from consensus_sim import InputError, Network
from consensus_sim.modelling import (
    Dynamics,
    InfluenceGraph,
    Laplacian,
    mixing_weights,
    split_rounds,
)
from consensus_sim_builtin.arrays import Floats, Ints, Mask
from consensus_sim_builtin.dynamics.degroot import DeGroot

Arcs = Literal["listen", "send", "both"]


class Periodic(Dynamics):
    """Step t averages over the links of round t mod T. A cut takes a link in every round.

    Each round's P comes from its own links alone: by the weighting, or with `arcs=listen` or
    `arcs=send` as under `degroot`.
    """

    is_linear = True
    is_vectorised = True
    follows_rounds = True

    def __init__(self, network: Network, weighting: str, *, arcs: Arcs = "both") -> None:
        rounds = split_rounds(network)
        shares = np.zeros((len(rounds), network.edge_count, 2))
        for turn, (part, edges) in enumerate(rounds):
            shares[turn, edges] = _shares(part, weighting, arcs)
        super().__init__(network, shares.mean(axis=(0, 2)))
        self.period = len(rounds)
        self._is_directed = arcs != "both"
        self._weighting = weighting
        self._set_shares(shares)
        self.notes = _notes(rounds, weighting, arcs)

    def step(self, states: Floats, kept: Mask, rng: Generator, t: int = 0) -> Floats:
        return states - self._laplacians[t % self.period].times(states, kept)

    def among(self, network: Network, kept: Mask) -> Self:
        other = self.copy_on(network, self.conductances[kept])
        other._set_shares(np.array([each.shares[kept] for each in self._laplacians]))
        return other

    def stability_advice(self) -> str:
        """Advise self-weights, as averaging fails only if nodes pass values round for ever."""
        if self._weighting == "given":
            return "Let each node keep some of its own value in each round"
        return "Pass --weighting metropolis-hastings, so that each node keeps some of its own value"

    def _set_shares(self, shares: Floats) -> None:
        network = self.network
        self._laplacians = [Laplacian(network, each) for each in shares]
        if self._is_directed:
            heard = shares.mean(axis=0) * network.followers[network.edges]
            self.hearing = InfluenceGraph(network, heard)


def _shares(part: Network, weighting: str, arcs: Arcs) -> Floats:
    """Return p_ij and p_ji for each link of `part`, the network of one round."""
    try:
        if arcs != "both":
            return DeGroot(part, weighting, arcs=arcs).shares
        return mixing_weights(part, weighting)[:, None]
    except InputError as error:  # Its remedy names degroot, which would ignore the rounds.
        message = str(error).replace("degroot:", "periodic:")
        message = message.replace("degroot", "periodic:arcs=listen")
        raise InputError(f"In {part.label}: {message}") from None


def _notes(rounds: list[tuple[Network, Ints]], weighting: str, arcs: Arcs) -> list[str]:
    notes = []
    if len(rounds) == 1:
        notes.append("No link has a round above 0, so every step uses all links.")
    elif idle := [turn for turn, (part, _) in enumerate(rounds) if not part.edge_count]:
        notes.append(
            f"Rounds count from 0, and no link has the round {idle[0]}, so that step does nothing."
        )
    if arcs == "both" and any(part.directed for part, _ in rounds):
        notes.append(
            "Took each arc both ways. Pass --dynamics periodic:arcs=listen to follow them."
        )
    if arcs != "both" and weighting not in ("given", "metropolis"):
        notes.append(f"With arcs={arcs}, weights are shared out as by degroot, not by {weighting}.")
    return notes
