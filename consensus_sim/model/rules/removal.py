"""What the rules need to know of the things that an attack removes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.network.graph import Cut, Network

if TYPE_CHECKING:
    from consensus_sim.model.rules.cuts import Rules


class Removal(ABC):
    """A cut is a set of *items*, such as edges or nodes, by their indices."""

    noun: ClassVar[str]
    """What one item is called."""
    is_hereditary: ClassVar[bool]
    """Whether every part of a legal cut is legal too."""

    @abstractmethod
    def ends(self, network: Network) -> Ints:
        """A row for each item, with its nodes: the two ends of an edge, or the node itself."""

    @abstractmethod
    def names(self, network: Network, cut: Iterable[int]) -> list[Any]:
        """The items as results name them."""

    @abstractmethod
    def kept(self, network: Network, cut: Iterable[int]) -> Mask:
        """A mask of the edges that a cut leaves."""

    @abstractmethod
    def lost(self, cut: Iterable[int]) -> Cut:
        """The nodes that a cut takes."""

    @abstractmethod
    def sums(self, network: Network, values: Floats) -> Floats:
        """For each item, the sum of the values of the edges that go with it."""

    @abstractmethod
    def capacity(self, rules: "Rules") -> int:
        """The most items that a legal cut could have, whatever the budget."""

    @abstractmethod
    def extensions(self, rules: "Rules", cut: Cut, candidates: Mask) -> Mask:
        """The candidates that can each be added to this legal cut without a forbidden split."""

    @abstractmethod
    def spare(self, rules: "Rules", cut: Cut, ranked: Ints, count: int) -> Ints:
        """Go through the ranked items, and keep each one whose removal is still legal.

        It may stop once `count` are kept.
        """
