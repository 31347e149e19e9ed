"""Every pair of options, on weights ten orders of magnitude apart, against exact fractions."""

from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal

N = 5
START = [3, -1, 4, 11, -28]
CHOICES = {
    "average": {"initial": "average"},
    "lazy": {"weighting": "lazy-metropolis"},
    "continuous": {"dynamics": "continuous"},
    "degroot": {"dynamics": "degroot"},
    "leader": {"leader": [1]},
    "discount": {"discount": 0.75},
    "horizon": {"horizon": 3},
    "kirchhoff": {"objective": "resistance"},
    "terminals": {"objective": "resistance", "terminals": (0, 3)},
    "forest": {"objective": "forest"},
    "nodes": {"target": "nodes"},
    "costs": {"costs": "price"},
    "split": {"allow_disconnect": True},
}
OF_A_RUN = {"average", "lazy", "continuous", "degroot", "leader", "discount", "horizon"}
TIMELESS = {"kirchhoff", "terminals", "forest"}
APART = [
    *({run, timeless} for run in OF_A_RUN for timeless in TIMELESS),
    *map(set, combinations(TIMELESS, 2)),
    *({"continuous", other} for other in ("lazy", "degroot", "discount", "horizon")),
    *({"degroot", other} for other in ("lazy", "split")),
]
PAIRS = [pair for pair in combinations(CHOICES, 2) if set(pair) not in APART]


def wide_graph(seed):
    rng = np.random.default_rng(seed)
    graph = nx.cycle_graph(N)
    graph.add_edges_from([(0, 2), (int(rng.integers(1, 3)), 4)])
    for data in [*graph.edges.values(), *graph.nodes.values()]:
        data["price"] = int(rng.integers(1, 3))
    for data in graph.edges.values():
        data["weight"] = int(rng.integers(1, 4)) * 2.0 ** rng.choice([-17, 0, 17])
    return graph


def solved(matrix, right):
    rows = np.column_stack([matrix, right]) + Fraction(0)
    for k in range(len(rows)):
        pivot = k + np.flatnonzero(rows[k:, k])[0]
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k] /= rows[k, k]
        for other in np.flatnonzero(rows[:, k]):
            if other != k:
                rows[other] -= rows[other, k] * rows[k]
    return rows[:, len(rows) :]


def couplings(graph, options):
    """p_ij, or the weights themselves where no P is made of them."""
    weights = np.vectorize(Fraction, otypes="O")(nx.to_numpy_array(graph, sorted(graph)))
    sums = weights.sum(axis=1, keepdims=True)
    if "objective" in options or options.get("dynamics") == "continuous":
        return weights
    if options.get("dynamics") == "degroot":
        counts = np.count_nonzero(weights, axis=1)[:, None].astype(object)
        return weights / sums * counts / (counts + 1)
    return weights / np.maximum(sums, sums.T) / (2 if "weighting" in options else 1)


def exact_value(graph, options, cut=(), lost=()):
    """None for an attack that is not legal."""
    left = nx.restricted_view(graph, lost, cut)
    ends = options.get("terminals", ())
    if set(lost) & {*ends, *options.get("leader", ())} or len(left) < 2:
        return None
    if ends:
        left = left.subgraph(nx.node_connected_component(left, ends[0]))
    is_split = ends[1] not in left if ends else not nx.is_connected(left)
    if is_split and not options.get("allow_disconnect"):
        return None
    if is_split and not ({"discount", "horizon"} & set(options) or "forest" in options.values()):
        return np.inf
    nodes = sorted(left)
    p = couplings(graph, options)[np.ix_(nodes, nodes)] * (nx.to_numpy_array(left, nodes) > 0)
    laplacian = np.diag(p.sum(axis=1)) - p
    if "objective" in options:
        return float(exact_index(laplacian, nodes, options))
    return float(exact_j(laplacian, nodes, options))


def exact_index(laplacian, nodes, options):
    n = len(nodes)
    identity = np.eye(n, dtype=int)
    if options["objective"] == "forest":
        return n * solved(identity + laplacian, identity).trace() - n
    inverse = solved(laplacian + Fraction(1, n), identity)
    if "terminals" not in options:
        return n * (inverse.trace() - 1)
    current = np.subtract(*identity[list(map(nodes.index, options["terminals"]))])
    return current @ inverse @ current


def exact_j(laplacian, nodes, options):
    n = len(nodes)
    identity = np.eye(n, dtype=int)
    influence = np.full(n, Fraction(1, n))
    if "leader" in options:
        influence = identity[nodes.index(*options["leader"])]
        laplacian = laplacian * (1 - influence[:, None])
    elif options.get("dynamics") == "degroot":
        influence = solved(laplacian.T + 1, np.ones(n, int))[:, 0]
    starts = np.array(START)[nodes, None]
    if "initial" in options:
        starts = identity * (1 - influence if "leader" in options else 1)
    z = (identity - influence) @ starts
    if options.get("dynamics") == "continuous":
        return np.sum(z * solved(laplacian + influence, z)) / 2
    step = identity - laplacian - influence
    discount = Fraction(options.get("discount", 1))
    if "horizon" in options:
        states = (np.linalg.matrix_power(step, t) @ z for t in range(options["horizon"] + 1))
        return sum(discount**t * np.sum(state**2) for t, state in enumerate(states))
    if options.get("dynamics") != "degroot":
        return np.sum(z * solved(identity - discount * step @ step, z))
    # The moments Σ γᵗ z(t) z(t)' solve a Stein equation.
    stein = np.eye(n * n, dtype=int) - discount * np.kron(step, step)
    return solved(stein, (z @ z.T).ravel()).reshape(n, n).trace()


def check_attack(graph, options, budget):
    is_nodes = "target" in options
    items = graph.nodes if is_nodes else graph.edges

    def value(taken):
        if sum(items[each]["price"] if "costs" in options else 1 for each in taken) > budget:
            return None
        return exact_value(graph, options, *([(), taken] if is_nodes else [taken]))

    start = {} if "objective" in options else {"initial": START}
    result = cs.attack(graph, budget, "exact", **start | options)
    is_rough = any("digits" in note for note in result.notes)
    tolerance = 1e-4 if is_rough else 3e-6
    assert result.baseline == pytest.approx(value(()), rel=tolerance)
    assert result.value == pytest.approx(value(result.lost or result.cut), rel=tolerance)
    if result.optimal:
        best = max(each for taken in literal.cuts(items, budget) if (each := value(taken)))
        assert result.value == pytest.approx(best, rel=tolerance)
    else:
        assert is_rough or "horizon" in options


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_values_and_proofs_are_right_or_say_that_they_are_not(pair):
    options = CHOICES[pair[0]] | CHOICES[pair[1]]
    budget = 1 if "degroot" in pair and "nodes" not in pair else 2
    check_attack(wide_graph(PAIRS.index(pair)), options, budget)


@pytest.mark.parametrize("terminals", [{}, {"terminals": (4, 5)}], ids=str)
def test_a_proof_on_nodes_allows_for_the_rounding_of_its_gains(terminals):
    graph = nx.empty_graph(6)
    faint = [(0, 5, 1e-5), (1, 4, 1e-5), (3, 4, 2e-5)]
    strong = [(1, 2, 1e5), (1, 3, 1e5), (1, 5, 1e5), (2, 3, 1e5), (2, 4, 2e5)]
    graph.add_weighted_edges_from([(0, 4, 1), *faint, *strong])
    options = {"objective": "resistance", "target": "nodes", **terminals}
    result = cs.attack(graph, 1, "exact", **options)
    values = (exact_value(graph, options, lost=lost) for lost in literal.cuts(graph, 1))
    assert result.optimal
    assert result.value == pytest.approx(max(filter(None, values)), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_every_design_is_solved_from_scratch(seed):
    graph = nx.path_graph(N)
    for data, weight in zip(graph.edges.values(), np.roll([1e-5, 1e5] * 2, seed), strict=True):
        data["weight"] = weight * (seed + 1)
    options = {"objective": "resistance"}
    for point in cs.defend(graph, 0, add=3, link_weight=5e4, **options).link_curve:
        larger = graph.copy()
        larger.add_edges_from(point.added, weight=5e4)
        assert point.value == pytest.approx(exact_value(larger, options), rel=1e-6)


def test_a_priced_climb_ends_although_rounding_sends_it_round():
    graph = nx.empty_graph(4)
    for u, v, weight, price in [(0, 1, 1e5, 2), (0, 2, 1e5, 1), (1, 3, 3e5, 1), (2, 3, 2e-5, 1)]:
        graph.add_edge(u, v, weight=weight, price=price)
    found, proven = cs.attack(graph, 4, ["search", "exact"], costs="price", initial="split")
    assert found.value == pytest.approx(proven.value)


@pytest.mark.parametrize("initial", ["alternating", "average", "worst"])
def test_a_nearly_periodic_ring_says_how_many_digits_are_left(initial):
    ring = nx.cycle_graph(6)
    nx.set_edge_attributes(ring, 1, "weight")
    ring.edges[0, 1]["weight"] = 1 + 1e-11
    for result in cs.attack(ring, 1, "exact", initial=initial), cs.simulate(ring, initial=initial):
        assert any("digits" in note for note in result.notes)
    ring.edges[0, 1]["weight"] = 1.001
    assert not any("digits" in note for note in cs.attack(ring, 1, initial=initial).notes)


@pytest.mark.parametrize("faint", [2.0**-30, 2.0**-60])
@pytest.mark.parametrize("options", [{}, {"horizon": 3}, {"leader": [1]}], ids=str)
def test_directed_links_may_be_as_faint_as_they_like(faint, options):
    graph = nx.cycle_graph(N)
    graph.add_edge(0, 2)
    nx.set_edge_attributes(graph, 1, "weight")
    nx.set_edge_attributes(graph, {(2, 3): faint, (0, 2): faint}, "weight")
    check_attack(graph, {"dynamics": "degroot", **options}, 1)
