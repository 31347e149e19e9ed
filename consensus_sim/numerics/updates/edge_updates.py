"""Cutting is a low-rank update: the values of many cuts without a new factorisation.

With K a term's couplings and g = B A⁻¹z its drops, cutting the set S adds
scale · g_S'(I − K_SS)⁻¹g_S, by Woodbury's identity. A term's scale is coefficient · slope.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.graph.cycles import Labels, dependence, eliminate, independent_labels

_CACHED_NUMBERS = 2**25
_SMALLEST_PIVOT = 1e-13
_TABLE_COST = 1.5e5
"""The nanoseconds of the NumPy calls for a table of swaps, however small it is."""
_NANOSECONDS = 2
"""The time of one multiplication in a sparse solve."""


class Updates:
    """The values of cuts among some edges. Methods take *places*: positions in `edges`.

    `labels` are the edges' cycle labels, or None where a cut may split the network freely. `matrix`
    holds the couplings K among the edges. Without it, rows of K are solved for on demand.
    """

    def __init__(
        self, objective: Form, edges: Ints, labels: Labels | None, matrix: Floats | None = None
    ) -> None:
        self.objective = objective
        self.edges = edges
        self.labels = labels
        self.scales = objective.circuit.scales
        self.baseline = objective.value(())
        self._matrix = matrix
        self._rows: dict[int, Floats] = {}
        self._overlap_rows: dict[int, Floats] = {}

    @property
    def items(self) -> Ints:
        return self.edges

    @property
    def rounding(self) -> float:
        """An allowance for the error in an entry of K."""
        return self.objective.circuit.rounding

    @property
    def solve_cost(self) -> float:
        """About how many multiplications one more row of K takes."""
        return self.objective.circuit.solve_cost

    @cached_property
    def drops(self) -> Floats:
        """g, as terms × places × start vectors. For a trace that is large: prefer `overlaps`."""
        return self.objective.drops(self.edges)

    @cached_property
    def squares(self) -> Floats:
        """g_e · g_e, as terms × places."""
        return self.objective.squares(self.edges)

    @cached_property
    def pivots(self) -> Floats:
        """1 − K_ee, as terms × places."""
        if self._matrix is None:
            return 1 - self.objective.leverages[:, self.edges]
        return 1 - self._matrix.diagonal(axis1=1, axis2=2)

    def rows(self, places: Sequence[int] | Ints) -> Floats:
        """Return rows of K, as terms × len(places) × all places."""
        if self._matrix is not None:
            return self._matrix.take(places, axis=1)
        couplings = self.objective.circuit.couplings
        return self._cached_rows(
            self._rows, places, lambda new: couplings(self.edges[new], self.edges)
        )

    def overlaps(self, places: Sequence[int] | Ints) -> Floats:
        """Return rows of g_e · g_f, summed over the start vectors, shaped like `rows`."""
        if self.objective.columns == 1:
            return self.drops.take(places, axis=1) * self.drops.mT
        return self._cached_rows(self._overlap_rows, places, self._new_overlaps)

    def rows_cost(self, places: Sequence[int]) -> float:
        """Estimate the nanoseconds of the solves that `rows` and `overlaps` still need here."""
        solves = 0 if self._matrix is not None else sum(p not in self._rows for p in places)
        if self.objective.columns is None:
            solves += 2 * sum(place not in self._overlap_rows for place in places)
        return solves * self.solve_cost * _NANOSECONDS

    def swaps_cost(self, cut: Sequence[int]) -> float:
        """Estimate the nanoseconds that `swaps` takes, with the solves that it still needs."""
        entries = (len(cut) + 1) * len(self.edges)
        return self.rows_cost(cut) + _TABLE_COST + entries * (25 + len(cut) / 4)

    def closeness(self, cut: Sequence[int]) -> Floats:
        """Return how strongly each two cut edges interact: |(I − K_SS)⁻¹|, scaled by column."""
        inverse = np.abs(self._inverse(self.rows(cut)[:1, :, list(cut)])[0])
        return np.asarray(inverse / np.sqrt(inverse.diagonal()))

    def only(self, places: Ints) -> "Updates":
        """Return the updates for the edges at these places alone."""
        labels = None if self.labels is None else self.labels[:, places]
        matrix = None if self._matrix is None else self.rows(places).take(places, axis=2)
        return Updates(self.objective, self.edges[places], labels, matrix)

    def extended(self, edges: Ints, labels: Labels | None) -> "Updates":
        """Return updates that hold all of K for `edges`, which must begin with `self.edges`."""
        old = len(self.edges)
        matrix = np.empty((len(self.scales), len(edges), len(edges)))
        matrix[:, :old, :old] = self.rows(np.arange(old))
        self.objective.circuit.couplings(edges[old:], edges, out=matrix[:, old:])
        matrix[:, :old, old:] = matrix[:, old:, :old].mT
        return Updates(self.objective, edges, labels, matrix)

    def without_bridges(self) -> "Updates":
        """Return updates that hold all of K for the edges that are not bridges."""
        spare = ~self.remainder().bridges
        if self._matrix is not None and spare.all():
            return self
        labels = None if self.labels is None else self.labels[:, spare]
        return Updates(self.objective, self.edges[:0], None).extended(self.edges[spare], labels)

    def places(self, edges: Iterable[int]) -> list[int]:
        """Return the place of each edge, skipping edges that these updates do not cover."""
        return [self._places[edge] for edge in edges if edge in self._places]

    def independent(self, places: Iterable[int]) -> list[int]:
        """Return the places in order, skipping repeats and any that would split the network."""
        places = list(dict.fromkeys(places))
        if self.labels is None:
            return places
        return [places[k] for k in independent_labels(self.labels[:, places])]

    def drops_of(self, cut: Sequence[int]) -> Floats:
        """Return the value with each cut edge restored in turn, and last that of the whole cut."""
        cut = list(cut)
        inverse = self._inverse(self.rows(cut)[:, :, cut])
        return self._removal_values(inverse, inverse @ self.overlaps(cut)[:, :, cut])

    def swaps(self, cut: Sequence[int]) -> tuple[Floats, Floats]:
        """Return the values of all cuts one move from `cut`. `cut` must not split the network.

        The results are `drops_of(cut)` and a table whose [a, f] is the value with place f instead
        of cut[a], or −inf if that is illegal. The table's last row adds f and restores nothing.
        """
        cut = list(cut)
        rows = self.rows(cut)
        overlaps = self.overlaps(cut)
        inverse = self._inverse(rows[:, :, cut])
        flows = inverse @ overlaps[:, :, cut]
        # With y = (I − K_SS)⁻¹g_S, the cut leaves the drops g' = g + K_·S y.
        response = inverse @ rows
        crossed = inverse @ overlaps + flows @ response  # y_a · g'_f
        squares = self.squares + np.einsum("taf,taf->tf", response, overlaps)
        squares += np.einsum("taf,taf->tf", rows, crossed)
        pivots = self.pivots - np.einsum("taf,taf->tf", rows, response)

        # Restoring a is one more rank-one update, for every a at once.
        share = response / inverse.diagonal(axis1=1, axis2=2)[:, :, None]
        lengths = np.einsum("tab,tba->ta", flows, inverse)[:, :, None]  # y_a · y_a
        gains = np.empty((len(self.scales), len(cut) + 1, len(self.edges)))
        gains[:, :-1] = squares[:, None] + share * (share * lengths - 2 * crossed)
        gains[:, :-1] /= np.maximum(pivots[:, None] + share * response, _SMALLEST_PIVOT)
        gains[:, -1] = squares / np.maximum(pivots, _SMALLEST_PIVOT)
        dropped = self._removal_values(inverse, flows)
        table = np.einsum("t,taf->af", self.scales, gains) + dropped[:, None]
        self._forbid(table, cut)
        return dropped, table

    def remainder(self) -> "Remainder":
        """Return the state before anything is cut."""
        none = np.empty((len(self.scales), 0, len(self.edges)))
        is_listed = self.objective.columns is not None
        flow = _Drops(self.drops) if is_listed else _Overlaps(self.squares, none)
        places = np.arange(len(self.edges))
        return Remainder(
            self, (), self.baseline, places, flow, self.pivots, none, none, self.labels
        )

    def _forbid(self, table: Floats, cut: list[int]) -> None:
        table[:, cut] = -np.inf
        if self.labels is None:
            return
        bridges, depends = dependence(self.labels, cut)
        table[:-1, bridges] = np.where(depends, table[:-1, bridges], -np.inf)
        table[-1, bridges] = -np.inf

    def _inverse(self, couplings: Floats) -> Floats:
        """Return (I − K_SS)⁻¹."""
        room = (1 + _SMALLEST_PIVOT) * np.eye(couplings.shape[1]) - couplings
        return np.asarray(np.linalg.inv(room), float)

    def _removal_values(self, inverse: Floats, flows: Floats) -> Floats:
        value = self.baseline + self.scales @ np.trace(flows, axis1=1, axis2=2)
        losses = np.einsum("tab,tba->ta", flows, inverse) / inverse.diagonal(axis1=1, axis2=2)
        return np.append(value - self.scales @ losses, value)

    def _new_overlaps(self, places: list[int]) -> Floats:
        if self.objective.columns is None:
            return self.objective.overlaps(self.edges[places], self.edges)
        return self.drops[:, places] @ self.drops.mT

    def _cached_rows(
        self,
        known: dict[int, Floats],
        places: Sequence[int] | Ints,
        compute: Callable[[list[int]], Floats],
    ) -> Floats:
        """Return rows from a cache of bounded size, and compute the missing ones together."""
        if len(known) * len(self.scales) * len(self.edges) > _CACHED_NUMBERS:
            known.clear()
        if new := [place for place in places if place not in known]:
            known.update(zip(new, compute(new).transpose(1, 0, 2), strict=True))
        rows = np.empty((len(self.scales), len(places), len(self.edges)))
        for k, place in enumerate(places):
            rows[:, k] = known[place]
        return rows

    @cached_property
    def _places(self) -> dict[int, int]:
        return {edge: place for place, edge in enumerate(self.edges.tolist())}


@dataclass(frozen=True)
class Remainder:
    """The value after a cut, with the K and g of the network that the cut leaves.

    It covers the edges at `places`, and its methods take positions in that array.
    """

    updates: Updates
    cut: tuple[int, ...]
    value: float
    places: Ints
    _flow: "_Drops | _Overlaps"
    pivots: Floats
    columns: Floats
    responses: Floats
    """The cut has added columns' · responses to K: a rank-one update for each cut edge."""
    labels: Labels | None
    growth: float = 1.0
    """By how much the updates may have multiplied the rounding error in K."""
    doubt: float = 0.0
    """The error in `value`, for each unit of rounding error in the uncut network's K."""

    @cached_property
    def drops(self) -> Floats:
        """The cut network's g. For a trace that is large: prefer `overlaps`."""
        return self._flow.drops(self)

    @property
    def squares(self) -> Floats:
        return self._flow.squares

    @property
    def bridges(self) -> Mask:
        """A mask of the places whose edge would split the network if it were cut next."""
        if self.labels is None:
            return np.zeros(len(self.places), bool)
        return np.asarray(~self.labels.any(axis=0))

    def splits(self, *positions: Ints) -> Mask:
        """Return whether two or three positions repeat or split the network. Shapes broadcast."""
        labels = self.places[None] if self.labels is None else self.labels
        found = np.zeros(np.broadcast_shapes(*(each.shape for each in positions)), bool)
        for count in (2,) if self.labels is None else (2, 3):
            for group in combinations([labels[:, each] for each in positions], count):
                found |= ~reduce(np.bitwise_xor, group).any(axis=0)
        return found

    def term_gains(self) -> Floats:
        """Return what cutting each place next adds to each term; meaningless at `bridges`."""
        pivots = np.maximum(self.pivots, _SMALLEST_PIVOT)
        return self.updates.scales[:, None] * self.squares / pivots

    def rows(self, positions: Sequence[int] | Ints) -> Floats:
        """Return rows of the cut network's K."""
        rows = self.updates.rows(self.places[positions]).take(self.places, axis=2)
        if self.cut:
            rows += self.columns[:, :, positions].mT @ self.responses
        return rows

    def overlaps(self, positions: Sequence[int] | Ints) -> Floats:
        """Return rows of the cut network's g_e · g_f."""
        return self._flow.overlaps(self, positions)

    def after(self, position: int) -> "Remainder":
        """Return the state with the edge at `position` cut too."""
        column = self.rows([position])
        pivot = np.maximum(self.pivots[:, position], _SMALLEST_PIVOT)
        response = column / pivot[:, None, None]
        response[:, 0, position] = 0
        gains = self.updates.scales * self.squares[:, position] / pivot
        return Remainder(
            self.updates,
            (*self.cut, int(self.places[position])),
            self.value + float(gains.sum()),
            self.places,
            self._flow.after(self, position, response),
            self.pivots - (column * response)[:, 0],
            np.concatenate([self.columns, column], axis=1),
            np.concatenate([self.responses, response], axis=1),
            None if self.labels is None else eliminate(self.labels, position),
            self.growth * (1 + float(np.abs(response).max())) ** 2,
            self.doubt + self.growth * float(np.abs(gains / pivot).sum()),
        )

    def only(self, positions: Ints) -> "Remainder":
        """Return the same state, restricted to these positions."""
        return Remainder(
            self.updates,
            self.cut,
            self.value,
            self.places[positions],
            self._flow.only(positions),
            self.pivots.take(positions, axis=1),
            self.columns.take(positions, axis=2),
            self.responses.take(positions, axis=2),
            None if self.labels is None else self.labels.take(positions, axis=1),
            self.growth,
            self.doubt,
        )


@dataclass(frozen=True)
class _Drops:
    """The drops of a few start vectors. Cutting e adds response_f · g_e to each g_f."""

    values: Floats

    @cached_property
    def squares(self) -> Floats:
        squares: Floats = np.einsum("tfc,tfc->tf", self.values, self.values)
        return squares

    def drops(self, rest: Remainder) -> Floats:
        return self.values

    def overlaps(self, rest: Remainder, positions: Sequence[int] | Ints) -> Floats:
        return self.values.take(positions, axis=1) @ self.values.mT

    def after(self, rest: Remainder, position: int, response: Floats) -> "_Drops":
        return _Drops(self.values + response.mT * self.values[:, position, None])

    def only(self, positions: Ints) -> "_Drops":
        return _Drops(self.values.take(positions, axis=1))


@dataclass(frozen=True)
class _Overlaps:
    """The overlaps of a trace. The cut has added responses' · crossings and its transpose."""

    squares: Floats
    crossings: Floats

    def drops(self, rest: Remainder) -> Floats:
        updates = rest.updates
        cut = list(rest.cut)
        rows = updates.rows(cut)
        flows = np.linalg.solve(np.eye(len(cut)) - rows[:, :, cut], updates.drops[:, cut])
        return np.asarray(updates.drops[:, rest.places] + rows[:, :, rest.places].mT @ flows)

    def overlaps(self, rest: Remainder, positions: Sequence[int] | Ints) -> Floats:
        rows = rest.updates.overlaps(rest.places[positions]).take(rest.places, axis=2)
        rows += rest.responses[:, :, positions].mT @ self.crossings
        rows += self.crossings[:, :, positions].mT @ rest.responses
        return rows

    def after(self, rest: Remainder, position: int, response: Floats) -> "_Overlaps":
        own = self.squares[:, position, None, None]
        crossing = self.overlaps(rest, [position]) + own / 2 * response
        squares = np.maximum(self.squares + 2 * (response * crossing)[:, 0], 0)
        return _Overlaps(squares, np.concatenate([self.crossings, crossing], axis=1))

    def only(self, positions: Ints) -> "_Overlaps":
        return _Overlaps(
            self.squares.take(positions, axis=1), self.crossings.take(positions, axis=2)
        )
