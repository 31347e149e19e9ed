"""What every way of finding gains offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.updates.edge_updates import Updates

if TYPE_CHECKING:
    from consensus_sim.problem.face import Problem


class GainMethod(ABC):
    """Computes a problem's gains. Each member is documented on the `Problem` member it serves."""

    is_quick = True
    """See `Problem.has_quick_gains`."""
    error = 0.0
    """See `Problem.estimate_error`."""

    def __init__(self, problem: "Problem") -> None:
        self.problem = problem

    @abstractmethod
    def of(self, cut: Cut) -> Floats:
        """See `Problem.gains`."""

    @property
    @abstractmethod
    def is_complete(self) -> bool:
        """See `Problem.sees_all_edges`."""

    @property
    def cost(self) -> float:
        """See `Problem.gains_cost`."""
        return self.problem.value_cost

    def estimate(self, cut: Cut) -> float:
        return self.problem.value(cut)

    @property
    def estimate_cost(self) -> float:
        return self.problem.value_cost

    def updates(self, shortlist: Sequence[int] | Ints) -> Updates | None:
        """Return the low-rank updates for edges, or None if there are none."""
        return None
