"""A bound on what any k more edges can gain, as a sum of one limit for each edge.

For positive weights w, 2|x_e x_f| ≤ x_e² w_f/w_e + x_f² w_e/w_f. So for every set S of k edges,
K_SS ⪯ diag(K_ee + r_e), where r_e w_e is the sum of the k − 1 largest |K_ef| w_f. Hence

    scale · g_S'(I − K_SS)⁻¹g_S  ≤  Σ_{e in S} scale · g_e² / (1 − K_ee ∓ r_e),

with − for the term that a cut raises and + for the one that it lowers.
"""

from dataclasses import dataclass

import numpy as np

from consensus_sim import Remainder
from consensus_sim_builtin.arrays import Floats, Ints

_BLOCK = 2**17
"""The entries of K that are sorted at a time, which is few enough to stay in the cache."""
_MOST_ROUNDS = 6
"""The most fixed-point steps on the weights. Larger budgets need more for a finite bound."""


@dataclass(frozen=True)
class Bound:
    """The weights w of the inequality above, and the sums from which each edge's r_e follows."""

    weights: Floats
    sums: Floats
    """sums[term, e, j] is at least the sum of the j + 1 largest |K_ef| w_f."""

    @classmethod
    def of(cls, rest: Remainder, k: int) -> "Bound":
        """Return the bound for k edges. It is tightest with w near the flows (I − K_SS)⁻¹g_S."""
        everything = np.arange(len(rest.places))
        # Any positive weights give a true bound. These floors only keep them positive and finite.
        pivots = np.maximum(rest.pivots[0], 1e-9)
        drops = np.sqrt(rest.squares[0])
        drops += 1e-6 * drops.max() + 1e-100
        sums = np.empty((len(rest.pivots), len(drops), k - 1))
        bound = cls(drops / pivots, sums)
        bound.tighten(rest, everything)
        for _ in range(min(1 + k // 4, _MOST_ROUNDS)):
            # The factor 1.5 keeps the denominator of an edge without current well above zero.
            weights = np.maximum(drops + sums[0, :, -1], 1.5 * sums[0, :, -1]) / pivots
            bound = cls(weights, sums)
            bound.tighten(rest, everything)
            if np.isfinite(bound.limits(rest, 0)).all():
                break
        return bound

    def limits(self, rest: Remainder, slack: float) -> Floats:
        """Return the most that each edge can add to any cut. `slack` allows for rounding in K."""
        reach = self.sums[:, :, -1] / self.weights + slack * (self.sums.shape[2] + 1)
        return np.maximum(upper_gains(rest, reach), 0)

    def tighten(self, rest: Remainder, positions: Ints) -> None:
        """Recompute `sums` for the edges at these positions, from their current rows of K."""
        count = self.sums.shape[2]
        size = len(self.weights)
        for block in np.array_split(positions, len(positions) * size // _BLOCK + 1):
            rows = np.abs(rest.rows(block))
            rows *= self.weights * ~rest.splits(block[:, None], np.arange(size)[None])
            if size > count:
                rows.partition(size - count, axis=2)
            largest = np.sort(rows[:, :, -count:], axis=2)[:, :, ::-1]
            self.sums[:, block] = largest.sum(axis=2, keepdims=True)
            self.sums[:, block, :size] = largest.cumsum(axis=2)

    def after(self, child: Remainder, position: int) -> "Bound":
        """Return the bound once the edge at `position` is cut, using only that edge's row of K.

        K grows by column · response', and each sum has one term fewer: that of the edge just cut.
        """
        column = np.abs(child.columns[:, -1, :, None])
        count = self.sums.shape[2] - 1
        partners = np.abs(child.responses[:, -1]) * self.weights
        largest = np.zeros((len(partners), count))
        largest[:, : partners.shape[1]] = np.sort(partners, axis=1)[:, : -count - 1 : -1]
        others = np.minimum(
            self.sums[:, :, :-1], self.sums[:, :, 1:] - column * self.weights[position]
        )
        return Bound(self.weights, np.maximum(others, 0) + column * largest.cumsum(axis=1)[:, None])

    def only(self, positions: Ints) -> "Bound":
        return Bound(self.weights[positions], self.sums.take(positions, axis=1))


def upper_gains(rest: Remainder, reach: Floats | float) -> Floats:
    """Return Σ over the terms of scale · g² / (1 − K_ee ∓ reach); inf at a first divisor ≤ 0."""
    scales = rest.updates.scales
    room = rest.pivots - np.sign(scales)[:, None] * reach
    terms = np.divide(rest.squares, room, out=np.zeros_like(room), where=room > 0)
    return np.where(room[0] > 0, scales @ terms, np.inf)
