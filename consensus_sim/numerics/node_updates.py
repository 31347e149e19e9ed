"""Losing a node is a low-rank update: the exact values of all next losses, for no new factor.

With M = A⁻¹ and κ = n / (n − 1), or 1 with leaders, losing v does two things. The sources become
z − κ z_v (e_v − 1/n), which is z about the survivors' mean. And v's edges are cut, which adds
slope · g'(I − K)⁻¹g as any cut does, for a matrix K of the size of v's degree.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.numerics.form import Form
from consensus_sim.numerics.pools import pool_of

LARGEST_DEGREE = 300
"""A hub's update would cost more than solving the survivors from scratch."""

_GROWTH = 1.5
"""Nodes go through in groups of like degree, each padded to at most so many times its own."""
_GROUP_NUMBERS = 2**20
_SINGULAR = 1e-9
"""An eigenvalue of I − K below this share of the largest stands for a stranded part."""
LARGEST_AMPLIFICATION = 0.01 / _SINGULAR
"""Past this, a part that hangs by a faint edge could be taken for a stranded one."""
_TINY = 1e-300
"""Keeps a node without living neighbours from dividing by zero."""
_CALL_COST = 4e5
_PRODUCT_COST = 2.8
"""The nanoseconds of an update: in any case, and for each entry of its factors."""
_ENTRY = 12
"""An entry of a star's matrices takes as long as so many of their factors'."""


@dataclass(frozen=True)
class _Stars:
    """Some nodes, as places in the pool: each in column 0, and then its neighbours."""

    places: Ints
    roots: Floats
    """The square root of the conductance to each neighbour; 0 for padding."""


@dataclass(frozen=True)
class _Updated:
    """The symmetric matrices base + left · right' + shift · 1' + 1 · shift', never formed."""

    base: Floats
    left: Floats
    right: Floats
    shift: Floats

    @classmethod
    def of(cls, base: Floats) -> "_Updated":
        return cls(base, base[:, :, :0], base[:, :, :0], np.zeros(base.shape[:2]))

    def columns(self, places: Ints) -> Floats:
        entries = self.base[:, places].mT + self.left @ self.right[:, places].mT
        return np.asarray(entries + self.shift[:, :, None] + self.shift[:, None, places])

    def blocks(self, places: Ints) -> Floats:
        """For each row of places, the square of entries among them."""
        entries = self.left.take(places, axis=1) @ self.right.take(places, axis=1).mT
        entries += self.base[:, places[:, :, None], places[:, None, :]]
        shifts = self.shift[:, places]
        return np.asarray(entries + shifts[..., None] + shifts[..., None, :])

    def plus(self, left: list[Floats], right: list[Floats]) -> "_Updated":
        lefts = np.concatenate([self.left, *left], axis=2)
        return replace(self, left=lefts, right=np.concatenate([self.right, *right], axis=2))

    def recentred(self, place: int, others: int) -> "_Updated":
        """About the mean of the others, where its rows summed to 0 with this place."""
        shift = self.columns(np.array([place]))[:, :, 0] / others
        return replace(self, shift=self.shift + shift + shift[:, place, None] / (2 * others))


class NodeUpdates:
    """For the `candidates`. `size_power` is that of the number of nodes in the coefficients.

    With `may_split`, nodes whose loss strands others that have no sources are right too.
    """

    def __init__(self, form: Form, candidates: Ints, size_power: int, may_split: bool) -> None:
        circuit = form.circuit
        self.circuit = circuit
        self.size_power = size_power
        self.may_split = may_split
        network = circuit.network
        links = network.adjacency(np.sqrt(circuit.conductances))[candidates]
        self.pool = pool_of(form, np.union1d(candidates, links.indices), len(circuit.terms))
        self.coefficients = np.array([term.coefficient for term in circuit.terms])
        self.baseline = form.value(())

        degrees = np.diff(links.indptr)
        classes = np.ceil(np.log(np.maximum(degrees, 1)) / np.log(_GROWTH))
        self.groups: list[_Stars] = []
        self.stars: dict[int, _Stars] = {}
        for each in np.unique(classes):
            members = np.flatnonzero(classes == each)
            width = max(1, degrees[members].max())
            for rows in np.array_split(members, len(members) * width**2 // _GROUP_NUMBERS + 1):
                is_real = np.arange(width) < degrees[rows, None]
                nodes = np.repeat(candidates[rows, None], width + 1, axis=1)
                roots = np.zeros(is_real.shape)
                nodes[:, 1:][is_real] = links[rows].indices
                roots[is_real] = links[rows].data
                group = _Stars(np.searchsorted(self.pool.nodes, nodes), roots)
                self.groups.append(group)
                for row, node in enumerate(candidates[rows].tolist()):
                    self.stars[node] = _Stars(group.places[row, None], roots[row, None])

    def costs(self, depth: int) -> tuple[float, float]:
        """About how many nanoseconds `after` and `next_values` take, with so many nodes lost."""
        widths = sum(group.places.size for group in self.groups)
        entries = sum(group.places.size * group.places.shape[1] for group in self.groups)
        # The nodes that get lost have many edges: between the largest, and one met along an edge.
        sizes = [group.places.shape[1] for group in self.groups for _ in group.places[:depth]]
        largest = sum(sorted(sizes, reverse=True)[:depth])
        lost_edges = (largest + depth * entries / max(1, widths)) / 2
        rank = lost_edges * (1 if self.pool.squared is None else 3)
        terms = len(self.coefficients)
        update = _CALL_COST + terms * rank * len(self.pool.nodes) * _PRODUCT_COST
        table = terms * (widths * rank + _ENTRY * entries) * _PRODUCT_COST
        return update, table + len(self.groups) * _CALL_COST / 2

    @cached_property
    def start(self) -> "Survivors":
        pool = self.pool
        return Survivors(
            self,
            np.ones(len(pool.nodes), bool),
            self.circuit.network.node_count,
            self.baseline,
            _Updated.of(pool.inverse),
            None if pool.squared is None else _Updated.of(pool.squared),
            pool.potentials,
            pool.sources,
        )


@dataclass(frozen=True)
class Survivors:
    """The form once some nodes are lost."""

    updates: NodeUpdates
    is_alive: Mask
    count: int
    unscaled: float
    """The value, with the coefficients of the whole network."""
    inverse: _Updated
    squared: _Updated | None
    potentials: Floats
    sources: Floats

    @property
    def value(self) -> float:
        return self.unscaled * self._scale(self.count)

    def next_values(self, legal: Mask) -> Floats:
        """For each node, the value if it is lost next; −inf unless it is a legal candidate."""
        values = np.full(len(legal), -np.inf)
        for group in self.updates.groups:
            nodes = self.updates.pool.nodes[group.places[:, 0]]
            if (rows := legal[nodes]).any():
                changes = self._changes(_Stars(group.places[rows], group.roots[rows]))
                values[nodes[rows]] = (self.unscaled + changes) * self._scale(self.count - 1)
        return values

    def after(self, node: int) -> "Survivors":
        star = self.updates.stars[node]
        places = star.places[0]
        place = int(places[0])
        roots = self._living(star)
        kappa = self._kappa

        def across(columns: Floats) -> Floats:
            """From columns at the star's places to their product with B'."""
            return np.asarray((columns[..., :1] - columns[..., 1:]) * roots[0])

        columns = self.inverse.columns(places)
        own = columns[..., :1]
        fields = across(columns)
        resistances = across(fields[:, places].mT)[:, None]
        responses = self._slopes * self._solve(resistances, roots, fields.mT[:, None])[:, 0].mT
        inverse = self.inverse.plus([responses], [fields])
        squared = self.squared
        if squared is not None:
            crossed = across(squared.columns(places) - kappa * own * own[:, places].mT)
            crossed += responses @ across(crossed[:, places].mT) / 2
            squared = squared.plus([-kappa * own, responses, crossed], [own, crossed, responses])
        potentials = self.potentials - kappa * own * self.sources[place]
        potentials += responses @ across(potentials[:, places].mT).mT
        sources = self.sources
        if not self.updates.circuit.network.leaders:
            others = self.count - 1
            inverse = inverse.recentred(place, others)
            squared = squared and squared.recentred(place, others)
            potentials += potentials[:, place, None] / others
            sources = sources + sources[place] / others
        is_alive = self.is_alive.copy()
        is_alive[place] = False
        return replace(
            self,
            is_alive=is_alive,
            count=self.count - 1,
            unscaled=self.unscaled + float(self._changes(star)[0]),
            inverse=inverse,
            squared=squared,
            potentials=potentials,
            sources=sources,
        )

    def _changes(self, stars: _Stars) -> Floats:
        """What the loss of each adds to `unscaled`. Arrays are terms × stars × ..."""
        roots = self._living(stars)
        kappa = self._kappa

        def drops(values: Floats) -> Floats:
            """B times values at each star's places."""
            return np.asarray((values[:, :, :1] - values[:, :, 1:]) * roots[:, :, None])

        blocks = self.inverse.blocks(stars.places)
        own = blocks[:, :, 0, 0]
        fields = drops(blocks)
        own_drops = fields[..., :1]
        resistances = drops(fields.mT)
        if self.squared is not None:
            overlaps = drops(drops(self.squared.blocks(stars.places)).mT)
            overlaps -= kappa * own_drops * own_drops.mT
            changes = -kappa * own
            energies = self._solve(resistances, roots, overlaps).trace(axis1=2, axis2=3)
        else:
            potentials = self.potentials[:, stars.places]
            taken = kappa * self.sources[stars.places[:, 0]]
            changes = np.sum(taken * (taken * own[..., None] - 2 * potentials[:, :, 0]), axis=2)
            flows = drops(potentials) - own_drops * taken[:, None]
            energies = np.sum(flows * self._solve(resistances, roots, flows), axis=(2, 3))
        return np.asarray(self.updates.coefficients @ (changes + self._slopes[:, 0] * energies))

    def _solve(self, resistances: Floats, roots: Floats, b: Floats) -> Floats:
        """(I − K)⁻¹b. Without a shift I − K is singular along √p, where b has no part."""
        room = np.eye(roots.shape[1]) - self._slopes[..., None] * resistances
        if self.updates.circuit.is_singular:
            unit = roots / (np.linalg.norm(roots, axis=1, keepdims=True) + _TINY)
            room[0] += unit[:, :, None] * unit[:, None, :]
            if self.updates.may_split:
                return np.asarray(np.linalg.pinv(room, _SINGULAR, hermitian=True) @ b)
        return np.asarray(np.linalg.solve(room, b), float)

    def _living(self, stars: _Stars) -> Floats:
        return np.asarray(stars.roots * self.is_alive[stars.places[:, 1:]])

    def _scale(self, count: int) -> float:
        return float((count / self.updates.circuit.network.node_count) ** self.updates.size_power)

    @property
    def _kappa(self) -> float:
        return 1.0 if self.updates.circuit.network.leaders else self.count / (self.count - 1)

    @property
    def _slopes(self) -> Floats:
        return self.updates.circuit.slopes
