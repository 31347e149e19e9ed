import numpy as np
import pytest

import literal
from consensus_sim.modelling import Circuit, Quadratic
from consensus_sim.searching import Start
from consensus_sim_builtin.adversaries.local_search.compiled_swaps import CompiledSwaps
from consensus_sim_builtin.adversaries.local_search.table_swaps import TableSwaps

# With one term, the compiled climb approximates nothing.
SETTINGS = [
    {"objective": "resistance"},
    {"objective": "resistance", "terminals": (0, 29)},
    {"objective": "forest"},
    {"objective": "forest", "allow_disconnect": True},
]


def climbers(problem, patience=20):
    updates = problem.updates()
    pool = np.arange(len(updates.edges))
    compiled = CompiledSwaps(problem, updates, pool, patience, np.random.default_rng(0))
    return updates, TableSwaps(problem, updates), compiled


@pytest.mark.parametrize(
    "options", SETTINGS, ids=lambda options: "+".join(map(str, options.values()))
)
@pytest.mark.parametrize("budget", [1, 6, 70])
def test_both_climbers_end_where_no_swap_helps(options, budget):
    problem = literal.problem_of(literal.random_network(0, 30, 14 + budget), budget, **options)
    updates = problem.updates()
    rng = np.random.default_rng(0)
    for size in (0, budget // 2, budget, budget + 3):
        start = updates.independent(rng.permutation(len(updates.edges)).tolist())[:size]
        for climber in climbers(problem)[1:]:
            end = climber.climb(Start(start[:1], start[1:]))
            cut = updates.edges[end.places].tolist()
            assert problem.is_feasible(cut)
            assert end.gain == pytest.approx(problem.value(cut) - problem.value(), rel=1e-6)
            table = updates.swaps(end.places)[1][: None if len(cut) < budget else -1]
            assert table.max() <= problem.value(cut) * (1 + 1e-6)


def test_the_second_term_is_nearly_right():
    problem = literal.problem_of("geometric:60", 6, initial="split")
    updates, _, compiled = climbers(problem)
    end = compiled.climb(Start([], []))
    exact = problem.value(updates.edges[end.places]) - problem.value()
    first = updates.objective.circuit.terms[0]
    circuit = Circuit(problem.network, problem.conductances, [first])
    alone = Quadratic(circuit, problem.sources)
    first_term_alone = alone.value(tuple(sorted(updates.edges[end.places]))) - alone.value(())
    assert abs(end.gain - exact) < abs(first_term_alone - exact)


def test_the_tabu_search_gets_past_local_optima():
    problem = literal.problem_of(literal.random_network(0, 30, 20), 7, objective="resistance")
    updates, table, compiled = climbers(problem)
    rng = np.random.default_rng(0)
    starts = [
        updates.independent(rng.permutation(len(updates.edges)).tolist())[:7] for _ in range(30)
    ]
    climbed = np.array([table.climb(Start([], start)).gain for start in starts])
    searched = np.array([compiled.climb(Start([], start)).gain for start in starts])
    assert (searched >= climbed * (1 - 1e-9)).all()
    assert searched.mean() > 1.1 * climbed.mean()


@pytest.mark.parametrize("patience", [0, 1])
def test_only_a_tabu_search_takes_detours_and_they_lead_to_stronger_cuts(patience):
    problem = literal.problem_of(literal.random_network(0, 60, 50), 20, objective="resistance")
    updates, _, compiled = climbers(problem, patience)
    rng = np.random.default_rng(0)
    improved = 0
    for _ in range(10):
        start = updates.independent(rng.permutation(len(updates.edges)).tolist())[:20]
        direct = compiled.climb(Start([], start))
        ends = [compiled.climb(Start(start[:1], start[1:])) for _ in range(10)]
        assert all(problem.is_feasible(updates.edges[end.places].tolist()) for end in ends)
        improved += max(end.gain for end in ends) > 1.001 * direct.gain
    assert improved >= 5 if patience else improved == 0
