import itertools
import sys
import warnings
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim_builtin.adversaries.proof import branching, subtree
from consensus_sim_builtin.adversaries.proof.bound import Bound

TRIANGLE = np.array([[17, 10, 3], [10, 10, 10], [3, 10, 17]]) / 30


def nearly_periodic(seed):
    graph = [nx.complete_bipartite_graph(3, 3), nx.hypercube_graph(3)][seed % 2]
    rng = np.random.default_rng(seed)
    for edge in graph.edges.values():
        edge["weight"] = 1 + 10.0 ** -rng.integers(2, 7) * rng.random()
    return cs.load_network(graph)


KINDS = {
    "sparse": lambda seed: literal.random_network(seed, 10, 5),
    "dense": lambda seed: literal.random_network(seed, 6, 9),
    "tied": lambda seed: literal.random_network(seed, 7, 7, lambda rng, m: np.ones(m)),
    "eight orders": lambda seed: literal.random_network(
        seed, 7, 7, lambda rng, m: 10 ** rng.uniform(-8, 0, m)
    ),
    "nearly periodic": nearly_periodic,
}


def instance(kind, seed):
    """A problem that varies with the seed in objective, start and protection."""
    network, rng = KINDS[kind](seed), np.random.default_rng(seed)
    options = [
        {"initial": "random"},
        {"initial": "alternating"},
        {"objective": "resistance", "terminals": [network.names[0], network.names[-1]]},
        {"initial": rng.random((network.node_count, 2)), "discount": 0.9},
        {"initial": "average"},
    ][seed % 5]
    protect = network.pairs(rng.choice(network.edge_count, seed % 3, replace=False))
    return literal.problem_of(network, 2 + seed // 5 % 3, protect=protect, seed=seed, **options)


def all_values(problem):
    """Return the value of every cut that splits nothing, by the dense formula of Lemma 1."""
    network, n = problem.network, problem.network.node_count
    cuts = list(literal.cuts(np.flatnonzero(problem.removable).tolist(), problem.budget))
    kept = np.array([network.without(cut) for cut in cuts])
    incidence = np.eye(n)[network.edges[:, 0]] - np.eye(n)[network.edges[:, 1]]
    laplacians = lambda weights: np.einsum("ce,ei,ej->cij", weights, incidence, incidence)  # noqa: E731
    whole = np.linalg.eigvalsh(laplacians(kept * 1.0))[:, 1] > 1e-9
    matrices = laplacians(kept[whole] * problem.conductances)
    if problem.objective == "consensus":
        discount = 0.9 if problem.sources.shape[1] == 2 else 1
        matrices = (1 - discount) * np.eye(n) + discount * (2 * matrices - matrices @ matrices)
    values = np.einsum(
        "ir,cir->c", problem.sources, np.linalg.solve(matrices + 1 / n, problem.sources[None])
    )
    return dict(zip(itertools.compress(cuts, whole), values, strict=True))


@pytest.mark.parametrize("few", [0, 200], ids=["bound", "endgame"])
@pytest.mark.parametrize("kind", KINDS)
def test_branch_and_bound_without_an_incumbent_equals_brute_force(kind, few, monkeypatch):
    monkeypatch.setattr(branching, "_FEW", few)
    for seed in range(45):
        problem = instance(kind, seed)
        best, proof = max(all_values(problem).values()), branching.BranchAndBound(problem)
        while not proof.is_complete:
            assert proof.bound() >= best * (1 - 1e-6), seed
            proof.advance(1)
        assert proof.value == pytest.approx(best, rel=1e-6), seed
        assert proof.share() == 1


def compile_always(monkeypatch):
    monkeypatch.setattr(branching, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(branching, "_UNBOUNDED_SHARE", -1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_compiled_subtree_holds_every_cut_that_is_good_enough(kind):
    tried = 0
    for seed in range(10):
        problem = replace(instance(kind, seed), budget=3 + seed % 3)
        values = all_values(problem)
        updates = problem.updates().without_bridges()
        needed = np.quantile(list(values.values()), 0.97) - updates.baseline
        found = subtree.promising_sets(
            updates.remainder(), problem.budget, updates.rounding, needed
        )
        if found is not None:
            cuts = {tuple(updates.edges[each].tolist()) for sets in found for each in sets}
            good = {cut for cut in values if values[cut] * (1 - 1e-6) > updates.baseline + needed}
            assert good - {()} <= cuts <= values.keys(), seed
            tried += len(good) > 0 and len(cuts) < len(values) / 2
    assert tried >= (3 if kind in ("sparse", "dense", "tied") else 1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_compiled_proof_without_an_incumbent_equals_brute_force(kind, monkeypatch):
    compile_always(monkeypatch)
    for seed in range(5, 15):
        problem = instance(kind, seed)
        proof = branching.BranchAndBound(problem)
        proof.advance(np.inf, to_the_end=True)
        assert proof.value == pytest.approx(max(all_values(problem).values()), rel=1e-6), seed


def test_a_proof_goes_on_without_the_compiler(monkeypatch):
    compile_always(monkeypatch)
    monkeypatch.setitem(sys.modules, "numba", None)
    problem = instance("sparse", 10)
    proof = branching.BranchAndBound(problem)
    proof.advance(np.inf, to_the_end=True)
    assert proof.value == pytest.approx(max(all_values(problem).values()))


@pytest.mark.parametrize("kind", KINDS)
def test_the_limits_bound_every_cut_at_the_root_and_below(kind):
    finite = 0
    for seed in range(45):
        problem = instance(kind, seed)
        updates = problem.updates().without_bridges()
        root = updates.remainder()
        bound = Bound.of(root, problem.budget)
        nodes = [(root, bound)]
        if problem.budget > 2:
            child = root.after(0)
            others = np.flatnonzero(~child.bridges)
            nodes.append((child.only(others), bound.after(child, 0).only(others)))
        for rest, bound in nodes:
            limits = bound.limits(rest, updates.rounding * rest.growth)
            limit = dict(zip(updates.edges[rest.places].tolist(), limits, strict=True))
            made = set(updates.edges[list(rest.cut)].tolist())
            for cut, value in all_values(problem).items():
                if made <= set(cut):
                    most = rest.value + sum(limit[edge] for edge in set(cut) - made)
                    assert value <= most + 1e-6 * max(value, updates.baseline), (seed, cut)
                    finite += np.isfinite(most) and len(cut) == problem.budget
    assert finite > 100


def test_a_dense_network_is_proven():
    problem = literal.problem_of("complete:10", 3, initial="random")
    result = cs.attack("complete:10", 3, "exact", initial="random")
    assert result.value == pytest.approx(max(all_values(problem).values()), rel=1e-9)
    assert result.optimal and result.upper_bound == result.value


def test_on_a_dense_network_the_bound_prunes_nearly_everything(monkeypatch):
    problem = literal.problem_of("complete:14", 4, initial="random")

    def prove():
        proof = branching.BranchAndBound(problem)
        proof.consider(problem.top_edges(problem.gains()))
        proof.advance(np.inf)
        return proof

    pruned = prove()
    monkeypatch.setattr(
        Bound, "limits", lambda self, rest, slack: np.full(len(rest.places), np.inf)
    )
    unpruned = prove()
    assert pruned.value == unpruned.value and pruned.nodes < unpruned.nodes / 3


def test_the_counterexample_of_appendix_two_defeats_the_simple_rules():
    exact, potential, dissipation = cs.attack(
        TRIANGLE, 1, ["exact", "potential", "dissipation"], weighting="given", initial=[1, 0, -1]
    )
    assert exact.value == pytest.approx(Fraction(400, 71), rel=1e-13)
    assert potential.value == dissipation.value == pytest.approx(Fraction(18, 5), rel=1e-13)
    assert dissipation.cut == [(0, 2)]


def test_the_best_cut_can_be_smaller_than_the_budget():
    network, x0 = nearly_periodic(0), np.arange(6) // 3
    result = cs.attack(network, 2, "exact", initial=x0)
    best = literal.brute_force(lambda cut: literal.deviation(network, x0, cut), range(9), 2)
    assert result.cut == [] and result.optimal
    assert result.value == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_resistance_may_strand_other_nodes_but_gains_nothing_by_it(seed):
    network = literal.random_network(seed, 7, 4)
    best = literal.brute_force(lambda cut: literal.resistance(network, 0, 6, cut), range(10), 3)
    result = cs.attack(network, 3, "exact", objective="resistance", terminals=(0, 6))
    assert result.value == pytest.approx(best)


@pytest.mark.parametrize("seed", range(2))
def test_exact_finds_the_clique_in_the_gadget(seed):
    network = cs.load_network("clique-gadget:6,clique=4", seed=seed)
    links = [name for name in network.names if "-" in name]
    result = cs.attack(network, 2 * (len(links) - 6), "exact", objective="resistance")
    left = nx.Graph(link.split("-") for link in set(links) - {one for one, _ in result.cut})
    assert result.optimal and nx.is_isomorphic(left, nx.complete_graph(4))
    assert f"{result.value:.12g}"[:10] in network.notes[0]


def test_exact_reaches_the_known_answer_of_the_densest_subgraph_gadget():
    network = cs.load_network("densest-gadget:6,clique=4")
    surplus = sum("-" in name for name in network.names) - 6
    result = cs.attack(network, surplus, "exact", objective="resistance")
    assert 1 / 4 <= result.value <= 1 / 4 + 2 / 6**4


def test_at_the_time_limit_it_gives_its_best_cut_and_a_bound():
    result = cs.attack("grid:12x12", 12, "exact", time_limit=0.2)
    assert not result.optimal and result.baseline < result.value < result.upper_bound < np.inf


def test_ctrl_c_keeps_the_best_cut():
    def press(message, done):
        if "at most" in message:
            raise KeyboardInterrupt

    result = cs.attack("complete:20", 6, "exact", progress=press)
    assert result.interrupted and result.upper_bound >= result.value > result.baseline


def test_a_search_that_cannot_finish_says_so():
    with pytest.raises(cs.InputError, match=r"cannot finish(.|\n)*--time-limit"):
        cs.attack("grid:100x100", 5, "exact")
    with (
        pytest.raises(cs.RunError, match="may need hours"),
        warnings.catch_warnings(action="error"),
    ):
        cs.attack("grid:6x6", 18, "exact")


@pytest.mark.parametrize("seed", range(25))
def test_with_splitting_allowed_it_diverges_just_when_some_cut_does(seed):
    network = literal.random_network(seed, 7, 6 + seed % 6)
    x0 = np.zeros(7)
    x0[np.argsort(-network.strengths(np.ones(network.edge_count)))[:3]] = 2, -1, -1

    def value(cut):
        parts = nx.connected_components(literal.remaining(network, cut))
        if any(x0[list(part)].sum() for part in parts):
            return np.inf
        matrix = literal.mixing(network, cut)
        return x0 @ np.linalg.pinv(np.eye(7) - matrix @ matrix, 1e-12) @ x0

    result = cs.attack(network, 2 + seed % 2, "exact", initial=x0, allow_disconnect=True)
    best = max(map(value, literal.cuts(range(network.edge_count), 2 + seed % 2)))
    assert result.value == pytest.approx(best) and result.optimal


@pytest.mark.parametrize("seed", range(5))
def test_with_a_discount_splitting_cuts_compete_as_usual(seed):
    network, x0 = literal.random_network(seed, 8, 3), np.arange(8) % 2
    best = literal.brute_force(lambda cut: literal.deviation(network, x0, cut, 0.95), range(10), 3)
    result = cs.attack(network, 3, "exact", discount=0.95, allow_disconnect=True)
    assert result.value == pytest.approx(best) and result.optimal
