"""The loops of the compiled climb, in which a swap is two rank-one updates and not a new table.

With S the cut, y = (I − K_SS)⁻¹g_S are the flows of its edges, and g' = g + K_·S y the drops that
it leaves. Each cut edge has a *slot*, which is its row in the arrays of the `State`.
"""

from typing import NamedTuple

import numpy as np

from consensus_sim_builtin.arrays import Bits, Floats, Ints, Mask

SMALLEST_PIVOT = 1e-13
NONE = -1


class EdgePool(NamedTuple):
    """The edges to choose among, and those rows of their matrices that are `known`."""

    couplings: Floats
    overlaps: Floats
    known: Mask
    penalties: Floats
    """By how much cutting each edge lowers the second term."""
    labels: Bits
    """The cycle labels, with no rows if a cut may split the network."""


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


def climb(pool: EdgePool, state: State, budget: int, fixed: int, threshold: float) -> int:
    """Prune the cut to the budget, sparing the first `fixed` slots, and then make the best moves.

    Return NONE once no move gains more than `threshold`, or an edge whose rows are not yet `known`.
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

    # Rounding could otherwise send it round in a circle.
    while state.steps[0] < 4 * len(slots) + 10:
        slot, new = _best_move(pool, state, budget - count, fixed, threshold)
        if slot == NONE:
            break
        if new != NONE and not pool.known[new]:
            return new
        for adding in (False, True):
            edge = new if adding else slots[slot]
            if edge != NONE:
                slots[slot] = edge
                _toggle_label(pool, state, slot, adding)
                _toggle(pool, state, slot, adding)
                count += 1 if adding else -1
        state.steps[0] += 1
    return NONE


def _best_move(
    pool: EdgePool, state: State, room: int, fixed: int, threshold: float
) -> tuple[int, int]:
    """Return the slot to change and its new edge, or NONE. With `room` < 0, an edge must go."""
    slots = state.slots
    penalties = pool.penalties
    tops = state.numbers[0]
    bottoms = state.numbers[1]
    free = state.masks[0]
    _mark_free(pool, state, free)
    best = threshold if room >= 0 else -np.inf
    move = (NONE, NONE)
    may_add = room > 0
    for slot in range(0 if room >= 0 else fixed, len(slots)):
        edge = slots[slot]
        response = state.response[slot]
        crossed = state.crossed[slot]
        scale = length = loss = 0.0
        if edge != NONE:
            scale = 1 / (response[edge] + 1)
            length = crossed[edge]
            loss = length * scale - penalties[edge]
            if -loss > best:
                best = -loss
                move = (slot, NONE)
        if room < 0 or (edge == NONE and not may_add):
            continue
        may_add &= edge != NONE  # All empty slots are alike.

        # A bridge of the cut network may replace an edge with which it forms a boundary.
        marks = state.bits[len(pool.labels) + slot // 64]
        mark = np.uint64(1) << np.uint64(slot % 64)
        better = 0
        for f in range(len(tops)):  # No branch or division, so that the compiler can vectorise.
            share = response[f] * scale
            top = state.squares[f] + share * (share * length - 2 * crossed[f])
            tops[f] = top if free[f] | (marks[f] & mark) else -np.inf
            bottoms[f] = max(state.pivots[f] + share * response[f], SMALLEST_PIVOT)
            better += tops[f] > (best + loss + penalties[f]) * bottoms[f]
        for f in range(len(tops) if better else 0):
            if tops[f] > (best + loss + penalties[f]) * bottoms[f] and f != edge:
                best = tops[f] / bottoms[f] - penalties[f] - loss
                move = (slot, f)
    return move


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
