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
    """`Problem` documents each member, under the name that is given here."""

    is_quick = True
    """`has_quick_gains`"""
    error = 0.0
    """`estimate_error`"""

    def __init__(self, problem: "Problem") -> None:
        self.problem = problem

    @abstractmethod
    def of(self, cut: Cut) -> Floats:
        """`gains`"""

    @property
    @abstractmethod
    def is_complete(self) -> bool:
        """`sees_all_edges`"""

    @property
    def cost(self) -> float:
        """`gains_cost`"""
        return self.problem.value_cost

    def estimate(self, cut: Cut) -> float:
        return self.problem.value(cut)

    @property
    def estimate_cost(self) -> float:
        return self.problem.value_cost

    def updates(self, shortlist: Sequence[int] | Ints) -> Updates | None:
        """None unless there are low-rank updates for edges."""
        return None
