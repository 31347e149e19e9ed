"""The base class of `Quadratic`, for given start vectors, and of `Trace`, for all starts."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.circuit import Circuit


class Form(ABC):
    """The sum of coefficient · z'A⁻¹z over the circuit's terms and over some vectors z.

    An edge's *drops* g_e are its entries of B A⁻¹z, one for each z. The *overlaps* are g_e · g_f,
    and the *squares* g_e · g_e. Low-rank updates depend on the z only through the overlaps.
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
        """Return the derivative of the value by the fraction of each edge that is cut."""

    @abstractmethod
    def potential(self, cut: Cut) -> Floats:
        """Return the mean of A⁻¹z over the terms, as n × r."""

    @abstractmethod
    def ceiling(self) -> float:
        """Return a crude but finite upper bound on the value of every cut that does not diverge."""

    @abstractmethod
    def without(self, cut: Cut) -> "Form":
        """Return the same form on the circuit that a cut leaves."""

    @abstractmethod
    def afresh(self) -> Self:
        """Return a copy that keeps only the uncut solution, so that runs are timed fairly."""

    @abstractmethod
    def drops(self, edges: Ints) -> Floats:
        """Return the weighted potential difference g across each edge: terms × edges × vectors."""

    @abstractmethod
    def gradient_after(self, edges: Ints, couplings: Floats) -> Floats:
        """Estimate the gradient after cutting `edges`, by a low-rank update with their K."""

    @abstractmethod
    def contracted(self, groups: Ints) -> "Form":
        """Return the form's first term on the network with each group merged into one node.

        Its sources reproduce the potentials, so edges between unmerged nodes keep their drops.
        """

    @property
    def columns(self) -> int | None:
        """The number of vectors z; None if they are too many to hold, so overlaps are used."""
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
        """Return g_e · g_e, as terms × edges."""
        drops = self.drops(edges)
        return np.asarray(np.einsum("tfc,tfc->tf", drops, drops))

    def overlaps(self, rows: Ints, columns: Ints) -> Floats:
        """Return g_e · g_f, as terms × rows × columns."""
        return self.drops(rows) @ self.drops(columns).mT

    def standard_error(self, cut: Cut) -> float | None:
        """Return the standard error of the cut's value, or None if the value is exact."""
        return None

    @property
    def relative_error(self) -> float:
        """The estimated relative rounding error of the uncut value."""
        return 0.0

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Return at most `count` random vectors z, typical of those that dominate the value."""
        z = self.sources
        return z if z.shape[1] == 1 else z @ rng.standard_normal((z.shape[1], count))
