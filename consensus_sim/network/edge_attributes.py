"""The attributes of edges other than the weight. Each is read only when it is asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.merging import Grouping, Way

Column: TypeAlias = Sequence[Any] | Floats


class LazyColumns(Mapping[str, Column]):
    """A mapping of columns, each of which is computed by its function when it is looked up."""

    def __init__(self, makers: Mapping[str, Callable[[], Column]]) -> None:
        self._makers = makers

    def __getitem__(self, name: str) -> Column:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


@dataclass(frozen=True, eq=False)
class EdgeAttributes(Mapping[str, list[Any]]):
    """A mapping from each attribute's name to a list with a value for each edge.

    The value is None if the edge has none. It is a tuple if the source lists the edge several times
    with different values.
    """

    columns: Mapping[str, Column]
    """The values as the source lists them, one for each entry of the `EdgeList`."""
    grouping: Grouping
    weights: Floats | None = None
    """The conductance of each entry, or None if every entry has the weight of its edge."""

    def __getitem__(self, name: str) -> list[Any]:
        column = self.columns[name]
        listed = column.tolist() if isinstance(column, np.ndarray) else column
        values: list[Any] = [None] * self.grouping.edge_count
        several: dict[int, list[Any]] = {}
        for edge, value in zip(self.grouping.edges.tolist(), listed, strict=True):
            if edge < 0 or value is None:
                continue
            if values[edge] is None:
                values[edge] = value
            else:
                several.setdefault(edge, [values[edge]]).append(value)
        for edge, found in several.items():
            if not all(np.array_equal(found[0], each) for each in found[1:]):
                values[edge] = tuple(found)
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def along(self, way: Way) -> "EdgeAttributes":
        """Return the attributes of the entries that run in the direction `way`, or both ways."""
        runs = np.isin(self.grouping.ways, (way, Way.BOTH))
        edges = np.where(runs, self.grouping.edges, -1)
        return replace(self, grouping=replace(self.grouping, edges=edges))

    def renumbered(self, numbers: Ints, edge_count: int) -> "EdgeAttributes":
        """Return the attributes after edge e becomes `numbers[e]`, where −1 removes the edge."""
        # An entry that belongs to no edge has the index −1, which picks the appended −1.
        edges = np.append(numbers, -1)[self.grouping.edges]
        return replace(self, grouping=Grouping(edges, self.grouping.ways, edge_count))


NO_ATTRIBUTES = EdgeAttributes({}, Grouping(np.empty(0, np.intp), np.empty(0, np.int8), 0))
