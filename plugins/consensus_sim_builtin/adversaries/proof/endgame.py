"""The last two or three edges of a cut, in a few array operations.

The filters look only at the first term, since the other can only lower a gain. `needed` is the gain
that would beat the best cut. `slack` is the rounding error allowed for in an entry of K, and always
counts in a cut's favour.
"""

import numpy as np

from consensus_sim import Remainder
from consensus_sim_builtin.arrays import Floats, Ints

_TINY = 1e-100
"""Replaces a pivot that may be zero, which makes the edge's gain practically infinite."""
_SMALL = 1e-60
"""The floor on a squared drop, so that a _TINY pivot gives a huge gain even without current."""


def coupled_pairs(rest: Remainder, block: Ints, k: int, slack: float, needed: float) -> Ints:
    """Return the pairs, of a position in `block` and a later one, that can reach `needed`.

    Let c be the largest |K_ef| / √((1 − K_ee)(1 − K_ff)) among k edges. They gain at most their
    single gains over 1 − (k − 1)c, so a strong cut holds a strong or tightly coupled pair.
    """
    pivots = np.maximum(rest.pivots[0] - k * slack, _TINY)
    singles = rest.updates.scales[0] * np.maximum(rest.squares[0], _SMALL) / pivots
    norms = pivots**-0.5
    reach = np.abs(rest.rows(block)[0]) * norms
    reach *= (k - 1) * max(needed, 0) * norms[block, None]
    reach += singles
    row, other = np.nonzero(reach >= needed - (k - 2) * singles.max() - singles[block, None])
    pairs = np.column_stack([block[row], other])[block[row] < other]
    return pairs[~rest.splits(*pairs.T)]


def triples(rest: Remainder, pairs: Ints, slack: float, needed: float) -> Ints:
    """Return each pair extended by every third position that may bring its gain to `needed`."""
    pivots = np.maximum(rest.pivots[0] - 3 * slack, _TINY)
    drops = np.sqrt(np.maximum(rest.squares[0], _SMALL))
    e, f = pairs.T
    each = np.arange(len(pairs))
    members, rows = np.unique(pairs.ravel(), return_inverse=True)
    couplings = rest.rows(members)[0]
    first = couplings[rows[0::2]]
    second = couplings[rows[1::2]]
    # Two steps of elimination, with the drops bounded by the triangle inequality.
    with np.errstate(over="ignore", invalid="ignore"):
        u = first / pivots[e, None]
        second += first[each, f, None] * u
        pivot = np.maximum(pivots[f] - first[each, f] * u[each, f], _TINY)
        drop = drops[f] + np.abs(u[each, f]) * drops[e]
        v = second / pivot[:, None]
        lacking = needed / rest.updates.scales[0] - drops[e] ** 2 / pivots[e] - drop**2 / pivot
        last_drops = drops + np.abs(u) * drops[e, None] + np.abs(v) * drop[:, None]
        last_pivots = pivots - first * u - second * v
        too_weak = last_drops**2 < np.maximum(lacking, 0)[:, None] * last_pivots
    row, third = np.nonzero(~too_weak)
    found = np.column_stack([pairs[row], third])
    return found[~rest.splits(*found.T)]


def set_gains(rest: Remainder, sets: Ints, slack: float) -> Floats:
    """Return the gain of each row of `sets`, by Gaussian elimination on all rows at once."""
    scales = rest.updates.scales
    k = sets.shape[1]
    members, rows = np.unique(sets[:, :-1].ravel(), return_inverse=True)
    rows = rows.reshape(len(sets), k - 1)
    pairs = [(a, b) for b in range(k) for a in range(b)]
    all_couplings = rest.rows(members)
    all_overlaps = rest.overlaps(members)
    couplings = {(a, b): all_couplings[:, rows[:, a], sets[:, b]] for a, b in pairs}
    overlaps = {(a, b): all_overlaps[:, rows[:, a], sets[:, b]] for a, b in pairs}
    pivots = [rest.pivots[:, each] - k * slack * np.sign(scales)[:, None] for each in sets.T]
    squares = [rest.squares[:, each] for each in sets.T]
    terms = np.zeros((len(scales), len(sets)))
    for a in range(k):
        pivot = np.where(pivots[a] > 0, pivots[a], np.nan)
        terms += squares[a] / pivot
        shares = {b: couplings[a, b] / pivot for b in range(a + 1, k)}
        for b, share in shares.items():  # The drops of b gain this share of those of a.
            pivots[b] -= share * couplings[a, b]
            crossing = overlaps[a, b] + share * squares[a]
            squares[b] += share * (overlaps[a, b] + crossing)
            for c in range(b + 1, k):
                couplings[b, c] += share * couplings[a, c]
                overlaps[b, c] += share * overlaps[a, c] + shares[c] * crossing
    return np.nan_to_num(scales @ terms, nan=np.inf)
