"""The immutable Network."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from consensus_sim.arrays import Floats, Ints, Mask, read_only
from consensus_sim.errors import InputError, counted, did_you_mean
from consensus_sim.network.edge_attributes import NO_ATTRIBUTES, EdgeAttributes
from consensus_sim.runtime import sizes

Cut: TypeAlias = tuple[int, ...]
"""Edge indices, ascending."""

Pair: TypeAlias = tuple[Hashable, Hashable]
"""An edge by the names of its ends."""

# Processing this many numbers at a time keeps the temporary arrays small.
_CHUNK = 2**18
_MOST_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A weighted, simple graph. `load_network` makes one from anything.

    Nodes and edges are numbered from 0. `edges` has a row (i, j) with i < j for each edge, in
    ascending order, so the numbering does not depend on the order in which edges were listed.
    """

    names: tuple[Hashable, ...]
    edges: Ints
    weights: Floats
    """Positive conductances."""
    label: str = "the network"
    format: str | None = None
    weight_source: str | None = None
    """The column or attribute that the weights came from; None if there was none."""
    notes: tuple[str, ...] = ()
    positions: Floats | None = None
    """n × 2 coordinates for drawing, NaN where unknown."""
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """For each node attribute, a value (or None) for each node."""
    terminals: Pair | None = None
    protected: tuple[Pair, ...] = ()
    """Default protected edges. A family such as a gadget may supply these and `terminals`."""
    omitted: tuple[Hashable, ...] = ()
    """The nodes left out by `largest_component` or `among`."""
    arcs: Floats | None = None
    """m × 2: each edge's weight from i to j and from j to i; None if the two always agree."""
    directed: bool = False
    """Whether `arcs` are real directions, and not just the order in which ends were listed."""
    loops: Floats | None = None
    """For each node, the weight of its dropped loops: a matrix's diagonal."""
    edge_attributes: EdgeAttributes = field(default_factory=lambda: NO_ATTRIBUTES)
    marks: Mapping[str, Mask | Floats] = field(default_factory=dict)
    """Edge attributes to write to a file or graph object, beside `weight` and `cut`."""
    leaders: tuple[int, ...] = ()
    """The nodes whose values are fixed. Like grounded nodes, they count as joined together."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "edges", read_only(np.array(self.edges, np.intp).reshape(-1, 2)))
        object.__setattr__(self, "weights", read_only(np.array(self.weights, float)))
        low, high = self.edges.T
        if not (
            self.weights.shape == low.shape
            and ((low >= 0) & (low < high) & (high < self.node_count)).all()
            and (self._edge_keys[:-1] < self._edge_keys[1:]).all()
            and ((self.weights > 0) & np.isfinite(self.weights)).all()
        ):
            raise InputError(
                "A Network needs ascending edges (i, j) with i < j and a positive, finite weight "
                "for each. Pass an EdgeList or a graph to load_network, which puts it in order."
            )
        # `dataclasses.replace` with new edges copies fields that describe the old edges.
        if self.arcs is not None and len(self.arcs) != self.edge_count:
            object.__setattr__(self, "arcs", None)
        if self.edge_attributes.grouping.edge_count != self.edge_count:
            object.__setattr__(self, "edge_attributes", NO_ATTRIBUTES)

    def __repr__(self) -> str:
        size = f"{counted(self.node_count, 'node')}, {counted(self.edge_count, 'edge')}"
        return f"<Network {self.label}: {size}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through the constructor leaves the caches behind and keeps the arrays read-only.
        return type(self), tuple(getattr(self, name) for name in self.__dataclass_fields__)

    @property
    def node_count(self) -> int:
        return len(self.names)

    @property
    def edge_count(self) -> int:
        return len(self.edges)

    @property
    def arc_weights(self) -> Floats:
        """m × 2: each edge's weight in each direction, also if the network is undirected."""
        return np.column_stack([self.weights, self.weights]) if self.arcs is None else self.arcs

    @cached_property
    def followers(self) -> Mask:
        """A mask of the nodes that are not leaders."""
        followers = np.ones(self.node_count, bool)
        followers[list(self.leaders)] = False
        return read_only(followers)

    @property
    def freedom(self) -> int:
        """The dimension of the disagreement subspace: n − 1, or n minus the leaders."""
        return self.node_count - max(1, len(self.leaders))

    def disagreement(self, x: Floats) -> Floats:
        """Return x minus each column's mean or, if there are leaders, with their rows zeroed."""
        return np.asarray((x.T * self.followers).T if self.leaders else x - x.mean(axis=0))

    def among_followers(self, values: Floats) -> Floats:
        """Return the edge `values`, with 0 for each edge that ends at a leader."""
        return values * self.edges_among(self.followers) if self.leaders else values

    def node_index(self, name: Hashable) -> int:
        """Return the index of a node. The number 7 and the text "7" name the same node."""
        if isinstance(name, list):  # JSON has no tuples.
            name = tuple(name)
        for index, key in ((self._by_name, name), (self._by_text, str(name))):
            if isinstance(key, Hashable) and key in index:
                return index[key]
        if str(name) in map(str, self.omitted):
            raise InputError(
                f"Node {name!r} is outside the part of {self.label} that is in use. "
                f"Name a node inside it, such as {self.names[0]!r}."
            )
        raise InputError(f"{self.label} has no node {name!r}. {did_you_mean(name, self.names)}")

    def edge_index(self, one: Hashable, other: Hashable) -> int:
        """Return the index of the edge between two named nodes."""
        i = self.node_index(one)
        j = self.node_index(other)
        key = min(i, j) * self.node_count + max(i, j)
        edge = int(np.searchsorted(self._edge_keys, key))
        if edge < self.edge_count and self._edge_keys[edge] == key:
            return edge
        around = self.edges[(self.edges == i).any(axis=1)].sum(axis=1) - i
        listed = ", ".join(str(self.names[k]) for k in around[:_MOST_SHOWN]) or "none"
        ending = ", ..." if len(around) > _MOST_SHOWN else "."
        raise InputError(
            f"{self.label} has no edge between {one!r} and {other!r}. "
            f"Choose a neighbour of {one!r}: {listed}{ending}"
        )

    def indices(self, pairs: Iterable[Sequence[Hashable]]) -> Cut:
        """Return the indices of edges given by name."""
        found = set()
        for pair in pairs if isinstance(pairs, Iterable) else [pairs]:
            if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
                raise InputError(
                    f"{pair!r} is not an edge. Give edges as pairs of names: [('a', 'b'), ...]."
                )
            found.add(self.edge_index(*pair))
        return tuple(sorted(found))

    def pairs(self, edges: Iterable[int]) -> list[Pair]:
        """Return the names of the ends of edges given by index."""
        return [(self.names[i], self.names[j]) for i, j in self.edges[list(edges)].tolist()]

    def without(self, cut: Iterable[int]) -> Mask:
        """Return a mask of the edges that remain after a cut."""
        kept = np.ones(self.edge_count, bool)
        kept[list(cut)] = False
        return kept

    def adjacency(self, values: Floats) -> sparse.csr_array:
        """Return the symmetric sparse matrix of the edge `values`, without stored zeros."""
        upper = self._upper(values, values != 0)
        return sparse.csr_array(upper + upper.T)

    def symmetric(self, diagonal: Floats, values: Floats) -> sparse.csr_array:
        """Return the symmetric matrix with this diagonal and these `values` for the edges."""
        if self.node_count + self.edge_count > sizes.KEPT_PATTERN_SIZE:
            return sparse.csr_array(self.adjacency(values) + sparse.diags_array(diagonal))
        matrix = self._pattern.copy()
        matrix.data = np.concatenate([diagonal, values])[matrix.data.astype(np.intp) - 1]
        matrix.eliminate_zeros()
        return matrix

    def strengths(self, values: Floats) -> Floats:
        """Return, for each node, the sum of the `values` of its edges."""
        sums = np.bincount(self.edges.ravel(), np.asarray(values).repeat(2), self.node_count)
        return sums.astype(float, copy=False)

    def squared_drops(self, states: Floats) -> Floats:
        """Return (x_i − x_j)² for each edge, summed over the columns of `states`."""
        states = states.reshape(self.node_count, -1)
        total = np.empty(self.edge_count)
        chunk = max(1, _CHUNK // states.shape[1])
        for start in range(0, self.edge_count, chunk):
            i, j = self.edges[start : start + chunk].T
            drops = states.take(i, axis=0) - states.take(j, axis=0)
            total[start : start + chunk] = np.einsum("ec,ec->e", drops, drops)
        return total

    def components(self, kept: Mask | None = None) -> Ints:
        """Return each node's component number, using only the `kept` edges if given."""
        if kept is None or kept.all():
            return self._components
        return self._label_components(kept)

    def severed(self, cut: Iterable[int] = (), lost: Sequence[int] = ()) -> Mask:
        """Return a mask of the nodes outside the largest part, or the leaders' part, after `cut`.

        The `lost` nodes, whose edges must all be in the cut, are not counted in any part.
        """
        parts = self.components(self.without(cut))
        is_alive = np.ones(self.node_count, bool)
        is_alive[list(lost)] = False
        main = parts[self.leaders[0]] if self.leaders else np.bincount(parts[is_alive]).argmax()
        return np.asarray((parts != main) & is_alive)

    def contracted(self, groups: Ints, values: Floats) -> "Network":
        """Merge each group into one node, and sum the edge `values` between groups as weights."""
        ends = groups[self.edges]
        count = int(groups.max()) + 1
        between = (ends[:, 0] != ends[:, 1]) & (values > 0)
        i, j = ends[between].T
        entries = values[between], (np.minimum(i, j), np.maximum(i, j))
        sums = sparse.csr_array(entries, shape=(count, count)).tocoo()
        leaders = tuple(np.unique(groups[list(self.leaders)]).tolist())
        return Network(
            tuple(range(count)), np.column_stack(sums.coords), sums.data, leaders=leaders
        )

    def reweighted(self, weights: Floats, source: str | None) -> "Network":
        """Return a network with the same edges and directions, and the given weights."""
        arcs = None if self.arcs is None else (self.arcs > 0) * weights[:, None]
        return replace(
            self,
            weights=weights,
            weight_source=source,
            arcs=arcs,
            loops=None,
            edge_attributes=replace(self.edge_attributes, weights=None),
        )

    def edges_among(self, inside: Mask) -> Mask:
        """Return a mask of the edges that have both ends in the node mask `inside`."""
        return np.asarray(inside[self.edges].all(axis=1))

    def among(self, inside: Mask) -> "Network":
        """Return the subgraph induced by the nodes `inside`, adding the others to `omitted`."""
        nodes = np.flatnonzero(inside).tolist()
        kept = self.edges_among(inside)
        places = np.cumsum(inside) - 1
        numbers = np.where(kept, np.cumsum(kept) - 1, -1)
        return replace(
            self,
            names=tuple(self.names[i] for i in nodes),
            edges=places[self.edges[kept]],
            weights=self.weights[kept],
            positions=None if self.positions is None else self.positions[inside],
            attributes={key: [each[i] for i in nodes] for key, each in self.attributes.items()},
            omitted=(*self.omitted, *(self.names[i] for i in np.flatnonzero(~inside))),
            arcs=None if self.arcs is None else self.arcs[kept],
            loops=None if self.loops is None else self.loops[inside],
            edge_attributes=self.edge_attributes.renumbered(numbers, int(kept.sum())),
            marks={key: each[kept] for key, each in self.marks.items()},
            leaders=tuple(int(places[each]) for each in self.leaders if inside[each]),
        )

    def largest_component(self) -> "Network":
        """Return the network without the nodes outside its largest component."""
        parts = self.components()
        inside = parts == np.bincount(parts).argmax()
        if inside.all():
            return self
        note = f"Kept the largest component, and left out {counted(int(np.sum(~inside)), 'node')}."
        return replace(self.among(inside), notes=(*self.notes, note))

    def _upper(self, values: Floats, kept: Mask) -> sparse.csr_array:
        n = self.node_count
        starts = np.zeros(n + 1, np.int32)
        np.cumsum(np.bincount(self.edges[:, 0][kept], minlength=n), out=starts[1:])
        columns = self.edges[:, 1][kept].astype(np.int32)
        return sparse.csr_array((values[kept], columns, starts), shape=(n, n))

    def _label_components(self, kept: Mask) -> Ints:
        labels: NDArray[np.integer]
        if self.node_count + self.edge_count <= sizes.UNION_FIND_SIZE:
            labels = _union_find(self.node_count, self.edges[kept].tolist())
        else:
            labels = connected_components(self._upper(self.weights, kept), directed=False)[1]
        if len(self.leaders) < 2:
            return labels.astype(np.intp)
        led = labels[list(self.leaders)]
        labels[np.isin(labels, led)] = led.min()
        return np.unique(labels, return_inverse=True)[1]

    @cached_property
    def _pattern(self) -> sparse.csr_array:
        """The sparsity pattern of `symmetric`. Entries number the nodes, then the edges, from 1."""
        n = self.node_count
        numbers = np.arange(1.0, n + self.edge_count + 1)
        return sparse.csr_array(self.adjacency(numbers[n:]) + sparse.diags_array(numbers[:n]))

    @cached_property
    def _components(self) -> Ints:
        return read_only(self._label_components(self.without(())))

    @cached_property
    def _edge_keys(self) -> Ints:
        keys: Ints = self.edges[:, 0] * self.node_count + self.edges[:, 1]
        return keys

    @cached_property
    def _by_name(self) -> dict[Hashable, int]:
        return {name: i for i, name in enumerate(self.names)}

    @cached_property
    def _by_text(self) -> dict[Hashable, int]:
        return {str(name): i for i, name in enumerate(self.names)}


def _union_find(node_count: int, edges: list[list[int]]) -> Ints:
    """Number the components in the order of their first nodes, as SciPy does."""
    parents = list(range(node_count))
    for one, other in edges:
        while parents[one] != parents[other]:  # Rem's algorithm, which splices as it climbs.
            if parents[one] < parents[other]:
                one, other = other, one
            parents[one], one = parents[other], parents[one]
    labels: list[int] = []
    count = 0
    for node, parent in enumerate(parents):
        labels.append(count if parent == node else labels[parent])
        count += parent == node
    return np.array(labels, np.intp)
