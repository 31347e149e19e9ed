"""Enumerating a subtree in compiled code, for sparse networks, where the bound hardly prunes.

Each cut gets an upper bound: its gain in the first term, less a *penalty* for each edge, the least
by which that edge lowers the second term. The few cuts that this leaves go back to the caller.
"""

from typing import NamedTuple

import numpy as np

from consensus_sim import Remainder, compiled
from consensus_sim_builtin.arrays import Bits, Floats, Ints

_MOST_FOUND = 20_000
"""With more promising sets, the best cut so far is weak, and the caller should improve it first."""
_NONE = -1
_GIVEN_UP = -1


class _Levels(NamedTuple):
    """For each depth: the edges that may still be cut there, and their matrices."""

    sizes: Ints
    positions: Ints
    labels: Bits
    penalties: Floats
    room: Floats
    """I − K"""
    overlaps: Floats
    lacking: Floats
    """The gain that is still needed."""
    path: Ints
    """The edge at which each level branches, by its number in that level."""
    scratch: Floats
    kept: Ints


def promising_sets(rest: Remainder, k: int, slack: float, needed: float) -> list[Ints] | None:
    """Return the sets of positions that may gain `needed`: an array for each size up to k ≥ 3.

    Return None if they are too many, or a pivot is lost in rounding. Labels must fit in one word.
    """
    levels = _first_level(rest, k, slack, needed)
    found = np.full((_MOST_FOUND, k), _NONE)
    count = compiled(_walk, levels, found)(levels, found)
    if count == _GIVEN_UP:
        return None
    sets = np.unique(np.sort(found[:count], axis=1), axis=0)
    lengths = (sets != _NONE).sum(axis=1)
    return [sets[lengths == length, -length:] for length in np.unique(lengths).tolist()]


def _first_level(rest: Remainder, k: int, slack: float, needed: float) -> _Levels:
    size = len(rest.places)
    everything = np.arange(size)
    depths = k - 2
    scales = rest.updates.scales
    couplings = rest.rows(everything)
    levels = _Levels(
        sizes=np.full(depths, size),
        positions=np.tile(everything, (depths, 1)),
        labels=np.empty((depths, size), np.uint64),
        penalties=np.empty((depths, size)),
        room=np.empty((depths, size, size)),
        overlaps=np.empty((depths, size, size)),
        lacking=np.full(depths, needed),
        path=np.full(depths, _NONE),
        scratch=np.empty((4, size)),
        kept=np.empty(size, np.intp),
    )
    # Without labels any set is legal. A few random ones are dependent with a chance below 10⁻¹².
    levels.labels[0] = (
        np.random.PCG64(0).random_raw(size) if rest.labels is None else rest.labels[0]
    )
    # Both matrices are shifted by the allowance for rounding, in a cut's favour.
    levels.room[0] = -couplings[0]
    levels.room[0, everything, everything] = rest.pivots[0] - k * (slack + 1e-15)
    levels.overlaps[0] = scales[0] * rest.overlaps(everything)[0]
    levels.overlaps[0, everything, everything] += 1e-14 * k * scales[0] * rest.squares[0].max()
    # Gershgorin's bound, as in `Bound`, with equal weights.
    others = np.abs(couplings[1:])
    others[:, everything, everything] = 0
    reach = np.minimum(others.sum(axis=2), (k - 1) * others.max(axis=2)) + k * slack
    levels.penalties[0] = -scales[1:] @ (rest.squares[1:] / (rest.pivots[1:] + reach))
    return levels


def _walk(levels: _Levels, found: Ints) -> int:
    """Branch depth first until three edges are left to choose. Return the number of sets found."""
    last = len(levels.sizes) - 1
    depth = 0
    count = _singles(levels, depth, found, 0)
    while depth >= 0 and count != _GIVEN_UP:
        if depth == last:
            count = _pairs_and_triples(levels, depth, found, count)
            depth -= 1
        elif levels.path[depth] + 2 >= levels.sizes[depth]:
            depth -= 1
        else:
            levels.path[depth] += 1
            _descend(levels, depth)
            depth += 1
            levels.path[depth] = _NONE
            count = _singles(levels, depth, found, count)
    return count


def _descend(levels: _Levels, depth: int) -> None:
    """Cut this level's edge, and give the next level the later edges that are not now bridges."""
    e = levels.path[depth]
    below = depth + 1
    kept = levels.kept
    label = levels.labels[depth, e]
    bit = label & (~label + np.uint64(1))  # The lowest.
    pivot = levels.room[depth, e, e]
    square = levels.overlaps[depth, e, e]
    levels.lacking[below] = levels.lacking[depth] - square / pivot + levels.penalties[depth, e]
    size = 0
    for f in range(e + 1, levels.sizes[depth]):
        other = levels.labels[depth, f]
        if other != label:
            share = -levels.room[depth, e, f] / pivot
            levels.scratch[0, size] = share
            levels.scratch[1, size] = levels.overlaps[depth, e, f] + share * square / 2
            levels.labels[below, size] = other ^ label if other & bit else other
            levels.positions[below, size] = levels.positions[depth, f]
            levels.penalties[below, size] = levels.penalties[depth, f]
            kept[size] = f
            size += 1
    levels.sizes[below] = size
    for a in range(size):
        share = levels.scratch[0, a]
        crossing = levels.scratch[1, a]
        row = np.uintp(kept[a])  # Unsigned, so that the compiler need not allow for negatives.
        for b in range(a + 1):
            column = np.uintp(kept[b])
            room = levels.room[depth, row, column] - share * pivot * levels.scratch[0, b]
            overlap = levels.overlaps[depth, row, column] + share * levels.scratch[1, b]
            overlap += crossing * levels.scratch[0, b]
            levels.room[below, a, b] = levels.room[below, b, a] = room
            levels.overlaps[below, a, b] = levels.overlaps[below, b, a] = overlap


def _singles(levels: _Levels, depth: int, found: Ints, count: int) -> int:
    for e in range(levels.sizes[depth]):
        pivot = levels.room[depth, e, e]
        if pivot <= 0:
            return _GIVEN_UP
        lacking = levels.lacking[depth] + levels.penalties[depth, e]
        if levels.overlaps[depth, e, e] > lacking * pivot:
            count = _record(levels, depth, found, count, e, _NONE, _NONE)
    return count


def _pairs_and_triples(levels: _Levels, depth: int, found: Ints, count: int) -> int:
    """Try each strong or tightly coupled pair with every third edge, as `endgame` does."""
    size = levels.sizes[depth]
    needed = max(levels.lacking[depth], 0.0)
    strongest = 0.0
    for e in range(size):
        levels.scratch[0, e] = levels.room[depth, e, e]
        levels.scratch[1, e] = levels.overlaps[depth, e, e]
        levels.scratch[2, e] = levels.scratch[1, e] / levels.scratch[0, e]
        levels.scratch[3, e] = 1 / np.sqrt(levels.scratch[0, e])
        strongest = max(strongest, levels.scratch[2, e])
    for e in range(size):
        scale = 2 * needed * levels.scratch[3, e]
        lacking = needed - strongest - levels.scratch[2, e]
        for f in range(e):
            reach = scale * abs(levels.room[depth, e, f]) * levels.scratch[3, f]
            is_legal = levels.labels[depth, e] != levels.labels[depth, f]
            if reach + levels.scratch[2, f] >= lacking and is_legal and count != _GIVEN_UP:
                count = _thirds(levels, depth, found, count, e, f)
    return count


def _thirds(levels: _Levels, depth: int, found: Ints, count: int, e: int, f: int) -> int:
    """Record the pair S = {e, f}, and S with each third edge t, where the gain may be enough.

    With M = I − K_SS and m_t = −K_St, the edge t adds (g_t − m_t'M⁻¹g_S)² over its pivot.
    """
    room = levels.room
    overlaps = levels.overlaps
    determinant = room[depth, e, e] * room[depth, f, f] - room[depth, e, f] ** 2
    if determinant <= 0:
        return _GIVEN_UP
    ee = room[depth, f, f] / determinant
    ff = room[depth, e, e] / determinant
    ef = -room[depth, e, f] / determinant
    square_e = overlaps[depth, e, e]
    square_f = overlaps[depth, f, f]
    mutual = overlaps[depth, e, f]
    lacking = levels.lacking[depth] + levels.penalties[depth, e] + levels.penalties[depth, f]
    lacking -= ee * square_e + 2 * ef * mutual + ff * square_f
    if lacking < 0:
        count = _record(levels, depth, found, count, e, f, _NONE)
    one = levels.labels[depth, e]
    other = levels.labels[depth, f]
    promising = 0
    for t in range(levels.sizes[depth]):  # No branch, so that the compiler can vectorise.
        u = ee * room[depth, e, t] + ef * room[depth, f, t]
        v = ef * room[depth, e, t] + ff * room[depth, f, t]
        pivot = levels.scratch[0, t] - u * room[depth, e, t] - v * room[depth, f, t]
        square = levels.scratch[1, t] + v * (v * square_f - 2 * overlaps[depth, f, t])
        square += u * (u * square_e + 2 * (v * mutual - overlaps[depth, e, t]))
        label = levels.labels[depth, t]
        is_legal = (label != one) & (label != other) & (label != one ^ other)
        is_enough = (square > (lacking + levels.penalties[depth, t]) * pivot) | (pivot <= 0)
        levels.kept[t] = is_legal & is_enough
        promising += is_legal & is_enough
    for t in range(levels.sizes[depth] if promising else 0):
        if levels.kept[t]:
            count = _record(levels, depth, found, count, e, f, t)
    return count


def _record(levels: _Levels, depth: int, found: Ints, count: int, e: int, f: int, t: int) -> int:
    if count in (_GIVEN_UP, len(found)):
        return _GIVEN_UP
    for above in range(depth):
        found[count, above] = levels.positions[above, levels.path[above]]
    for place, edge in enumerate((e, f, t)):
        if edge != _NONE:
            found[count, depth + place] = levels.positions[depth, edge]
    return count + 1
