"""The last two or three edges of a cut, in a few array operations.

The filters look only at the first term, since the other can only take away. `slack` is the
rounding error allowed for in an entry of K, and always counts in a cut's favour.
"""

import numpy as np

from consensus_sim import Remainder
from consensus_sim_builtin.arrays import Floats, Ints


def coupled_pairs(rest: Remainder, block: Ints, k: int, slack: float, needed: float) -> Ints:
    """The pairs, of a position in the block and a later one, that k edges may gain enough by.

    Let c be the largest |K_ef| / √((1 − K_ee)(1 − K_ff)) among k edges. They gain at most their
    single gains over 1 − (k − 1)c, so a strong cut holds a strong or tightly coupled pair.
    """
    pivots = np.maximum(rest.pivots[0] - k * slack, 1e-100)
    singles, norms = rest.updates.scales[0] * rest.squares[0] / pivots, pivots**-0.5
    reach = np.abs(rest.rows(block)[0]) * norms
    reach *= (k - 1) * max(needed, 0) * norms[block, None]
    reach += singles
    row, other = np.nonzero(reach >= needed - (k - 2) * singles.max() - singles[block, None])
    pairs = np.column_stack([block[row], other])[block[row] < other]
    return pairs[~rest.splits(*pairs.T)]


def triples(rest: Remainder, pairs: Ints, slack: float, needed: float) -> Ints:
    """The pairs, each with every third position that may bring the gain to what is needed."""
    pivots, drops = np.maximum(rest.pivots[0] - 3 * slack, 1e-100), np.sqrt(rest.squares[0])
    (e, f), each = pairs.T, np.arange(len(pairs))
    members, rows = np.unique(pairs.ravel(), return_inverse=True)
    couplings = rest.rows(members)[0]
    first, second = couplings[rows[0::2]], couplings[rows[1::2]]
    # Two steps of elimination, with the drops bounded by the triangle inequality.
    with np.errstate(over="ignore", invalid="ignore"):
        u = first / pivots[e, None]
        second += first[each, f, None] * u
        pivot = np.maximum(pivots[f] - first[each, f] * u[each, f], 1e-100)
        drop, v = drops[f] + np.abs(u[each, f]) * drops[e], second / pivot[:, None]
        lacking = needed / rest.updates.scales[0] - drops[e] ** 2 / pivots[e] - drop**2 / pivot
        last_drops = drops + np.abs(u) * drops[e, None] + np.abs(v) * drop[:, None]
        last_pivots = pivots - first * u - second * v
        too_weak = last_drops**2 < np.maximum(lacking, 0)[:, None] * last_pivots
    row, third = np.nonzero(~too_weak)
    found = np.column_stack([pairs[row], third])
    return found[~rest.splits(*found.T)]


def set_gains(rest: Remainder, sets: Ints, slack: float) -> Floats:
    """The gain of each row of positions, by Gaussian elimination on all rows at once."""
    scales, k = rest.updates.scales, sets.shape[1]
    members, rows = np.unique(sets[:, :-1].ravel(), return_inverse=True)
    couplings, rows = rest.rows(members), rows.reshape(len(sets), k - 1)
    upper = {(a, b): couplings[:, rows[:, a], sets[:, b]] for b in range(k) for a in range(b)}
    pivots = [rest.pivots[:, each] - k * slack * np.sign(scales)[:, None] for each in sets.T]
    drops = [rest.drops[:, each] for each in sets.T]
    terms = np.zeros((len(scales), len(sets)))
    for a in range(k):
        pivot = np.where(pivots[a] > 0, pivots[a], np.nan)
        terms += (drops[a] ** 2).sum(axis=2) / pivot
        for b in range(a + 1, k):
            share = upper[a, b] / pivot
            pivots[b] -= share * upper[a, b]
            drops[b] += share[:, :, None] * drops[a]
            for c in range(b + 1, k):
                upper[b, c] += share * upper[a, c]
    return np.nan_to_num(scales @ terms, nan=np.inf)
