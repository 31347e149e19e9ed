"""Every member of `Problem`, on edges and on nodes, against what its docstring says."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal

NETWORK = literal.random_network(2, nodes=8, extra=5)
X0 = np.random.default_rng(3).random(8)
MODELS = {
    "given": {"initial": X0},
    "average": {"initial": "average"},
    "worst": {"initial": "worst"},
    "horizon": {"initial": X0, "horizon": 4},
    "split": {"initial": X0, "allow_disconnect": True},
    "terminals": {"objective": "resistance", "terminals": (1, 6)},
    "priced": {"objective": "forest", "costs": "price"},
    "degroot": {"initial": X0, "dynamics": "degroot"},
    "values": {"objective": lambda network, kept: -float(network.weights @ kept)},
}
GRAPH = literal.remaining(NETWORK)
for owner in (GRAPH.nodes, GRAPH.edges):
    for place, data in enumerate(owner.values()):
        data["price"] = 0.5 + place % 3 / 2
CASES = [(model, target) for model in MODELS for target in ("edges", "nodes")]


@pytest.fixture(scope="module", params=CASES, ids="-".join)
def case(request):
    model, target = request.param
    problem = literal.problem_of(GRAPH, 2, target=target, **MODELS[model])
    return model, problem, problem.top_edges(np.arange(len(problem.removable), 0.0, -1), count=1)


def offered(ask):
    try:
        ask()
    except cs.InputError:
        return False
    return True


def test_a_cut_is_legal_just_when_networkx_finds_it_so(case):
    model, problem, first = case
    items = range(len(problem.removable))
    assert (problem.noun, len(items)) in [("edge", 12), ("node", 8)]
    legal = set()
    for cut in literal.cuts(items, 3):
        taken = problem.target.names(problem.network, cut)
        left = nx.restricted_view(GRAPH, *([taken, []] if problem.noun == "node" else [[], taken]))
        assert np.flatnonzero(problem.mask(cut)).tolist() == list(cut)
        assert set(problem.network.pairs(np.flatnonzero(problem.kept(cut)))) == set(left.edges)
        assert problem.splits(cut) == (not nx.is_connected(left))
        is_joined = nx.is_connected(left) or problem.allow_disconnect
        if model == "terminals":
            is_joined = {1, 6} <= set(left) and nx.has_path(left, 1, 6)
        if is_joined and problem.prices[list(cut)].sum() <= problem.purse:
            legal.add(cut)
        assert problem.is_feasible(cut) == (cut in legal) == (problem.broken_rule(cut) is None)
    assert max(map(len, legal)) <= problem.capacity <= problem.budget
    longer = [tuple(sorted({*first, item})) in legal and item not in first for item in items]
    assert problem.extensions(first).tolist() == longer
    assert np.all(problem.affordable(first) >= longer)
    assert problem.spent(first) == (problem.prices[list(first)].sum() if model == "priced" else 0)
    assert problem.may_split == (model in ("split", "terminals"))
    cover = problem.cover(range(12), np.random.default_rng(0))
    assert cover and problem.is_feasible(cover)
    assert problem.by_target(np.ones(12)).sum() == 12 * (2 if problem.noun == "node" else 1)


def test_what_is_said_to_be_on_offer_is_on_offer(case):
    model, problem, first = case
    assert problem.has_gradient == offered(problem.gradient) == (model != "values")
    assert problem.has_updates == offered(problem.updates)
    assert problem.has_swaps == offered(problem.swaps) == (model not in ("degroot", "values"))
    assert problem.has_potential == offered(problem.potential)
    assert problem.has_modes == (model == "worst")
    assert problem.is_timed == ("objective" not in MODELS[model])
    assert (problem.hearing is not None) == (model == "degroot")
    for ask in (problem.held_at, problem.threshold):
        assert offered(lambda: ask(first)) == (problem.has_modes and problem.has_updates)  # noqa: B023
    legal = filter(problem.is_feasible, literal.cuts(range(len(problem.removable)), 2))
    values = np.array(list(map(problem.value, legal)))
    assert problem.can_diverge == np.isinf(values).any()
    assert model == "horizon" or values[np.isfinite(values)].max() <= problem.ceiling()
    costs = problem.value_cost, problem.cost_of(first), problem.gains_cost, problem.estimate_cost
    assert min(costs) > 0 and problem.standard_error(first) is None


def test_the_sources_and_conductances_are_those_of_the_value(case):
    model, problem, _ = case
    if model == "terminals":
        assert problem.terminals == (1, 6)
        assert problem.sources.ravel().tolist() == [0, 1, 0, 0, 0, 0, -1, 0]
    if model in ("given", "horizon"):
        np.testing.assert_allclose(problem.initial, X0)
        np.testing.assert_allclose(problem.sources[:, 0], X0 - X0.mean())
    if model != "degroot":
        expected = literal.metropolis(NETWORK) if problem.is_timed else NETWORK.weights
        np.testing.assert_allclose(problem.conductances, expected)


def test_gains_and_estimates_agree_with_the_values(case):
    model, problem, first = case
    planned = problem if problem.has_modes else problem.surrogate
    assert (planned is problem) == (model != "horizon") and problem.sees_all_edges
    legal = np.flatnonzero(problem.extensions(first))
    values = np.array([planned.value([*first, item]) for item in legal])
    tolerance = 1e-9 + problem.estimate_error
    np.testing.assert_allclose(problem.next_values(first)[legal], values, tolerance)
    gains = problem.gains(first)
    np.testing.assert_allclose(gains[legal], values - planned.value(first), atol=1e-9)
    assert np.isneginf(np.delete(gains, legal)).all()
    assert problem.estimate(first) == pytest.approx(problem.value(first), rel=tolerance)
    assert not problem.has_quick_gains or problem.has_swaps


def test_a_table_of_swaps_has_the_value_of_each_legal_swap(case):
    model, problem, _ = case
    if not problem.has_swaps or model in ("worst", "split"):
        pytest.skip("There is no table, or it does not give the value.")
    free = replace(problem.surrogate, budget=4, costs=None, funds=np.inf)
    swaps = free.swaps()
    cut = swaps.independent(range(len(swaps.items)))[:2]
    dropped, table = swaps.swaps(cut)
    for slot, place in np.ndindex(table.shape):
        rest = swaps.items[[*cut[:slot], *cut[slot + 1 :]]].tolist()
        swapped = [*rest, int(swaps.items[place])]
        if free.is_feasible(rest):
            assert dropped[slot] == pytest.approx(free.value(rest), rel=1e-5)
        if table[slot, place] > -np.inf:
            assert free.is_feasible(swapped)
            assert table[slot, place] == pytest.approx(free.value(swapped), rel=1e-5)
        elif place not in cut and free.is_feasible(rest):
            assert free.splits(swapped)


def test_the_guides_are_problems_on_edges_with_updates(case):
    model, problem, first = case
    assert problem.analogue.has_updates and problem.analogue.noun == "edge"
    assert problem.has_exact_form == (model not in ("worst", "horizon", "degroot", "values"))
    if problem.has_exact_form:
        assert problem.form_after(()).value(()) == pytest.approx(problem.value())
    is_left = problem.form_after(first).circuit.conductances > 0
    assert not problem.network.components(is_left).any()
    assert np.all(is_left >= problem.kept(first)) and np.sum(is_left > problem.kept(first)) <= 1
    sampled = problem.analogue.sampled(np.random.default_rng(0), 2)
    assert sampled.sources.shape[1] <= 2
    coarse, edges = sampled.contracted(np.arange(8))
    assert coarse.network.edge_count == len(edges) == 12


def test_time_and_progress(case):
    _, problem, _ = case
    assert (problem.deadline, problem.seconds_left, problem.hints) == (None, np.inf, ())
    assert problem.has_time_to_compile() and not problem.out_of_time()
    late = replace(problem, deadline=0)
    assert late.out_of_time() and not late.has_time_to_compile() and late.seconds_left == 0
