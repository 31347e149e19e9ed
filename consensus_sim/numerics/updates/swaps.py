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
        """The places of those of the items that are here."""

    def only(self, places: Ints) -> "Swaps":
        """The same for some of the items."""

    def independent(self, places: Iterable[int]) -> list[int]:
        """A cut that splits nothing, from as many of the places as it can have, in their order."""

    def drops_of(self, cut: Sequence[int]) -> Floats:
        """The value without each place of the cut in turn, and last with all of them."""

    def swaps(self, cut: Sequence[int]) -> tuple[Floats, Floats]:
        """`drops_of(cut)`, and a table whose [a, f] is the value with place f instead of cut[a].

        The table's last row adds f and drops nothing. What is illegal has the value −inf.
        """

    def closeness(self, cut: Sequence[int]) -> Floats:
        """A square matrix that says how closely each two places of a cut work together."""

    def rows_cost(self, places: Sequence[int]) -> float:
        """Of the solves that `drops_of` or `swaps` would still need for these places."""

    def swaps_cost(self, cut: Sequence[int]) -> float: ...
