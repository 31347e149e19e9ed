"""Adding a link is a rank-one update too: by how much each new link would lower a form.

Only the form's first term is followed. Let M = A⁻¹ and H = Σ (Mz)(Mz)', which is M² for a trace. A
link of resistance r across d = e_i − e_j lowers the term by scale · d'Hd / (r + slope · d'Md).
"""

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas

from consensus_sim.arrays import Floats, Ints
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.forms.quadratic import Quadratic
from consensus_sim.numerics.updates.pools import pool_of

_ROWS = 64
"""This many rows of the table stay in the cache."""
_LISTED_SHARE = 0.1
"""If a smaller share of the pairs may be linked, listing them is quicker than a full table."""
_FOLLOWED_MODES = 10
_POWER = 32
"""The power mean's exponent. A higher one follows λ₂ better, but misses modes nearly as slow."""
_SPARE_VECTORS = 40


class LinkUpdates:
    """The gains of new links among a pool of nodes. `add` and `remove` update them in place.

    A *place* is a position in `nodes`. `resistances` has the resistance of a link between each two
    places, which is infinite where no link may be built.
    """

    def __init__(self, form: Form, nodes: Ints, resistances: Floats) -> None:
        pool = pool_of(form, nodes, terms=1)
        self.nodes = nodes
        self.lowered = 0.0
        """By how much the links so far have lowered the term."""
        self._inverse = pool.inverse[0]
        self._overlaps = pool.overlaps[0]
        self._slope = form.circuit.terms[0].slope
        self._scale = float(form.circuit.scales[0])
        self._resistances = resistances
        self._added: dict[tuple[int, int], float] = {}
        allowed = np.triu(np.isfinite(resistances))
        self._listed = np.nonzero(allowed) if allowed.mean() < _LISTED_SHARE / 2 else None

    @property
    def rated_pairs(self) -> int:
        """How many pairs `best` goes through."""
        return len(self.nodes) ** 2 // 2 if self._listed is None else len(self._listed[0])

    def table(self) -> Floats:
        """Return the gain of a link between each two places; 0 where none is allowed."""
        return self._gains(*self._block(slice(None), 0))

    def best(self) -> tuple[float, tuple[int, int]]:
        """Return the highest gain of a link, and the positions of its ends in `nodes`."""
        if self._listed is not None:
            return self._best_of(*self._listed)
        starts = range(0, len(self.nodes), _ROWS)
        blocks = (self._best_of(*self._block(slice(top, top + _ROWS), top)) for top in starts)
        return max(blocks, key=lambda found: found[0])

    def best_partner(self, place: int) -> tuple[float, tuple[int, int]]:
        return self._best_of(*self._block(slice(place, place + 1), 0))

    def add(self, pair: tuple[int, int]) -> None:
        self._added[pair] = self._resistances[pair]
        self._resistances[pair] = self._resistances[pair[::-1]] = np.inf
        self._update(*pair, self._added[pair])

    def remove(self, pair: tuple[int, int]) -> None:
        """Take back a link that was added."""
        self._resistances[pair] = self._resistances[pair[::-1]] = self._added.pop(pair)
        self._update(*pair, -self._resistances[pair])

    def _update(self, one: int, other: int, resistance: float) -> None:
        field = self._inverse[one] - self._inverse[other]
        share = self._slope / (resistance + self._slope * (field[one] - field[other]))
        self._follow(one, other, field, share)
        # In place, as a copy of the matrix would take as long as the update.
        blas.dger(-share, field, field, a=self._inverse.T, overwrite_a=True)

    def _follow(self, one: int, other: int, field: Floats, share: float) -> None:
        """Bring the value and the overlaps up to date, as M loses share · field · field'."""
        crossed = self._overlaps[one] - self._overlaps[other]
        square = crossed[one] - crossed[other]
        self.lowered += self._scale / self._slope * share * square
        crossed -= share * square / 2 * field
        both = np.array([field, crossed]).T
        blas.dgemm(-share, both, both[:, ::-1], 1, self._overlaps.T, trans_b=True, overwrite_c=True)

    def _squared_drops(self, one: Ints, other: Ints) -> Floats:
        """Return d'Hd for each pair."""
        return _across(self._overlaps, one, other)

    def _gains(self, one: Ints, other: Ints) -> Floats:
        resistances = _across(self._inverse, one, other)
        resistances *= self._slope
        resistances += _entries(self._resistances, one, other)
        gains = self._squared_drops(one, other)
        gains /= resistances
        gains *= self._scale
        return gains

    def _best_of(self, one: Ints, other: Ints) -> tuple[float, tuple[int, int]]:
        gains = self._gains(one, other)
        if not gains.size:
            return 0.0, (0, 0)
        place = np.unravel_index(gains.argmax(), gains.shape)
        low, high = sorted((int(one[place[0]].item()), int(other[place[-1]])))
        return float(gains[place]), (low, high)

    def _block(self, rows: slice, first_column: int) -> tuple[Ints, Ints]:
        places = np.arange(len(self.nodes))
        return places[rows, None], places[first_column:]


class ModeLinkUpdates(LinkUpdates):
    """New links against the worst start. A power mean of the largest 1/λ stands in for 1/λ₂.

    The modes are tracked by Rayleigh–Ritz in a subspace that is wide enough for `most` links.
    """

    def __init__(
        self, form: Form, nodes: Ints, resistances: Floats, most: int, rng: Generator
    ) -> None:
        network = form.circuit.network
        system = form.circuit.bulk.systems[0]
        width = min(network.freedom, 2 * most + _SPARE_VECTORS)
        solved = rng.standard_normal((network.node_count, width))
        for _ in range(3):  # Inverse iteration turns random vectors into slow ones.
            basis = np.linalg.qr(network.disagreement(solved))[0]
            solved = network.disagreement(system.solve(network.disagreement(basis)))
        super().__init__(Quadratic(form.circuit, basis[:, 0]), nodes, resistances)
        self._fields = np.ascontiguousarray(solved[nodes])
        """M times the basis, at the pool's nodes."""
        self._projected = basis.T @ solved
        self._modes = np.eye(width)
        self._first = self._find_modes(self._modes)

    def _follow(self, one: int, other: int, field: Floats, share: float) -> None:
        drops = self._fields[one] - self._fields[other]
        blas.dger(-share, drops, field, a=self._fields.T, overwrite_a=True)
        self._projected -= share * np.outer(drops, drops)
        trials = np.column_stack([self._modes, self._projected @ self._modes, drops])
        self.lowered = self._first - self._find_modes(np.linalg.qr(trials)[0])

    def _find_modes(self, space: Floats) -> float:
        """Take the slowest modes within this space, and return the power mean of their 1/λ."""
        values, vectors = np.linalg.eigh(space.T @ self._projected @ space)
        values = values[-_FOLLOWED_MODES:].clip(0)
        self._modes = space @ vectors[:, -_FOLLOWED_MODES:]
        mean = values[-1] * np.linalg.norm(values / values[-1], _POWER)
        self._potentials = self._fields @ (self._modes * (values / mean) ** ((_POWER - 1) / 2))
        return float(mean)

    def _squared_drops(self, one: Ints, other: Ints) -> Floats:
        potentials = self._potentials
        if one.ndim == 1:
            return np.asarray(np.sum((potentials[one] - potentials[other]) ** 2, axis=1))
        squares = np.sum(potentials**2, axis=1)
        products = potentials[one[:, 0]] @ potentials[other].T
        return np.asarray(squares[one] + squares[other] - 2 * products)


def _entries(matrix: Floats, one: Ints, other: Ints) -> Floats:
    """Return matrix[one, other]. If `one` is a column, that is a block, and is not copied."""
    if one.ndim == 1:
        return np.asarray(matrix[one, other])
    return matrix[one[0, 0] : one[-1, 0] + 1, other[0] :]


def _across(matrix: Floats, one: Ints, other: Ints) -> Floats:
    """Return d'Md for each pair, with d = e_one − e_other."""
    own = matrix.diagonal() / 2
    halves: Floats = own[one] - _entries(matrix, one, other)
    halves += own[other]
    halves *= 2
    return halves
