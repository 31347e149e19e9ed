"""Families drawn with NumPy alone, so that a seed gives one network on every backend."""

import math
import re
from collections.abc import Callable
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import check_size
from consensus_sim_builtin.arrays import Floats, Ints

Nodes = Annotated[int, Ge(2)]
Share = Annotated[float, Ge(0), Le(1)]

GRID_SIZE = re.compile(r"([1-9]\d{0,17})(?:\s*[x×X]\s*([1-9]\d{0,17}))?")
# At a mean degree of ln n + c, about exp(−c) nodes are isolated, the square's border aside.
_SPARE_DEGREE = 4
# Limits on redrawing, for parameters that rarely give a connected network. The work is the number
# of nodes and edges drawn.
_MOST_DRAWS = 1000
_MOST_WORK = 2e7


def complete(rng: Generator, nodes: Nodes) -> EdgeList:
    """The complete graph K_n."""
    check_size("complete", nodes, nodes * (nodes - 1) // 2)
    return EdgeList(range(nodes), np.column_stack(np.triu_indices(nodes, 1)))


def bipartite(rng: Generator, nodes: Nodes) -> EdgeList:
    """The complete bipartite graph between the first ⌊n/2⌋ nodes and the rest."""
    check_size("bipartite", nodes, nodes * nodes // 4)
    return EdgeList(range(nodes), np.mgrid[: nodes // 2, nodes // 2 : nodes].reshape(2, -1).T)


def ring(rng: Generator, nodes: Nodes) -> EdgeList:
    """The paper's 4-regular ring: each node is joined to the two nearest on either side."""
    return EdgeList(range(nodes), simple(lattice("ring", nodes, 2), nodes), positions=circle(nodes))


def erdos_renyi(rng: Generator, nodes: Nodes, *, p: Share = 0.5) -> EdgeList:
    """Each pair is an edge with probability p; drawn again until it is connected."""
    pairs = nodes * (nodes - 1) // 2
    check_size("erdos-renyi", nodes, int(p * pairs))

    def draw() -> EdgeList:
        ranks = rng.choice(pairs, rng.binomial(pairs, p), replace=False)
        starts = np.cumsum(np.arange(nodes))  # The pairs (i, j) with i < j, ranked by j.
        j = np.searchsorted(starts, ranks, side="right")
        return EdgeList(range(nodes), np.column_stack([ranks - starts[j - 1], j]))

    return connected(draw)


def grid(rng: Generator, nodes: int | str) -> EdgeList:
    """A rectangular grid, given as ROWSxCOLUMNS, or as a count of nodes to fill a square with."""
    shape = GRID_SIZE.fullmatch(str(nodes))
    if not shape:
        raise InputError(f"A grid cannot have the size {nodes!r}. Write grid:20x30 or grid:600.")
    count = int(shape[1]) * int(shape[2] or 1)
    width = int(shape[2] or math.isqrt(count - 1) + 1)
    check_size("grid", count, 2 * count)
    i = np.arange(count)
    # The nodes that have a neighbour to the right, and those that have one below.
    right = i[:-1][i[1:] % width > 0]
    down = i[:-width]
    ends = np.column_stack([np.r_[right, down], np.r_[right + 1, down + width]])
    positions = np.column_stack([i % width, -(i // width)]).astype(float)
    return EdgeList(range(count), ends, positions=positions)


def geometric(
    rng: Generator, nodes: Nodes, *, radius: Annotated[float, Gt(0)] | None = None
) -> EdgeList:
    """Random points in the unit square, joined within a radius that by default connects them."""
    from scipy.spatial import KDTree

    reach = radius or math.sqrt((math.log(nodes) + _SPARE_DEGREE) / (math.pi * nodes))
    share = min(1, math.pi * min(1, reach) ** 2)
    check_size("geometric", nodes, int(share * nodes * nodes / 2))

    def draw() -> EdgeList:
        points = rng.random((nodes, 2))
        points = points[np.argsort(points[:, 0])]  # So `split` sets the left against the right.
        ends = KDTree(points).query_pairs(reach, output_type="ndarray")
        return EdgeList(range(nodes), ends, positions=points)

    return connected(draw)


def small_world(
    rng: Generator, nodes: Nodes, *, degree: Annotated[int, Ge(2)] = 4, p: Share = 0.1
) -> EdgeList:
    """Watts–Strogatz: a ring of the given degree, with each edge rewired with probability p."""
    if degree % 2:
        raise InputError(f"A ring's degree is even, not {degree}. Write degree={degree + 1}.")

    def draw() -> EdgeList:
        ends = lattice("small-world", nodes, min(degree, nodes) // 2)
        rewired = rng.random(len(ends)) < p
        ends[rewired, 1] = rng.integers(nodes, size=rewired.sum())
        return EdgeList(range(nodes), simple(ends, nodes), positions=circle(nodes))

    return connected(draw)


def scale_free(rng: Generator, nodes: Nodes, *, links: Annotated[int, Ge(1)] = 3) -> EdgeList:
    """Barabási–Albert: each new node picks `links` earlier ones, in proportion to their degree."""
    check_size("scale-free", nodes, nodes * links)
    newcomer = np.repeat(np.arange(1, nodes), links)
    # A uniform choice among the ends of all earlier edges is a choice by degree. An odd end is
    # an earlier edge's own choice, so follow those back.
    end = (rng.random(len(newcomer)) * 2 * links * (newcomer - 1)).astype(np.intp)
    while (borrowed := (end % 2 == 1) & (end >= 2 * links)).any():
        end[borrowed] = end[end[borrowed] // 2]
    chosen = np.where((end % 2 == 1) | (newcomer == 1), 0, newcomer[end // 2])
    return EdgeList(range(nodes), simple(np.column_stack([chosen, newcomer]), nodes))


def lattice(family: str, nodes: int, reach: int) -> Ints:
    """Join each node of a ring to the next `reach` nodes. An error on size names the `family`."""
    check_size(family, nodes, nodes * reach)
    i = np.repeat(np.arange(nodes), reach)
    return np.column_stack([i, (i + np.tile(np.arange(1, reach + 1), nodes)) % nodes])


def circle(nodes: int) -> Floats:
    angles = np.arange(nodes) * 2 * np.pi / nodes
    return np.column_stack([np.sin(angles), np.cos(angles)])


def simple(ends: Ints, nodes: int) -> Ints:
    """Return the edges without self-loops and repeats, which would otherwise earn a note."""
    low, high = np.sort(ends, axis=1).T
    keys = np.sort((low * nodes + high)[low < high])
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], nodes))


def connected(draw: Callable[[], EdgeList]) -> EdgeList:
    """Return the first draw that is connected, or the last. Larger networks get fewer tries."""
    for attempt in range(1, _MOST_DRAWS):
        listed = draw()
        n = len(listed.names)
        i, j = np.asarray(listed.ends).T
        graph = sparse.coo_array((np.ones(len(i)), (i, j)), shape=(n, n))
        components, _ = connected_components(graph, directed=False)
        if components == 1 or attempt * (n + len(i)) > _MOST_WORK:
            return listed
    return draw()
