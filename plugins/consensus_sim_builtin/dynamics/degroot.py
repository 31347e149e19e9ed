"""DeGroot's averaging, over directed links."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from numpy.random import Generator

from consensus_sim import InputError, Network
from consensus_sim.modelling import Blocks, Dynamics, InfluenceGraph, row_sums, rows_sum_to_one
from consensus_sim_builtin.arrays import Floats, Mask

_ROUNDING = 1e-5
"""A row may sum to this much more than 1, as happens with float32 or six printed digits."""


class DeGroot(Dynamics):
    """x(t+1) = P x(t), with any row-stochastic P. A cut takes a link both ways.

    In an arc u → v, u listens to v, so that a matrix is P itself; with `arcs=send`, v listens to u.
    """

    contracts = True
    follows_leaders = True

    def __init__(
        self,
        network: Network,
        weighting: str,
        *,
        arcs: Literal["listen", "send", "both"] = "listen",
    ) -> None:
        weights = {
            "listen": network.arc_weights,
            "send": network.arc_weights[:, ::-1],
            "both": np.column_stack([network.weights, network.weights]),
        }[arcs]
        shares = _as_given(network, weights) if weighting == "given" else _shared(network, weights)
        self._shares = shares * network.followers[network.edges]
        super().__init__(network, shares.mean(axis=1))
        self.hearing = InfluenceGraph(network, self._shares)
        self.notes = _notes(network, weighting, arcs)

    @property
    def shares(self) -> Floats:
        return self._shares

    def blocks(self, z: Floats, kept: Mask, rng: Generator, steps: int | None) -> Blocks:
        return self.chain(kept).blocks(z, steps)

    def deviations(self, states: Floats, kept: Mask) -> Floats:
        """Return each column's squared distance from the limit that it has on the `kept` edges."""
        distances = states - self.chain(kept).limit(states)
        return np.asarray(np.einsum("nc,nc->c", distances, distances))

    def limit(self, initial: Floats) -> Floats:
        return self.chain(self.network.without(())).limit(initial)

    def among(self, network: Network, kept: Mask) -> "DeGroot":
        return DeGroot(replace(network, arcs=self._shares[kept], loops=None), "given")

    def weakened(self, share: float) -> Self:
        other = super().weakened(share)
        other._shares = share * self._shares
        return other


def _shared(network: Network, weights: Floats) -> Floats:
    """Return P's entries: a node that hears d others keeps 1 / (d + 1), and splits the rest."""
    counts = row_sums(network, (weights > 0).astype(float))
    sums = row_sums(network, weights)
    factors = counts / (counts + 1) / np.where(sums > 0, sums, 1)
    return np.asarray(weights * factors[network.edges])


def _as_given(network: Network, weights: Floats) -> Floats:
    sums = row_sums(network, weights)
    is_wrong = network.loops is not None and not rows_sum_to_one(network, weights)
    if is_wrong or sums.max() > 1 + _ROUNDING:
        totals = sums if network.loops is None else sums + network.loops
        node = int(np.argmax(np.abs(totals - 1) if is_wrong else sums))
        remedy = "Scale the rows, or drop --weighting given."
        if rows_sum_to_one(network, weights[:, ::-1]):
            remedy = "Its columns sum to 1, so turn it round with --dynamics degroot:arcs=send."
        raise InputError(
            f"The given P is not row-stochastic: the row of {network.names[node]!r} sums to "
            f"{totals[node]:.12g}.\n{remedy}"
        )
    return np.asarray(weights / np.maximum(sums, 1)[network.edges])


def _notes(network: Network, weighting: str, arcs: str) -> list[str]:
    notes = []
    if network.arcs is not None and not network.directed and arcs != "both":
        meaning = "u listens to v" if arcs == "listen" else "v listens to u"
        notes.append(
            f"Took each entry u, v as an arc along which {meaning}. If the links go both ways, "
            "pass --dynamics degroot:arcs=both."
        )
    if weighting not in ("given", "metropolis"):
        notes.append(f"degroot shares out weights by its own rule, and not by {weighting}.")
    return notes
