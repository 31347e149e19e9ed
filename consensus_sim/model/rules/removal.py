"""What the rules need to know of the things that an attack removes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.network.graph import Cut, Network

if TYPE_CHECKING:
    from consensus_sim.model.rules.cuts import Rules


class Removal(ABC):
    """A kind of *item* that an attack removes, such as edges or nodes. A cut holds indices."""

    noun: ClassVar[str]
    """What one item is called."""
    is_hereditary: ClassVar[bool]
    """Whether every subset of a legal cut is legal too."""

    @abstractmethod
    def ends(self, network: Network) -> Ints:
        """Return a row for each item, with the two ends of an edge, or with the node itself."""

    @abstractmethod
    def names(self, network: Network, cut: Iterable[int]) -> list[Any]:
        """Return the names that results give to the items of `cut`."""

    @abstractmethod
    def kept(self, network: Network, cut: Iterable[int]) -> Mask:
        """Return a mask of the edges that `cut` leaves."""

    @abstractmethod
    def lost(self, cut: Iterable[int]) -> Cut:
        """Return the nodes that `cut` removes."""

    @abstractmethod
    def sums(self, network: Network, values: Floats) -> Floats:
        """Return, for each item, the sum of `values` over the edges that are removed with it."""

    @abstractmethod
    def capacity(self, rules: "Rules") -> int:
        """Return the most items that a legal cut could have, whatever the budget."""

    @abstractmethod
    def extensions(self, rules: "Rules", cut: Cut, candidates: Mask) -> Mask:
        """Return a mask of the `candidates` that can each join `cut` without a forbidden split."""

    @abstractmethod
    def spare(self, rules: "Rules", cut: Cut, ranked: Ints, count: int) -> Ints:
        """Go through the `ranked` items, and return each that can join `cut` and those before it.

        The method may stop once it has found `count` items.
        """
