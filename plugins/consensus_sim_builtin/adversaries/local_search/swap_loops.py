"""The loops of the compiled climb, in which a swap is two rank-one updates and not a new table.

With S the cut, y = (I − K_SS)⁻¹g_S are the flows of its edges, and g' = g + K_·S y the drops that
it leaves. Each cut edge has a *slot*, which is its row in the arrays of the `State`.
"""

from typing import NamedTuple

import numpy as np

from consensus_sim_builtin.arrays import Bits, Floats, Ints, Mask

SMALLEST_PIVOT = 1e-13
NONE = -1
_TENURE = 6
"""For this many steps of a tabu search, a newly cut edge is held in the cut."""


class EdgePool(NamedTuple):
    """The edges to choose among, and those rows of their matrices that are `known`."""

    couplings: Floats
    overlaps: Floats
    known: Mask
    penalties: Floats
    """By how much cutting each edge lowers the second term."""
    labels: Bits
    """The cycle labels, with no rows if a cut may split the network."""
    series: Ints
    """Edges have the same number if they are in series: cutting one makes the others bridges."""


class State(NamedTuple):
    slots: Ints
    """The edge in each slot, or NONE. An empty slot's rows are zero."""
    response: Floats
    """(I − K_SS)⁻¹K_S·, which at S itself is (I − K_SS)⁻¹ − I."""
    crossed: Floats
    """y_a · g'_f, where g' at S itself is y."""
    squares: Floats
    pivots: Floats
    bits: Bits
    """The labels after elimination by those of S. Further rows mark the slots that were used."""
    numbers: Floats
    masks: Bits
    """Scratch rows, as `numbers` are."""
    steps: Ints
    """The number of moves so far, and the number at which the best cut was reached."""
    best_slots: Ints
    shortfall: Floats
    """The one entry is by how much the cut is worse than the one in `best_slots`."""
    hurdles: Floats
    """Each edge's penalty, or ∞ if it is tabu: an edge of its series has been restored."""
    held_until: Ints
    """For each slot, the step before which its edge may only go in a move that gains."""


def climb(
    pool: EdgePool, state: State, budget: int, fixed: int, threshold: float, patience: int
) -> int:
    """Prune the cut to the budget, sparing the first `fixed` slots, and then make the best moves.

    With a `patience` of 0, stop once no move gains more than `threshold`. Otherwise go on by tabu
    search (Glover, 1989), until that many moves in a row have not beaten the best cut. Return NONE
    at the end, or else an edge whose rows must be `known` before the next call can go on.
    """
    slots = state.slots
    for word in range(len(state.bits)):
        for f in range(len(state.squares)):
            state.bits[word, f] = pool.labels[word, f] if word < len(pool.labels) else np.uint64(0)
    count = 0
    for slot in range(len(slots)):
        if slots[slot] != NONE:
            _toggle_label(pool, state, slot, True)
            count += 1

    steps = state.steps
    # Rounding could otherwise send it round in a circle.
    while steps[0] < 4 * (len(slots) + patience) + 10 and steps[0] - steps[1] < max(patience, 1):
        least = -np.inf if patience or count > budget else threshold
        slot, new, gain = _best_move(pool, state, budget - count, fixed, least, threshold)
        if slot == NONE:
            break
        if new != NONE and not pool.known[new]:
            return new
        if patience:
            _make_tabu(pool, state, slot, new)
        for adding in (False, True):
            edge = new if adding else slots[slot]
            if edge != NONE:
                slots[slot] = edge
                _toggle_label(pool, state, slot, adding)
                _toggle(pool, state, slot, adding)
                count += 1 if adding else -1
        steps[0] += 1
        state.shortfall[0] -= gain
        if not patience or state.shortfall[0] < -threshold:
            state.shortfall[0] = 0
            steps[1] = steps[0]
            for each in range(len(slots)):
                state.best_slots[each] = slots[each]
    return NONE


def _make_tabu(pool: EdgePool, state: State, slot: int, new: int) -> None:
    """Forbid undoing the move that puts `new` in this slot, unless it stays within one series."""
    old = state.slots[slot]
    series = NONE if old == NONE else pool.series[old]
    if new == NONE or pool.series[new] != series:
        state.held_until[slot] = state.steps[0] + _TENURE
        for f in range(len(pool.series)):
            if pool.series[f] == series:
                state.hurdles[f] = np.inf


def _best_move(
    pool: EdgePool, state: State, room: int, fixed: int, least: float, threshold: float
) -> tuple[int, int, float]:
    """Return the slot, new edge and gain of the best move that gains more than `least`.

    The slot is NONE if there is no such move, and the edge is NONE if the slot is just emptied.
    With `room` < 0, the move must empty one.
    """
    slots = state.slots
    penalties = pool.penalties
    in_series = pool.series
    squares, pivots, hurdles = state.squares, state.pivots, state.hurdles
    free = state.masks[0]
    _mark_free(pool, state, free)
    best = least
    move = (NONE, NONE)
    may_add = room > 0
    for slot in range(0 if room >= 0 else fixed, len(slots)):
        edge = slots[slot]
        response = state.response[slot]
        crossed = state.crossed[slot]
        scale = length = loss = 0.0
        series = NONE
        if edge != NONE:
            series = pool.series[edge]
            scale = 1 / (response[edge] + 1)
            length = crossed[edge]
            loss = length * scale - penalties[edge]
            if -loss > (best if room < 0 else max(best, threshold)):
                best = -loss
                move = (slot, NONE)
        if room < 0 or (edge == NONE and not may_add):
            continue
        may_add &= edge != NONE  # All empty slots are alike.

        # A bridge of the cut network may replace an edge with which it forms a boundary.
        marks = state.bits[len(pool.labels) + slot // 64]
        mark = np.uint64(1) << np.uint64(slot % 64)
        # A move along a series, or of an edge that is held, must gain. Others may lose.
        gaining = max(best, threshold) + loss
        losing = gaining if state.held_until[slot] > state.steps[0] else best + loss
        better = 0
        for f in range(len(free)):  # No branch, division or store: the compiler can vectorise it.
            top, bottom = _gain(squares[f], pivots[f], response[f], crossed[f], scale, length)
            needed = gaining if in_series[f] == series else losing
            is_legal = (free[f] | (marks[f] & mark)) != 0
            better += is_legal & (top > (needed + hurdles[f]) * bottom)
        for f in range(len(free) if better else 0):
            if (free[f] | (marks[f] & mark)) and f != edge:
                top, bottom = _gain(squares[f], pivots[f], response[f], crossed[f], scale, length)
                needed = max(best + loss, gaining if in_series[f] == series else losing)
                if top > (needed + hurdles[f]) * bottom:
                    best = top / bottom - hurdles[f] - loss
                    move = (slot, f)
    return move[0], move[1], best


def _gain(
    square: float, pivot: float, response: float, crossed: float, scale: float, length: float
) -> tuple[float, float]:
    """Return the numerator and denominator of an edge's gain, once a slot's edge is restored."""
    share = response * scale
    top = square + share * (share * length - 2 * crossed)
    return top, max(pivot + share * response, SMALLEST_PIVOT)


def _mark_free(pool: EdgePool, state: State, free: Bits) -> None:
    """Make `free` nonzero for the uncut edges that can be cut without restoring another."""
    for f in range(len(free)):
        free[f] = len(pool.labels) == 0
    for word in range(len(pool.labels)):
        for f in range(len(free)):
            free[f] |= state.bits[word, f]
    for edge in state.slots:
        if edge != NONE:
            free[edge] = 0


def _toggle(pool: EdgePool, state: State, slot: int, adding: bool) -> None:
    """Cut or restore a slot's edge. Either way, each drop gains a share of the edge's flow."""
    slots = state.slots
    edge = slots[slot]
    column = state.numbers[0]
    flow = state.numbers[1]
    for f in range(len(column)):
        column[f] = pool.couplings[edge, f] if adding else state.response[slot, f]
        flow[f] = pool.overlaps[edge, f] if adding else state.crossed[slot, f]
    for other in range(len(slots) if adding else 0):
        if slots[other] != NONE:
            coupling = pool.couplings[edge, slots[other]]
            overlap = pool.overlaps[edge, slots[other]]
            for f in range(len(column)):
                column[f] += coupling * state.response[other, f]
                flow[f] += coupling * state.crossed[other, f] + overlap * state.response[other, f]

    inverse = 1 / (max(state.pivots[edge], SMALLEST_PIVOT) if adding else -1 - column[edge])
    length = flow[edge]
    for f in range(len(column)):
        share = column[f] * inverse
        state.pivots[f] -= column[f] * share
        state.squares[f] += share * (2 * flow[f] + length * share)
        column[f] = share
        flow[f] = (flow[f] + length * share) * inverse
        state.response[slot, f] = adding * share
        state.crossed[slot, f] = adding * flow[f]
    for other in range(len(slots)):
        if slots[other] != NONE and other != slot:
            coupling = state.response[other, edge]
            overlap = state.crossed[other, edge]
            for f in range(len(column)):
                state.response[other, f] += coupling * column[f]
                state.crossed[other, f] += overlap * column[f] + coupling * flow[f]
    if not adding:
        slots[slot] = NONE


def _toggle_label(pool: EdgePool, state: State, slot: int, adding: bool) -> None:
    """Do one step of Gaussian elimination by a slot's label, or undo it."""
    bits = state.bits
    words = len(pool.labels)
    edge = state.slots[slot]
    own_word = words + slot // 64
    own_bit = np.uint64(1) << np.uint64(slot % 64)
    word = own_word
    bit = own_bit
    for each in range(words if adding else 0):
        if bits[each, edge]:
            word = each
            bit = bits[each, edge] & (~bits[each, edge] + np.uint64(1))  # The lowest.
    touched = state.masks[0]
    for f in range(len(touched)):
        touched[f] = ~np.uint64(0) if bits[word, f] & bit else np.uint64(0)
    for each in range(len(bits)):
        label = bits[each, edge] if adding else np.uint64(0)
        if not adding and each < words:
            label = pool.labels[each, edge]
        if each == own_word:
            label |= own_bit
        for f in range(len(touched)):
            bits[each, f] ^= label & touched[f]
