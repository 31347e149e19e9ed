"""Where to draw the nodes of a network that has coordinates, for all nodes or for most."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.errors import counted
from consensus_sim.network.geography import Geography
from consensus_sim.network.graph import Network

_LEAST_WIDTH = 0.3
"""A degree of longitude is drawn at least this share as long as one of latitude."""
_CROWDED_NODES = 60
_OCEAN = 0.2
_NARROWED = 0.06
"""On a map of more than _CROWDED_NODES nodes, an empty band that is wider than the share _OCEAN of
the map is drawn at the share _NARROWED."""
_PULL = 1e-9
"""A weak pull to a corner of the map, which places a component that has no coordinates at all."""
_SCATTER = 0.015
"""The share of the map by which a guessed place is moved, so that it hides no neighbour."""


def known_places(network: Network) -> tuple[Floats | None, str]:
    """Return each node's position, or None without usable coordinates, and any remarks."""
    geography = Geography.of(network)
    if geography is None:
        given = network.positions
        is_usable = given is not None and np.isfinite(given).all() and np.ptp(given, axis=0).any()
        return given if is_usable else None, ""
    places = geography.places.copy()
    is_placed = geography.is_placed
    if not np.ptp(places[is_placed], axis=0).any():  # Some files give every node (0, 0).
        return None, ""
    remarks = []
    if geography.is_globe:
        links = network.edges[is_placed[network.edges].all(axis=1)]
        places[:, 0] = _unwrapped(places[:, 0], links)
        places[:, 0] *= max(_LEAST_WIDTH, np.cos(np.radians(np.nanmean(places[:, 1]))))
        if _narrow_the_oceans(places[:, 0]):
            remarks.append("A wide gap from west to east is drawn narrower.")
    if count := int(np.sum(~is_placed)):
        places[~is_placed] = _among_neighbours(network, places, is_placed)
        where = "is drawn among its" if count == 1 else "are drawn among their"
        remarks.append(f"{counted(count, 'node')} without coordinates {where} neighbours.")
    return places, " ".join(remarks)


def _narrow_the_oceans(xs: Floats) -> bool:
    """Narrow the wide gaps in a crowded map's `xs`, in place, and say whether there were any."""
    order = np.argsort(xs)[: np.isfinite(xs).sum()]
    gaps = np.diff(xs[order])
    is_ocean = (gaps > _OCEAN * gaps.sum()) & (len(order) > _CROWDED_NODES)
    xs[order[1:]] -= np.cumsum(is_ocean * (gaps - _NARROWED * gaps.sum()))
    return bool(is_ocean.any())


def _unwrapped(longitudes: Floats, links: Ints) -> Floats:
    """Shift the longitudes so that the map's edge is a meridian that the fewest links cross.

    Of several such places, the widest gap between nodes is chosen.
    """
    angles = longitudes % 360
    meridians = np.unique(angles[np.isfinite(angles)])
    west, east = np.searchsorted(meridians, np.sort(angles[links], axis=1)).T
    goes_round = meridians[east] - meridians[west] > 180
    signs = np.where(goes_round, -1, 1)
    changes = np.bincount(west, signs, len(meridians)) - np.bincount(east, signs, len(meridians))
    crossings = np.cumsum(changes) + goes_round.sum()
    widths = np.diff(meridians, append=meridians[0] + 360)
    gap = np.lexsort((-widths, crossings))[0]
    return np.asarray((angles - meridians[gap] - widths[gap] / 2) % 360)


def _among_neighbours(network: Network, places: Floats, is_placed: Mask) -> Floats:
    """Put each node without a place at the mean of its neighbours, as in Tutte's drawing."""
    known = places[is_placed]
    rows = network.adjacency(np.ones(network.edge_count))[~is_placed]
    laplacian = sparse.diags_array(rows.sum(axis=1) + _PULL) - rows[:, ~is_placed]
    pulls = rows[:, is_placed] @ known + _PULL * known.min(axis=0)
    guessed = spsolve(sparse.csc_array(laplacian), pulls).reshape(-1, 2)
    turns = np.random.default_rng(0).uniform(0, 2 * np.pi, len(guessed))
    offsets = np.column_stack([np.cos(turns), np.sin(turns)])
    return np.asarray(guessed + _SCATTER * np.ptp(known, axis=0).max() * offsets)
