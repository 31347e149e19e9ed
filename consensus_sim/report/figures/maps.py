"""Drawings that show advice: the map of an assessment, and links as wide as their new weights."""

from dataclasses import replace
from typing import Any

import numpy as np

from consensus_sim.api.result_parts import Items, Weights, from_json
from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.network.graph import Network
from consensus_sim.report.figures.drawing import Drawing
from consensus_sim.report.formatting import kind_of


def advice_map(drawing: Drawing, found: AssessmentRecord) -> Drawing:
    """Mark the split and what it severs, the attack, and what to harden and to add."""
    places = _places(drawing)

    def nodes(names: Items) -> list[int]:
        return [places[name] for name in map(_as_text, names) if name in places]

    def edges(pairs: Items) -> list[list[int]]:
        return [sorted(ends) for ends in map(nodes, pairs) if len(ends) == 2]

    attack = found.damage_at(found.curve[-1])
    kind = kind_of(found.target)
    hardened = found.hardening[-1].links if found.hardening else []
    hardened_edges, hardened_nodes = kind.edges_and_nodes(hardened)
    marked = replace(
        _unmarked(drawing),
        cut=edges(attack.cut),
        lost=nodes(attack.lost),
        hardened=edges(hardened_edges),
        hardened_nodes=nodes(hardened_nodes),
        added=edges(found.adding[-1].links) if found.adding else [],
    )
    if not found.severed:
        return marked
    split = found.splits[-1]
    # Where nodes or edges are left out, the drawing's parts are not those of the network.
    size = found.network.nodes, found.network.edges
    is_whole = (len(drawing.names), len(drawing.edges)) == size
    guarded = found.against_splits.links if found.against_splits else []
    guarded_edges, guarded_nodes = kind.edges_and_nodes(guarded)
    return replace(
        marked,
        guarded=edges(guarded_edges),
        guarded_nodes=nodes(guarded_nodes),
        split=[] if split.lost else edges(split.cut),
        split_nodes=nodes(split.lost),
        region=_severed(drawing, edges(split.cut), nodes(split.lost)) if is_whole else [],
    )


def weighted(drawing: Drawing, tuned: Weights) -> Drawing:
    """Return the drawing without marks, and with each edge as wide as its tuned weight."""
    places = _places(drawing)
    weights = {
        frozenset(places.get(_as_text(name)) for name in (one, other)): weight
        for one, other, weight in tuned
    }
    highest = max(weights.values(), default=0) or 1
    widths = [weights.get(frozenset(edge), 0) / highest for edge in drawing.edges]
    return replace(_unmarked(drawing), widths=widths)


def _unmarked(drawing: Drawing) -> Drawing:
    marks = ("cut", "lost", "hardened", "hardened_nodes", "added", "region", "region_links")
    empty: dict[str, Any] = {name: [] for name in marks}
    return replace(drawing, start=None, caption=drawing.reservations, **empty)


def _severed(drawing: Drawing, cut: list[list[int]], lost: list[int]) -> list[int]:
    """Return the nodes to shade: the surviving ones that the objective `severed` counts."""
    gone = set(map(tuple, cut))
    kept = np.array([edge for edge in drawing.edges if tuple(edge) not in gone], int).reshape(-1, 2)
    names = tuple(range(len(drawing.names)))
    left = Network(names, kept, np.ones(len(kept)), leaders=tuple(drawing.leaders))
    return np.flatnonzero(left.severed(lost=lost)).tolist()


def _places(drawing: Drawing) -> dict[str, int]:
    return {name: place for place, name in enumerate(drawing.names)}


def _as_text(name: Any) -> str:
    return str(from_json(name))
