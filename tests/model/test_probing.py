"""Steps with time and memory as a user writes them, and what trying them brings to light."""

import re
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.modelling import Dynamics, Label, Objective
from consensus_sim.testing import check_dynamics, check_objective
from consensus_sim_builtin.dynamics.discrete import Discrete

NETWORK = literal.random_network(3, 6, 3)
X0 = np.random.default_rng(3).random(6)


def pull(x, network, kept):
    i, j = network.edges[kept].T
    return np.bincount(i, x[j] - x[i], len(x)) + np.bincount(j, x[i] - x[j], len(x))


def declared(step, **keywords):
    function = partial(step)
    vars(function).update(keywords)
    return function


def plugin(hook, *arguments, **keywords):
    function = cs.hookimpl(lambda register: register(*arguments, **keywords))
    return SimpleNamespace(**{f"register_{hook}": function})


def by_hand(step, state, cut=(), steps=600):
    total = 0
    for t in range(steps + 1):
        total += 6 * np.var(state.reshape(6, -1)[:, 0])
        state = step(state, NETWORK, NETWORK.without(cut), None, t)
    return total


def momentum(state, network, kept, rng, t, *, gain: float = 0.2):
    now, before = state.T
    push = gain * (0.5, 1.0)[t % 2] * pull(now, network, kept)
    return np.column_stack([now + push + 0.3 * (now - before), now])


def twice(initial, network):
    return np.column_stack([initial, initial])


MOMENTUM = {"variables": 2, "start": twice, "period": 2}


@pytest.mark.parametrize("linear", [False, True])
def test_a_step_with_time_and_memory_is_attacked_optimally(linear):
    mine = plugin("dynamics", "mine", step=momentum, linear=linear, **MOMENTUM)
    result = cs.attack(NETWORK, 1, "exact", dynamics="mine", plugin=mine, initial=X0)
    cuts = [[edge] for edge in range(8) if literal.is_connected(NETWORK, [edge])]
    best = max(by_hand(momentum, twice(X0, None), cut) for cut in cuts)
    assert result.optimal and result.value == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("linear", [False, True])
def test_a_step_keeps_its_initial_values_across_switches(linear):
    def tracking(state, network, kept, rng, initial):
        """Dynamic average consensus. Its second variable settles without ever agreeing."""
        x, w = state.T
        x = 0.5 * x + 0.5 * initial + 0.1 * pull(x + w, network, kept)
        return np.column_stack([x, w - 0.3 * pull(x, network, kept)])

    def step(state, network, kept, rng, t):
        return tracking(state, network, kept, rng, X0)

    options = {"dynamics": declared(tracking, variables=2, linear=linear), "initial": X0}
    expected = by_hand(step, np.column_stack([X0, 0 * X0]), steps=1500)
    assert cs.attack(NETWORK, 0, **options).value == pytest.approx(expected, rel=1e-8)
    switched = cs.simulate(NETWORK, schedule={3: [], 7: []}, **options)
    assert switched.value == pytest.approx(expected, rel=1e-8)


def test_a_run_that_passes_through_agreement_goes_on():
    def echo(state, network, kept, rng):
        return np.column_stack([state[:, 1], 0.5 * state[:, 0]])

    run = cs.simulate(NETWORK, dynamics=declared(echo, variables=2), initial=X0)
    assert run.value == pytest.approx(6 * np.var(X0) / 0.75) and run.settling == 13


def test_a_cut_that_makes_a_step_unstable_diverges():
    def growing(state, network, kept, rng):
        return 1.3 * state + 0.25 * pull(state, network, kept)

    options = {"dynamics": declared(growing, linear=True), "initial": "worst"}
    result = cs.attack("cycle:5", 1, **options)
    gap = 2 - 2 * np.cos(np.array([2, 1]) * np.pi / 5)
    assert [result.baseline_rate, result.rate] == pytest.approx(1.3 - 0.25 * gap)
    assert result.diverges and result.optimal and not result.parts
    run = cs.simulate("cycle:5", result.cut, max_steps=5, **options)
    assert run.diverges and "unstable" in run.notes[0]


def test_an_unstable_step_is_refused_with_an_option_that_would_do():
    mine = plugin("dynamics", "mine", step=momentum, linear=True, **MOMENTUM)
    with pytest.raises(cs.InputError, match="'mine' is unstable") as refusal:
        cs.attack(NETWORK, 1, dynamics="mine:gain=3", plugin=mine)
    advised = re.search(r"gain=[\d.]+\d", str(refusal.value))[0]
    assert not cs.attack(NETWORK, 0, dynamics=f"mine:{advised}", plugin=mine).diverges


def test_a_step_that_never_agrees_is_refused_with_a_remedy_that_works():
    def stubborn(state, network, kept, rng, initial):
        return 0.5 * (state + initial) + 0.1 * pull(state, network, kept)

    options = {"dynamics": declared(stubborn, linear=True), "initial": X0}
    with pytest.raises(cs.InputError, match=r"(?s)never brings.*Pass a --discount"):
        cs.attack(NETWORK, 1, **options)
    assert not cs.attack(NETWORK, 0, discount=0.9, **options).diverges


def test_a_time_that_is_written_as_an_option_gets_a_note():
    def frozen(state, network, kept, rng, *, t=0):
        return blinking(state, network, kept, rng, t)

    assert "option that never changes" in cs.simulate(NETWORK, dynamics=frozen, horizon=2).notes[0]


def test_a_cut_under_a_random_step_is_scored_on_fresh_draws():
    def shaky(state, network, kept, rng):
        return state + 0.3 * rng.random() * pull(state, network, kept)

    seen = []

    def watcher(problem, rng):
        seen.append(problem.value([1]))
        return [1]

    options = {"dynamics": shaky, "horizon": 5, "initial": X0}
    result = cs.attack(NETWORK, 1, watcher, **options)
    assert result.value == pytest.approx(cs.simulate(NETWORK, result.cut, **options).value)
    assert 0 < abs(result.value - seen[0]) < 6 * result.standard_error


def test_an_objective_is_given_the_start_that_it_asks_for():
    def factory(network, initial):
        drops = network.squared_drops(initial)
        return Objective(Label("the severed drop"), lambda cut: drops[list(cut)].sum())

    options = {"objective": "drop", "plugin": plugin("objectives", "drop", factory)}
    result = cs.attack(NETWORK, 1, "exact", initial=X0, allow_disconnect=True, **options)
    assert result.value == pytest.approx(np.max(np.diff(X0[NETWORK.edges]) ** 2))
    assert "one random start" in " ".join(cs.attack(NETWORK, 1, initial="average", **options).notes)


def test_a_subclass_of_plain_averaging_is_not_tuned():
    mine = plugin("dynamics", "mine", type("Mine", (Discrete,), {}))
    with pytest.raises(cs.InputError, match="cannot be tuned"):
        cs.defend(NETWORK, 0, tune=True, dynamics="mine", plugin=mine)


def test_a_subclass_of_plain_averaging_keeps_its_methods_when_nodes_are_lost():
    class Doubled(Discrete):
        def terms(self, discount):
            terms = super().terms(discount)
            return [replace(term, coefficient=2 * term.coefficient) for term in terms]

    options = {"target": "nodes", "initial": X0}
    plain = cs.attack(NETWORK, 1, "exact", **options)
    doubled = cs.attack(NETWORK, 1, "exact", dynamics=Doubled, **options)
    assert plain.lost and doubled.value == pytest.approx(2 * plain.value)


def counting(every):
    def step(state, network, kept, rng, calls=count()):  # noqa: B008
        return state + (0.05, 0.2, 0.1)[next(calls) // every % 3] * pull(state, network, kept)

    return step


def late_draws(state, network, kept, rng, t):
    return state + 0.2 * (rng.random() if t == 15 else 1) * pull(state, network, kept)


def saturating(state, network, kept, rng):
    return state + 0.2 * np.clip(pull(state, network, kept), -50, 50)


def blinking(state, network, kept, rng, t):
    return state + (0.05, 0.2, 0.1)[t % 3] * pull(state, network, kept)


def saturating_for_a_while(state, network, kept, rng, t):
    most = 50 if 21 <= t <= 39 else np.inf
    return state + 0.2 * np.clip(pull(state, network, kept), -most, most)


def bent_by_a_cut(state, network, kept, rng):
    is_bent = kept.sum() == len(kept) - 1 and not kept[1]
    return state + 0.2 * pull(np.tanh(state) if is_bent else state, network, kept)


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (lambda: counting(1), "different answers"),
        (lambda: counting(70), "different answers"),
        (lambda: late_draws, "single random run"),
        (lambda: declared(saturating, linear=True), "not the sum"),
        (lambda: declared(blinking, linear=True, period=2), "period 2"),
        (lambda: declared(saturating_for_a_while, linear=True), "does not repeat"),
        (lambda: declared(bent_by_a_cut, linear=True), "differs from its matrix"),
    ],
)
def test_a_faulty_step_gets_a_note_and_no_proof_and_fails_its_check(make, fault):
    result = cs.attack(NETWORK, 1, "exact", dynamics=make(), initial=X0)
    assert not result.optimal and result.upper_bound is None and fault in " ".join(result.notes)
    assert not cs.defend(NETWORK, 1, 1, "exact", dynamics=make(), initial=X0).optimal
    with pytest.raises(AssertionError):
        check_dynamics(make())


@pytest.mark.parametrize("beta", [0, 0.3])
def test_a_memory_inside_blocks_gets_a_note_once_the_cut_switches(beta):
    class Mine(Dynamics):
        def __init__(self, network):
            super().__init__(network, 0.1 * np.ones(network.edge_count))

        def blocks(self, z, kept, rng, steps):
            before = z
            for _ in count() if steps is None else range(steps + 1):
                yield [z], self.deviations(z, kept).sum(keepdims=True)
                z, before = z - self.mixing_laplacian.times(z, kept) + beta * (z - before), z

    options = {"dynamics": Mine, "initial": X0, "horizon": 9}
    lasting = cs.simulate(NETWORK, **options)
    switched = cs.simulate(NETWORK, schedule={3: [], 5: []}, **options)
    is_lost = switched.value != pytest.approx(lasting.value)
    assert not lasting.notes and ("memory" in " ".join(switched.notes)) == is_lost == bool(beta)
    with pytest.raises(AssertionError, match="memory") if beta else nullcontext():
        check_dynamics(Mine)


def test_a_false_claim_gives_the_stepped_value_and_no_average():
    options = {"dynamics": declared(blinking, linear=True)}
    assert cs.simulate(NETWORK, initial=X0, **options).value == pytest.approx(by_hand(blinking, X0))
    with pytest.raises(cs.InputError, match="declared linear, but its step does not repeat"):
        cs.attack(NETWORK, 1, initial="average", **options)


def test_an_objective_with_hidden_state_gets_a_note_and_no_proof():
    calls = count()

    def drifting(network, kept):
        return network.weights[~kept].sum() + 0.01 * next(calls)

    def factory(network):
        return Objective(Label("drift"), lambda cut: drifting(network, network.without(cut)))

    for options in ({"objective": drifting}, {"objective": "d"}):
        result = cs.attack(
            NETWORK, 1, "exact", plugin=plugin("objectives", "d", factory), **options
        )
        assert not result.optimal and "different answers" in result.notes[0]
    with pytest.raises(AssertionError, match="two values"):
        check_objective(drifting)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"step": lambda self, x, kept, rng: x[:, 0]}, r"step returned the shape \(6,\)"),
        ({"variables": 2, "step": lambda self, x, kept, rng: x[0]}, "step.*variables × nodes"),
        ({"variables": 2, "first_states": lambda self, x: x}, "first_states returned"),
        ({"deviations": lambda self, x, kept: 1.0}, r"deviations returned the shape \(\)"),
        ({"blocks": lambda self, z, *_: iter([([z[:, 0]], np.ones(1))])}, "blocks returned"),
    ],
)
def test_a_subclass_is_told_by_name_of_a_wrong_shape(members, message):
    kind = type("Mine", (Dynamics,), {"step": lambda self, x, kept, rng: x / 2, **members})
    mine = plugin("dynamics", "mine", lambda network: kind(network, network.weights))
    with pytest.raises(cs.RunError, match=f"'mine'.* Mine.{message}"):
        cs.attack(NETWORK, 1, dynamics="mine", plugin=mine)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"step": lambda state, network, kept, rng, time: state}, "only for t and initial"),
        ({"step": lambda state, network, kept, rng, *, t: state}, "put it before the"),
        ({"step": lambda state, network, kept, rng: state[1:]}, "for each of 6 nodes$"),
        ({"step": blinking, "variables": 0}, "variables=0"),
        ({"step": blinking, "period": 1.5}, "period=1.5"),
        ({"step": blinking, "start": 3}, "not a function"),
        ({"step": blinking, "variables": 2, "start": lambda x, network: x}, "its start returned"),
    ],
)
def test_a_wrong_declaration_is_refused(keywords, message):
    with pytest.raises(cs.ConsensusSimError, match=message):
        cs.attack(NETWORK, 1, dynamics="mine", plugin=plugin("dynamics", "mine", **keywords))


def test_a_step_that_wants_several_variables_is_told_to_register_them():
    def momentum(state, network, kept, rng):
        now, before = state.T
        return np.column_stack([now, before])

    with pytest.raises(cs.RunError, match="register variables=N"):
        cs.simulate("ring:6", dynamics=momentum, horizon=3)
