"""Edges as a source lists them, and the one set of rules that turns them into a Network."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.errors import InputError, counted
from consensus_sim.network.graph import Network, Pair

MAX_NODES = 20_000_000
MAX_EDGES = 50_000_000

_ROUNDING = 1e-9
"""The relative difference up to which a pair's weights in the two directions are the same."""


@dataclass(frozen=True, eq=False)
class EdgeList:
    """What a reader, a family or a backend returns: entries as listed, repeats and loops included.

    `ends` has two indices into `names` for each entry. `weights` is None for an unweighted
    source and NaN for a missing weight. `lines` gives each entry's line, for error messages.
    The other fields pass on to the `Network`.
    """

    names: Sequence[Hashable]
    ends: ArrayLike
    weights: ArrayLike | None = None
    weight_source: str | None = None
    lines: Sequence[int] | Ints | None = None
    notes: Sequence[str] = ()
    positions: Floats | None = None
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    terminals: Pair | None = None
    protected: Sequence[Pair] = ()


def check_size(label: str, nodes: int = 0, edges: int = 0) -> None:
    """Refuse a network past the limits. Call it on a claimed size, before allocating for it."""
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(
                f"{label} has {count:,} {what}, and the limit is {limit:,}. "
                "Check that the size is right, or use a part of the network."
            )


def assemble(listed: EdgeList, label: str, *, resistances: bool = False) -> Network:
    """Drop loops and zeros, merge mirrored and repeated entries, and note each step."""
    names = tuple(listed.names)
    ends = np.asarray(listed.ends, np.intp).reshape(-1, 2)
    check_size(label, len(names), len(ends))
    if not names:
        raise InputError(f"{label} has no nodes. Check that it is the network you meant.")
    if len(set(names)) < len(names):
        raise InputError(f"{label} gives two nodes the same name. Make the names distinct.")
    if ends.size and not 0 <= ends.min() <= ends.max() < len(names):
        raise InputError(f"An edge of {label} ends at a node that is not listed. List every node.")

    loops = ends[:, 0] == ends[:, 1]
    weighted = listed.weights is not None
    weights = _conductances(listed, ends, label, resistances) if weighted else np.ones(len(ends))
    zeros = (weights == 0) & ~loops
    kept = ~(loops | zeros)
    edges, weights, mirrored, repeated = _merge(ends[kept], weights[kept], len(names), weighted)
    if not np.isfinite(weights).all():
        raise InputError(f"The weights of {label} overflow. Scale them nearer to 1.")

    notes = list(listed.notes)
    if loops.any():
        notes.append(f"Dropped {counted(loops.sum(), 'self-loop')}.")
    if zeros.any():
        notes.append(f"Dropped {counted(zeros.sum(), 'edge')} of zero weight.")
    if mirrored:
        pairs = counted(mirrored, "pair")
        notes.append(f"Took {pairs} listed in both directions as one edge each.")
    if repeated:
        entries = counted(repeated, "repeated entry", "repeated entries")
        if weighted:
            notes.append(f"Added up {entries} as parallel conductances, which fall to one cut.")
        else:
            notes.append(f"Ignored {entries}: an unweighted pair counts once.")
    return Network(
        names,
        edges,
        weights,
        label=label,
        weight_source=(listed.weight_source or "weight") if weighted else None,
        notes=tuple(notes),
        positions=listed.positions,
        attributes=listed.attributes,
        terminals=listed.terminals,
        protected=tuple(listed.protected),
    )


def _conductances(listed: EdgeList, ends: Ints, label: str, resistances: bool) -> Floats:
    weights = np.asarray(listed.weights, float)
    if weights.shape != (len(ends),):
        raise InputError(f"{label} has {len(ends)} edges but {weights.size} weights.")

    def refuse(bad: Mask, fault: str) -> None:
        if not bad.any():
            return
        entry = int(bad.argmax())
        one, other = (listed.names[i] for i in ends[entry])
        where = label if listed.lines is None else f"{label}, line {listed.lines[entry]}"
        raise InputError(
            f"{where}: the edge between {one!r} and {other!r} has "
            f"{fault.format(weights[entry])}. Correct it, choose another column with "
            "--weights NAME, or pass --weights unit to ignore the weights."
        )

    refuse(np.isnan(weights), "a missing weight")
    refuse(np.isinf(weights), "a weight that is not finite ({:g})")
    refuse(weights < 0, "a negative weight ({:g})")
    if not resistances:
        return weights
    # Dropping a zero resistance, as for a zero conductance, would turn a short into a gap.
    shorts = (weights == 0) & (ends[:, 0] != ends[:, 1])
    refuse(shorts, "zero resistance, which is an infinite conductance")
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / weights


def _merge(ends: Ints, weights: Floats, n: int, weighted: bool) -> tuple[Ints, Floats, int, int]:
    """One edge for each pair: the edges, their weights, the mirrored pairs, the repeats."""
    if not len(ends):
        return ends, weights, 0, 0
    forward = ends[:, 0] < ends[:, 1]
    keys = np.where(forward, ends[:, 0] * n + ends[:, 1], ends[:, 1] * n + ends[:, 0])
    order = _stable_order(keys)
    keys = keys[order]
    weights = weights[order]
    forward = forward[order]
    first = np.flatnonzero(np.diff(keys, prepend=-1))
    counts = np.diff(first, append=len(keys))
    twice = first[counts == 2]
    mirrored = twice[
        (forward[twice] != forward[twice + 1])
        & np.isclose(weights[twice], weights[twice + 1], rtol=_ROUNDING, atol=0)
    ]
    weights[mirrored + 1] = 0
    with np.errstate(over="ignore"):
        merged = np.add.reduceat(weights, first) if weighted else np.ones(len(first))
    edges = np.column_stack(np.divmod(keys[first], n))
    return edges, merged, len(mirrored), len(keys) - len(first) - len(mirrored)


def _stable_order(keys: Ints) -> Ints:
    # With each key's place in its low bits, a plain sort will do, which is five times as fast.
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    order: Ints = np.sort(keys << bits | np.arange(len(keys))) & (2**bits - 1)
    return order
