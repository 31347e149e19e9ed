"""What a local search needs of low-rank updates, whether a cut is made of edges or of nodes."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from consensus_sim.arrays import Floats, Ints


class Swaps(Protocol):
    """The values of cuts among some items. Methods take *places*: positions in `items`.

    A cost is an estimate in nanoseconds.
    """

    @property
    def items(self) -> Ints: ...

    @property
    def baseline(self) -> float:
        """The value without a cut."""

    @property
    def solve_cost(self) -> float:
        """About how many multiplications one more solve takes."""

    def places(self, items: Iterable[int], /) -> list[int]:
        """Return the place of each item, skipping items that are not in `self.items`."""

    def only(self, places: Ints) -> "Swaps":
        """Return the swaps among the items at these places alone."""

    def independent(self, places: Iterable[int]) -> list[int]:
        """Return the places in order, skipping repeats and any that would split the network."""

    def drops_of(self, cut: Sequence[int]) -> Floats:
        """Return the value with each cut item restored in turn, and last that of the whole cut."""

    def swaps(self, cut: Sequence[int]) -> tuple[Floats, Floats]:
        """Return `drops_of(cut)`, and a table whose [a, f] is the value with f instead of cut[a].

        The table's last row adds place f and restores nothing. An illegal cut has the value −inf.
        """

    def closeness(self, cut: Sequence[int]) -> Floats:
        """Return a square matrix that is higher where two items of the cut interact more."""

    def rows_cost(self, places: Sequence[int]) -> float:
        """Return the cost of the solves that `drops_of` or `swaps` still needs for these places."""

    def swaps_cost(self, cut: Sequence[int]) -> float: ...
