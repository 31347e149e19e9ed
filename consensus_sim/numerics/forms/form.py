"""What the two kinds of quadratic form share: `Quadratic` for given vectors, `Trace` for all."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.circuit import Circuit


class Form(ABC):
    """Σ over the circuit's terms and over some vectors z of coefficient · z'A⁻¹z.

    With g = B A⁻¹z the *drops* of an edge, one for each z, the *overlaps* are g_e · g_f, and the
    *squares* are their diagonal. They are all that low-rank updates need to know of the z.
    """

    circuit: Circuit

    @property
    @abstractmethod
    def sources(self) -> Floats:
        """The vectors z, as n × r."""

    @abstractmethod
    def value(self, cut: Cut) -> float: ...

    @abstractmethod
    def gradient(self, cut: Cut) -> Floats:
        """For each edge, the slope of the value in the share of it that is cut."""

    @abstractmethod
    def potential(self, cut: Cut) -> Floats:
        """The mean over the terms of A⁻¹z, as n × r."""

    @abstractmethod
    def ceiling(self) -> float:
        """A bound on every finite value, whatever is cut. It is crude, but never infinite."""

    @abstractmethod
    def without(self, cut: Cut) -> "Form":
        """The same form on the circuit that a cut leaves."""

    @abstractmethod
    def afresh(self) -> Self:
        """A copy that shares the uncut solution only, so that no run is timed on another's work."""

    @abstractmethod
    def drops(self, edges: Ints) -> Floats:
        """As terms × edges × vectors."""

    @abstractmethod
    def gradient_after(self, edges: Ints, couplings: Floats) -> Floats:
        """A rough gradient after a cut with these couplings among its edges, for no new factor."""

    @abstractmethod
    def contracted(self, groups: Ints) -> "Form":
        """The first term alone, on a network with a node for each group.

        Its sources are those that keep the potentials, so between single nodes the drops stay.
        """

    @property
    def columns(self) -> int | None:
        """The number of vectors; None if they are too many to list, so that only overlaps are."""
        return int(self.sources.shape[1])

    @property
    def squared_norm(self) -> float:
        """Σ ‖z‖²."""
        return float(np.vdot(self.sources, self.sources))

    @property
    def leverages(self) -> Floats:
        """The diagonal of K, as terms × m."""
        return self.circuit.leverages

    @property
    def leverages_cost(self) -> float:
        """The multiplications that `leverages` and the `squares` of all edges would still take."""
        return self.circuit.diagonals_cost

    def squares(self, edges: Ints) -> Floats:
        """As terms × edges."""
        drops = self.drops(edges)
        return np.asarray(np.einsum("tfc,tfc->tf", drops, drops))

    def overlaps(self, rows: Ints, columns: Ints) -> Floats:
        """As terms × rows × columns."""
        return self.drops(rows) @ self.drops(columns).mT

    def standard_error(self, cut: Cut) -> float | None:
        """Of the value, if that is an estimate."""
        return None

    @property
    def relative_error(self) -> float:
        """About the share of the uncut value that rounding may have changed."""
        return 0.0

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """At most so many random vectors of the kind that makes up most of the value."""
        z = self.sources
        return z if z.shape[1] == 1 else z @ rng.standard_normal((z.shape[1], count))
