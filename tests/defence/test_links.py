"""Adding links, against brute force over all designs, hardenings and attacks."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.defence import plain_links
from consensus_sim.runtime import sizes

NETWORK = literal.random_network(4, nodes=6, extra=2)
X0 = np.random.default_rng(5).random(6)


def larger(network, links, weight):
    graph = literal.remaining(network)
    graph.add_edges_from(links, weight=weight)
    return cs.load_network(graph)


def absent(network):
    return sorted(nx.non_edges(literal.remaining(network)))


def worst_attack(links, budget, harden=0):
    network = larger(NETWORK, links, 3)
    edges = range(network.edge_count)
    values = {cut: literal.deviation(network, X0, cut) for cut in literal.cuts(edges, budget)}
    return min(
        max(v for cut, v in values.items() if np.isfinite(v) and not set(cut) & set(hardened))
        for hardened in literal.cuts(edges, harden)
    )


@pytest.mark.parametrize(("budget", "add", "harden"), [(2, 2, 0), (2, 1, 1), (0, 2, 0)])
def test_exact_gives_the_min_max(budget, add, harden):
    defence = cs.defend(NETWORK, budget, harden, "exact", add=add, link_weight=3, initial=X0)
    designs = literal.cuts(absent(NETWORK), add)
    values = {links: worst_attack(links, budget, harden) for links in designs}
    assert defence.optimal
    assert defence.value == pytest.approx(min(values.values()))
    assert defence.value == pytest.approx(worst_attack(defence.added, budget, harden))
    assert defence.undefended == pytest.approx(worst_attack((), budget))
    for point in defence.link_curve:
        best = min(value for links, value in values.items() if len(links) <= point.add)
        assert point.value == pytest.approx(best)


def test_search_comes_close_and_beats_links_that_ignore_the_attacker():
    options = {"add": 2, "link_weight": 3, "initial": X0}
    found = cs.defend(NETWORK, 2, **options)
    blind = cs.defend(NETWORK, 0, **options)
    best = min(worst_attack(links, 2) for links in combinations(absent(NETWORK), 2))
    assert not found.optimal
    assert found.value == pytest.approx(worst_attack(found.added, 2))
    assert found.value <= min(1.02 * best, worst_attack(blind.added, 2) * (1 + 1e-9))
    both = cs.defend(NETWORK, 2, 1, "greedy", **options)
    assert both.value < found.value and len(both.hardened) == 1


@pytest.mark.parametrize("pool", [9, 1500])
def test_plain_design_finds_the_best_links(pool, monkeypatch):
    monkeypatch.setattr(sizes, "POOL_NODES", pool)
    monkeypatch.setattr(plain_links, "_SMALLEST_POOL", pool)
    network = literal.random_network(0, nodes=10, extra=1)
    weight = np.median(network.weights)

    def kirchhoff(links):
        graph = larger(network, links, weight)
        return 10 * np.trace(np.linalg.pinv(literal.laplacian(graph, graph.weights), 1e-10))

    defence = cs.defend(network, 0, add=2, objective="resistance")
    assert defence.value == pytest.approx(kirchhoff(defence.added))
    assert defence.value == pytest.approx(min(map(kirchhoff, combinations(absent(network), 2))))


@pytest.mark.parametrize(
    "options",
    [
        {"initial": "worst"},
        {"initial": X0, "dynamics": "degroot:arcs=both"},
        {"initial": X0, "target": "nodes"},
        {"initial": X0, "leader": 0, "dynamics": "continuous"},
        {
            "objective": lambda network, kept: (
                -nx.algebraic_connectivity(
                    nx.Graph(network.edges[kept].tolist()), method="tracemin_lu", seed=0
                )
            )
        },
    ],
    ids=["worst", "degroot", "nodes", "leader", "plugin"],
)
def test_every_model_can_add_links(options):
    found, best = (
        cs.defend(NETWORK, 1, None, name, add=1, **options) for name in ("search", "exact")
    )
    again = cs.attack(
        larger(NETWORK, best.added, np.median(NETWORK.weights)), 1, "exact", **options
    )
    assert best.optimal
    assert [found.value, again.value] == pytest.approx([best.value] * 2)


def test_candidates_limit_the_pairs_and_the_file_shows_them(tmp_path):
    allowed = absent(NETWORK)[-3:]
    lines = [f"{u},{v}" for u, v in [*allowed, NETWORK.edges[0]]]
    (path := tmp_path / "can.csv").write_text("\n".join(["from,to", *lines]))
    for adversary in ("exact", "search"):
        defence = cs.defend(NETWORK, 1, 1, adversary, add=2, candidates=path, initial=X0)
        assert defence.added and set(defence.added) <= set(allowed)
    graph = defence.to_networkx()
    for mark in ("added", "hardened", "cut"):
        marked = [(u, v) for u, v, is_marked in graph.edges(data=mark) if is_marked]
        assert sorted(marked) == sorted(getattr(defence, mark))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({}, "--harden B, --add K"),
        ({"harden": 1, "link_weight": 2}, "Pass --add"),
        ({"add": 1, "candidates": [(0, 99)]}, "candidates do not fit"),
        ({"add": 1, "candidates": 7}, "list of pairs"),
    ],
)
def test_bad_input_is_refused(options, complaint):
    with pytest.raises(cs.InputError, match=complaint):
        cs.defend(NETWORK, 1, **options)


def test_links_are_found_that_only_together_stop_a_split():
    graph = nx.circulant_graph(12, [1, 2])
    graph.add_edges_from((leaf, 2 * leaf - 24) for leaf in range(12, 18))
    defence = cs.defend(graph, 1, add=3, initial="split", allow_disconnect=True)
    assert sorted(node for link in defence.added for node in link) == list(range(12, 18))
    assert not defence.diverges


def test_a_priced_design_can_be_attacked_again():
    graph = nx.cycle_graph(7)
    nx.set_edge_attributes(graph, {edge: 1 + edge[0] for edge in graph.edges}, "price")
    options = {"costs": "price", "initial": "average", "adversary": "exact"}
    defence = cs.defend(graph, 3, add=1, **options)
    prices = nx.get_edge_attributes(defence.to_networkx(), "price")
    assert prices == nx.get_edge_attributes(graph, "price") | {defence.added[0]: 3}
    assert cs.attack(defence.to_networkx(), 3, **options).value == pytest.approx(defence.value)


def test_a_defence_says_why_it_adds_nothing():
    assert "No pair is free to be joined." in cs.defend("complete:4", 0, add=1).notes
    full = nx.to_numpy_array(nx.cycle_graph(5)) / 2
    assert "refused" in " ".join(cs.defend(full, 0, add=1, weighting="given").notes)


def test_a_network_in_two_parts_is_joined():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(3))
    assert not cs.defend(graph, 0, add=1, initial="average", allow_disconnect=True).diverges
