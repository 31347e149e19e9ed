"""Adding a link is a cut with the opposite sign: what each new pair would take off a form.

Only the first term is followed. With M = A⁻¹, and H the potentials' overlaps (M² for a trace), a
link of conductance p across d = e_i − e_j lowers it by scale · d'Hd / (1/p + slope · d'Md).
"""

import numpy as np
from scipy.linalg import blas

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.updates.pools import pool_of

_ROWS = 64
"""So many rows of the table stay in the cache."""


class LinkUpdates:
    """Among a pool of nodes, whose *places* it works on. It changes as links are added.

    A link has the lower of its ends' `conductances`, and may join the pairs that are `allowed`.
    """

    def __init__(self, form: Form, nodes: Ints, conductances: Floats, allowed: Mask) -> None:
        pool = pool_of(form, nodes, terms=1)
        self.nodes = nodes
        self.allowed = allowed
        self.lowered = 0.0
        """By how much the links so far have lowered the term."""
        self._inverse = pool.inverse[0]
        self._overlaps = pool.overlaps[0]
        self._slope = form.circuit.terms[0].slope
        self._scale = float(form.circuit.scales[0])
        self._resistances = 1 / conductances

    def table(self) -> Floats:
        """The gain of each pair; 0 where it is not allowed."""
        return self._gains(slice(None), slice(None))

    def best(self) -> tuple[float, tuple[int, int]]:
        """The highest gain, and its pair."""
        found = 0.0, (0, 0)
        for start in range(0, len(self.nodes), _ROWS):
            gains = self._gains(slice(start, start + _ROWS), slice(start, None))
            row, column = divmod(int(gains.argmax()), gains.shape[1])
            if gains[row, column] > found[0]:
                one, other = sorted((start + row, start + column))
                found = float(gains[row, column]), (one, other)
        return found

    def best_partner(self, place: int) -> tuple[float, tuple[int, int]]:
        gains = self._gains(slice(place, place + 1), slice(None))[0]
        one, other = sorted((place, int(gains.argmax())))
        return float(gains.max()), (one, other)

    def add(self, pair: tuple[int, int]) -> None:
        self._update(*pair, sign=1)

    def remove(self, pair: tuple[int, int]) -> None:
        """Take back a link that was added."""
        self._update(*pair, sign=-1)

    def _update(self, one: int, other: int, sign: int) -> None:
        field = self._inverse[one] - self._inverse[other]
        crossed = self._overlaps[one] - self._overlaps[other]
        square = crossed[one] - crossed[other]
        resistance = sign * max(self._resistances[one], self._resistances[other])
        share = self._slope / (resistance + self._slope * (field[one] - field[other]))
        self.lowered += self._scale / self._slope * share * square
        crossed -= share * square / 2 * field
        # In place, as a copy of each matrix would take as long as the update.
        blas.dger(-share, field, field, a=self._inverse.T, overwrite_a=True)
        both = np.array([field, crossed]).T
        blas.dgemm(-share, both, both[:, ::-1], 1, self._overlaps.T, trans_b=True, overwrite_c=True)
        self.allowed[one, other] = self.allowed[other, one] = sign < 0

    def _gains(self, rows: slice, columns: slice) -> Floats:
        def across(matrix: Floats) -> Floats:
            own = matrix.diagonal() / 2
            halves: Floats = own[rows, None] - matrix[rows, columns]
            halves += own[columns]
            return halves

        resistances = across(self._inverse)
        resistances *= 2 * self._slope
        resistances += np.maximum(self._resistances[rows, None], self._resistances[columns])
        gains = across(self._overlaps)
        gains /= resistances
        gains *= self.allowed[rows, columns]
        gains *= 2 * self._scale
        return gains
