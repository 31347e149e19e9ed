"""Edges as a source lists them, and the one set of rules that turns them into a Network."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.errors import InputError, counted
from consensus_sim.network.edge_attributes import NO_ATTRIBUTES, Column, EdgeAttributes
from consensus_sim.network.gaps import GAP_REMEDY, filled, out_of_service
from consensus_sim.network.graph import Network, Pair
from consensus_sim.network.laplacians import laplacian_note
from consensus_sim.network.merging import Grouping, are_mirrored, group, paired

MAX_NODES = 20_000_000
MAX_EDGES = 50_000_000

TO_FOLLOW_DIRECTIONS = "Pass --dynamics degroot to follow directions."
"""The last sentence of each note that applies only if the dynamics ignores directions."""
REPEATED = "repeated"
"""This word is in each note on a pair that is listed more than once."""
SPLIT_BY_ZEROS = (
    "Dropping the edges of zero weight split the network. If they are real links, as a "
    "transformer of no length is, give them a weight with --missing, or pass --weights unit."
)


@dataclass(frozen=True, eq=False)
class EdgeList:
    """The nodes and edges that a reader, a family or a backend returns, before any merging.

    An *entry* is one edge as the source lists it, which may be a repeat or a self-loop. `ends` has
    two indices into `names` for each entry. `weights` is None for an unweighted source and NaN for
    a missing weight. `lines` gives each entry's line, for error messages. The other fields pass on
    to the `Network`.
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
    directed: bool | Mask | None = None
    """Whether the source declares arcs (True) or undirected edges (False), for all or each entry.

    An undirected entry is never merged with its reverse as one edge seen from both ends; the two
    are parallel edges. If the source does not say (None), entries count as arcs.
    """
    edge_attributes: Mapping[str, Column] = field(default_factory=dict)
    """For each attribute, a value (or None) for each entry."""

    @classmethod
    def of_matrix(
        cls, names: Sequence[Hashable], ends: Ints, values: Floats | None, **more: Any
    ) -> "EdgeList":
        """Wrap a square matrix's nonzero entries. A triangular one is not declared directed."""
        row, column = ends.T
        is_triangle = (row <= column).all() or (row >= column).all()
        return cls(names, ends, values, directed=None if is_triangle else True, **more)


def check_size(label: str, nodes: int = 0, edges: int = 0) -> None:
    """Refuse a network that exceeds the limits. Check a declared size before allocating for it."""
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(
                f"{label} has {count:,} {what}, and the limit is {limit:,}. "
                "Check that the size is right, or use a part of the network."
            )


def assemble(
    listed: EdgeList, label: str, *, resistances: bool = False, missing: float | str | None = None
) -> Network:
    """Build a Network from a source's entries, with a note on each change to them.

    Self-loops, zero weights and links out of service are dropped, and the entries of each pair of
    nodes are merged. `missing` is the option that replaces a missing or zero weight.
    """
    names = tuple(listed.names)
    ends = np.asarray(listed.ends, np.intp).reshape(-1, 2)
    check_size(label, len(names), len(ends))
    if not names:
        raise InputError(f"{label} has no nodes. Check that it is the network you meant.")
    if len(set(names)) < len(names):
        raise InputError(f"{label} gives two nodes the same name. Make the names distinct.")
    if ends.size and not 0 <= ends.min() <= ends.max() < len(names):
        raise InputError(f"An edge of {label} ends at a node that is not listed. List every node.")

    notes = list(listed.notes)
    is_out = out_of_service(listed.edge_attributes, len(ends), notes)
    loops = (ends[:, 0] == ends[:, 1]) & ~is_out
    links = ~loops & ~is_out
    weighted = listed.weights is not None
    weights = np.asarray(listed.weights, float) if weighted else np.ones(len(ends))
    if weights.shape != (len(ends),):
        raise InputError(f"{label} has {len(ends)} edges but {weights.size} weights.")
    if (weights < 0).any() and (note := laplacian_note(ends, weights)):
        notes.append(note)
        weights = -weights
        loops[:] = False
        links &= weights != 0
    if missing is not None:
        weights = filled(weights, links, missing, "weight", notes)
    _check_weights(listed, ends, weights, links, label, resistances)
    if resistances:
        with np.errstate(divide="ignore", over="ignore"):
            weights = 1 / weights
    zeros = links & (weights == 0)
    undirected = listed.directed is not None and ~np.asarray(listed.directed, bool)
    edges, grouping = group(ends, undirected, links & ~zeros, len(names))
    sums = grouping.sums(weights)
    if not weighted:
        sums = sums.clip(max=1)
    with np.errstate(over="ignore", invalid="ignore"):
        totals = paired(sums) if weighted else np.ones(len(edges))
    if not (np.isfinite(totals).all() and np.isfinite(sums).all()):
        raise InputError(f"The weights of {label} overflow. Scale them nearer to 1.")

    forward, backward, both = sums.T
    mirrored = are_mirrored(forward, backward)
    unequal = (forward > 0) & (backward > 0) & ~mirrored
    arcs = np.column_stack([forward + both, backward + both])
    if not weighted:
        arcs = arcs.clip(max=1)
    arcs = np.where(mirrored[:, None], totals[:, None], arcs)
    one_way = int(np.count_nonzero(arcs[:, 0] != arcs[:, 1]))
    diagonal = np.bincount(ends[loops, 0], weights[loops], len(names))
    is_declared = listed.directed is not None

    if is_declared and one_way:
        notes.append(f"Ignored the direction of {counted(one_way, 'edge')}. {TO_FOLLOW_DIRECTIONS}")
    if loops.any():
        notes.append(f"Dropped {counted(loops.sum(), 'self-loop')}.")
    if zeros.any():
        dropped = counted(zeros.sum(), "edge")
        notes.append(f"Dropped {dropped} of zero weight. Pass --missing to keep such edges.")
        if _component_count(edges, len(names)) > _component_count(ends[links], len(names)):
            notes.append(SPLIT_BY_ZEROS)
    notes += _merging_notes(grouping, int(mirrored.sum()), int(unequal.sum()), weighted)
    edge_attributes = NO_ATTRIBUTES
    if listed.edge_attributes:
        edge_attributes = EdgeAttributes(listed.edge_attributes, grouping, weights)
    network = Network(
        names,
        edges,
        totals,
        label=label,
        weight_source=(listed.weight_source or "weight") if weighted else None,
        notes=tuple(notes),
        positions=listed.positions,
        attributes=listed.attributes,
        terminals=listed.terminals,
        protected=tuple(listed.protected),
        arcs=arcs if one_way else None,
        directed=bool(one_way if is_declared else unequal.any()),
        loops=diagonal.astype(float) if loops.any() else None,
        edge_attributes=edge_attributes,
    )
    return _without_unserved_nodes(network, ends, is_out) if is_out.any() else network


def _without_unserved_nodes(network: Network, ends: Ints, is_out: Mask) -> Network:
    """Leave out the nodes all of whose links are out of service, as deleting their rows would."""
    idle = np.setdiff1d(ends[is_out], ends[~is_out])
    if not idle.size:
        return network
    if idle.size == network.node_count:
        raise InputError(f"Every link of {network.label} is out of service. Put some in service.")
    note = (
        f"Left out {counted(idle.size, 'node')} with no link in service, "
        f"such as {network.names[idle[0]]!r}."
    )
    kept = ~np.isin(np.arange(network.node_count), idle)
    return replace(network.among(kept), notes=(*network.notes, note))


def _merging_notes(grouping: Grouping, mirrored: int, unequal: int, weighted: bool) -> list[str]:
    notes = []
    if mirrored:
        notes.append(
            f"Took {counted(mirrored, 'pair')} listed in both directions as one edge each."
        )
    if unequal:
        notes.append(
            f"The two directions of {counted(unequal, 'pair')} differ in weight, and are added "
            f"up. {TO_FOLLOW_DIRECTIONS}"
        )
    kept_entries = int((grouping.edges >= 0).sum())
    repeated = kept_entries - grouping.edge_count - mirrored - unequal
    if repeated:
        entries = counted(repeated, f"{REPEATED} entry", f"{REPEATED} entries")
        if weighted:
            notes.append(f"Added up {entries} as parallel conductances, which are cut together.")
        else:
            notes.append(f"Ignored {entries}: an unweighted pair counts once.")
    return notes


def _component_count(ends: Ints, n: int) -> int:
    links = sparse.coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(n, n))
    return int(connected_components(links, directed=False)[0])


def _check_weights(
    listed: EdgeList, ends: Ints, weights: Floats, links: Mask, label: str, resistances: bool
) -> None:
    """Refuse a weight that is not a valid conductance. Only the entries in `links` are checked."""

    def refuse(bad: Mask, fault: str, remedy: str = "Correct it") -> None:
        bad = bad & links
        if not bad.any():
            return
        entry = int(bad.argmax())
        one, other = (listed.names[i] for i in ends[entry])
        where = label if listed.lines is None else f"{label}, line {listed.lines[entry]}"
        others = f", like {counted(bad.sum() - 1, 'other')}" if bad.sum() > 1 else ""
        raise InputError(
            f"{where}: the edge between {one!r} and {other!r} has "
            f"{fault.format(weights[entry])}{others}. {remedy}, choose another column with "
            "--weights NAME, or pass --weights unit to ignore the weights."
        )

    refuse(np.isnan(weights), "a missing weight", f"Fill it in, {GAP_REMEDY}")
    refuse(np.isinf(weights), "a weight that is not finite ({:g})")
    could_be_laplacian = not (links & (weights > 0)).any()
    for_laplacian = " (a Laplacian's rows must sum to 0)" if could_be_laplacian else ""
    refuse(weights < 0, "a negative weight ({:g})", f"Correct it{for_laplacian}")
    if resistances:
        # A zero resistance is a short circuit. Dropping the edge would make it an open one.
        fault = "zero resistance, which is an infinite conductance"
        refuse(weights == 0, fault, f"Correct it, {GAP_REMEDY}")
