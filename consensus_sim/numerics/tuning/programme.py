"""What both methods of tuning work on: maximise a concave *speed* over a polytope of weights.

From the worst start, the speed is the least distance of L's eigenvalues from 0 and, in discrete
time, from 2. From the average start it is −J. Either is taken under the strongest of the attacks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Network
from consensus_sim.numerics.forms.circuit import Term
from consensus_sim.runtime.clock import untimed

LOW_END = Term(1, 0, 1)
HIGH_END = Term(1, 2, -1)
"""The matrices L and 2 − L, whose smallest eigenvalues are the speeds at the two ends."""


@dataclass(frozen=True, eq=False)
class Remnant:
    """What an attack leaves: a network, and the indices that its `edges` had before."""

    network: Network
    edges: Ints


@dataclass(frozen=True)
class Tangent:
    """A linear upper bound on the speed at any weights p: constant + (rising − falling) · p.

    A weighted mean of tangents is such a bound too.
    """

    constant: float
    rising: Floats
    falling: Floats

    @staticmethod
    def mean(tangents: Sequence["Tangent"], shares: Sequence[float] | Floats) -> "Tangent":
        shares = np.divide(shares, np.sum(shares))
        return Tangent(
            float(shares @ [each.constant for each in tangents]),
            shares @ [each.rising for each in tangents],
            shares @ [each.falling for each in tangents],
        )


@dataclass(frozen=True, eq=False)
class Programme:
    network: Network
    total: float | None
    """The sum of all weights in continuous time. If None, each node's weights sum to at most 1."""
    terms: Sequence[Term] | None
    """The terms of J from the average start, or None for the worst start."""

    @property
    def has_high_end(self) -> bool:
        """Whether the speed also falls as λ_n nears 2, as in discrete time from the worst start."""
        return self.total is None and self.terms is None

    @cached_property
    def limits(self) -> sparse.csr_array:
        """The matrix for which the allowed weights p are those with p ≥ 0 and limits · p ≤ 1."""
        m = self.network.edge_count
        if self.total is not None:
            return sparse.csr_array(np.full((1, m), 1 / self.total))
        entries = np.ones(2 * m), (self.network.edges.ravel(), np.repeat(np.arange(m), 2))
        return sparse.csr_array(entries, shape=(self.network.node_count, m))

    @cached_property
    def even_weights(self) -> Floats:
        """Feasible weights of which none is small. In discrete time they are Metropolis weights."""
        return self.within_limits(np.ones(self.network.edge_count))

    def within_limits(self, weights: Floats) -> Floats:
        """Divide each weight by the larger row sum at its two ends, or scale all to `total`."""
        loads = self.limits @ weights
        i, j = self.network.edges.T
        fullest = loads[0] if self.total is not None else np.maximum(loads[i], loads[j])
        return np.asarray(weights / fullest)

    def speed_of(self, eigenvalue: float) -> float:
        """Return the speed of an intact network all of whose modes had this eigenvalue."""
        if self.terms is None:
            return eigenvalue
        each = sum(t.coefficient / (t.shift + t.slope * eigenvalue) for t in self.terms)
        return -self.network.freedom * each

    @property
    def first_bound(self) -> float:
        """An upper bound on the speed: that of equal eigenvalues, by Jensen's inequality."""
        return self.speed_of(1 if self.total is None else 2 * self.total / self.network.freedom)

    def bound(self, tangent: Tangent, seconds: float) -> float:
        """Return a tangent's maximum over the allowed weights, from a linear programme's dual.

        The dual variables are made feasible afterwards, so the bound holds even if the solver is
        inaccurate or runs out of `seconds`.
        """
        slopes = (tangent.rising - tangent.falling).clip(0)
        scale = float(slopes.max())
        if self.total is not None or not scale:
            return tangent.constant + scale * (self.total or 0)
        with untimed():
            from scipy.optimize import linprog

        ones = np.ones(self.network.node_count)
        options = {"time_limit": seconds} if np.isfinite(seconds) else {}
        scale = float(slopes.mean())
        solution = linprog(-slopes / scale, self.limits, ones, options=options)  # type: ignore[call-overload]
        prices = scale * np.abs(solution.ineqlin.marginals) if solution.success else 0 * ones
        lacking = (slopes - prices @ self.limits).clip(0)
        raised = np.zeros(len(prices))
        np.maximum.at(raised, self.network.edges, lacking[:, None] / 2)
        return tangent.constant + float(np.sum(prices + raised))
