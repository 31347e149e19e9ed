"""Where the nodes are, and how long a link between two of them would be."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.network.attributes import LATITUDES, LONGITUDES, coordinates
from consensus_sim.network.graph import Network

_EARTH_RADIUS = 6371.0
_LENGTH_NAMES = re.compile(r"(?i)(dist(ance)?|len(gth)?|km)([ _(\[].*)?")
_DETOURS = (0.9, 2.0)
"""A link's listed length is taken for a route on the globe if its ratio to the great-circle
distance lies in this range."""


@dataclass(frozen=True)
class Geography:
    """The coordinates of a network's nodes, in a plane or on the globe."""

    places: Floats
    """The n × 2 coordinates, NaN where unknown. On the globe: longitude and latitude in degrees."""
    is_globe: bool
    """Whether the nodes lie on the globe. Lengths are then in km, else in the coordinates'
    units."""

    @classmethod
    def of(cls, network: Network) -> "Geography | None":
        """Return a network's geography, or None if under half of its nodes have coordinates."""
        named = {
            key: values
            for key, values in network.attributes.items()
            if str(key).casefold() in (*LONGITUDES, *LATITUDES)
        }
        degrees = coordinates(named)
        places = network.positions if degrees is None else degrees
        if places is None or 2 * np.isfinite(places[:, 0]).sum() < max(len(places), 4):
            return None
        globe = cls(places, is_globe=True)
        is_in_range = not (np.abs(places) > (360, 90)).any()
        if is_in_range and (degrees is not None or globe._explains_the_lengths_of(network)):
            return globe
        return cls(places, is_globe=False)

    @cached_property
    def is_placed(self) -> Mask:
        return np.asarray(np.isfinite(self.places).all(axis=1))

    def lengths(self, pairs: Ints) -> Floats:
        """Return the distance between each pair of nodes, or NaN if one has no coordinates."""
        chords = np.linalg.norm(self._points[pairs[:, 0]] - self._points[pairs[:, 1]], axis=1)
        if not self.is_globe:
            return np.asarray(chords)
        return np.asarray(2 * _EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)))

    def pairs_within(self, length: float, most: int) -> tuple[Ints, bool]:
        """Return the pairs at most `length` apart, and whether the list is complete.

        If there are more than `most`, return only the pairs among a fixed sample of the nodes.
        """
        from scipy.spatial import KDTree  # It is slow to import, and few runs need it.

        nodes = np.flatnonzero(self.is_placed)
        reach = length
        if self.is_globe:
            reach = 2 * np.sin(min(length / _EARTH_RADIUS, np.pi) / 2)
        reach *= 1 + 1e-12
        tree = KDTree(self._points[nodes])
        count = (tree.count_neighbors(tree, reach) - len(nodes)) / 2
        if count > most:
            size = int(len(nodes) * (most / count) ** 0.5)
            nodes = np.sort(np.random.default_rng(0).choice(nodes, size, replace=False))
            tree = KDTree(self._points[nodes])
        return nodes[tree.query_pairs(reach, output_type="ndarray")], bool(count <= most)

    @cached_property
    def _points(self) -> Floats:
        """Points whose Euclidean distances grow with the lengths: on the globe, unit vectors."""
        if not self.is_globe:
            return self.places
        longitude, latitude = np.radians(self.places).T
        across = np.cos(latitude)
        return np.column_stack(
            [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
        )

    def _explains_the_lengths_of(self, network: Network) -> bool:
        """Return whether the links' lengths, in km or metres, show that x and y are degrees."""
        straight = self.lengths(network.edges)
        for name in filter(_LENGTH_NAMES.fullmatch, map(str, network.edge_attributes)):
            ratios = [
                listed / length
                for listed, length in zip(network.edge_attributes[name], straight, strict=True)
                if isinstance(listed, int | float) and length > 0
            ]
            typical = np.median(ratios) if ratios else 0
            if any(_DETOURS[0] <= typical / unit <= _DETOURS[1] for unit in (1, 1000)):
                return True
        return False
