"""The paper's hardness reductions, as instances of `resistance` with a known answer.

Both start from a random graph G with a planted clique. The source s is joined to a node "i-j" for
each edge of G, that node to "i" and "j", and each of those to the sink t.
"""

import math
from dataclasses import replace
from itertools import combinations
from typing import Annotated

from annotated_types import Ge, Le
from numpy.random import Generator

from consensus_sim import EdgeList, InputError
from consensus_sim_builtin.families.generated import Share

Nodes = Annotated[int, Ge(2), Le(100)]


def clique_gadget(rng: Generator, nodes: Nodes, *, clique: Nodes = 4, p: Share = 0.3) -> EdgeList:
    """Theorem 1's max-clique gadget: the best cut leaves just a clique's edges connected."""
    listed, surplus = _gadget(rng, nodes, clique, p, (nodes**-4, nodes**2, 1), fixed="st")
    resistance = (nodes**4 + 1 / (2 * nodes**2)) / math.comb(clique, 2) + 1 / clique
    note = (
        f"With --objective resistance --budget {2 * surplus}, leaving only the clique connected "
        f"gives {resistance:.12g}."
    )
    return replace(listed, notes=[note])


def densest_gadget(rng: Generator, nodes: Nodes, *, clique: Nodes = 4, p: Share = 0.3) -> EdgeList:
    """Theorem 3's densest-subgraph gadget: the best cut leaves the fewest paths to the sink."""
    listed, surplus = _gadget(rng, nodes, clique, p, (nodes**4, nodes**4, 1), fixed="t")
    note = (
        f"With --objective resistance --budget {surplus}, the optimum is between 1/{clique} and "
        f"1/{clique} + {2 * nodes**-4:.3g}."
    )
    return replace(listed, notes=[note])


def _gadget(
    rng: Generator, n: int, clique: int, p: float, conductances: tuple[float, ...], fixed: str
) -> tuple[EdgeList, int]:
    """Return the gadget, and the number of G's edges outside the clique."""
    if clique > n:
        raise InputError(f"A clique of {clique} does not fit in {n} nodes. Write clique={n}.")
    planted = set(rng.choice(n, clique, replace=False).tolist())
    graph = [(i, j) for i, j in combinations(range(n), 2) if {i, j} <= planted or rng.random() < p]
    left, middle, right = conductances
    edges = {("s", f"{i}-{j}"): left for i, j in graph}
    edges |= {(f"{i}-{j}", str(end)): middle for i, j in graph for end in (i, j)}
    edges |= {("t", str(i)): right for i in range(n)}
    names = ["s", *(f"{i}-{j}" for i, j in graph), *map(str, range(n)), "t"]
    index = {name: i for i, name in enumerate(names)}
    listed = EdgeList(
        names,
        [(index[one], index[other]) for one, other in edges],
        list(edges.values()),
        terminals=("s", "t"),
        protected=[pair for pair in edges if pair[0] in fixed],
    )
    return listed, len(graph) - math.comb(clique, 2)
