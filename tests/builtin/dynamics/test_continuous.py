"""Continuous time, against SciPy's matrix exponential and quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq

import consensus_sim as cs
import literal
from consensus_sim.numerics.evolution import diffusion
from consensus_sim.runtime import sizes

NETWORK = literal.random_network(3, nodes=9)
X0 = np.random.default_rng(0).random(9)
Z = X0 - X0.mean()
SETTINGS = {"dynamics": "continuous", "initial": X0}


def generator(cut=(), network=NETWORK):
    return literal.laplacian(network, network.weights, cut)


def deviation(t, cut=(), z=Z):
    return np.sum((expm(-t * generator(cut)) @ z) ** 2)


def integral(cut, z=Z, network=NETWORK):
    if not literal.is_connected(network, cut):
        return np.inf
    return np.vdot(z, np.linalg.solve(generator(cut, network) + 1 / len(z), z)) / 2


@pytest.fixture(params=["modes", "polynomial", "rational"])
def method(request, monkeypatch):
    if request.param != "modes":
        monkeypatch.setattr(sizes, "DENSE_FLOW_NODES", 0)
        monkeypatch.setattr(diffusion, "_DENSE_COLUMN_SHARE", 0)
    if request.param == "rational":
        monkeypatch.setattr(diffusion, "_POLYNOMIAL_REACH", 0)


def test_states_are_those_of_the_matrix_exponential(method):
    run = cs.simulate(NETWORK, NETWORK.pairs([2]), states=True, **SETTINGS)
    expected = [expm(-t * generator([2])) @ X0 for t in run.times]
    np.testing.assert_allclose(run.states, expected, atol=1e-9)
    assert run.simulated == pytest.approx(integral([2]), rel=1e-8)
    middle = len(run.instants) // 3
    so_far = quad(deviation, 0, run.instants[middle], args=([2],))[0]
    assert run.accumulated[middle] == pytest.approx(so_far, rel=1e-8)
    settling = brentq(lambda t: deviation(t, [2]) - 1e-4 * Z @ Z, 0, 100)
    assert run.settling == pytest.approx(settling, rel=1e-6)
    assert run.limit == pytest.approx(X0.mean())


@pytest.mark.parametrize(
    "timing", [{"horizon": 0.07}, {"discount": 0.02}, {"horizon": 1.5, "discount": 0.3}]
)
@pytest.mark.parametrize("max_steps", [None, 5])
def test_horizon_and_discount_are_in_time(timing, max_steps):
    discount = timing.get("discount", 1)
    result = cs.attack(NETWORK, 2, "greedy", **timing, **SETTINGS)
    cut = NETWORK.indices(result.cut)
    expected = quad(lambda t: discount**t * deviation(t, cut), 0, timing.get("horizon", 30))[0]
    run = cs.simulate(NETWORK, result.cut, max_steps=max_steps, **timing, **SETTINGS)
    assert [result.value, run.value] == pytest.approx([expected] * 2, rel=1e-7)


def test_a_switching_attack_is_integrated_across_its_switches(method):
    run = cs.simulate(
        NETWORK, adversary="dissipation", budget=2, dwell=0.1, horizon=0.8, **SETTINGS
    )
    assert [switch.step for switch in run.schedule] == [k / 10 for k in range(8)]
    z = Z
    total = 0
    for switch in run.schedule:
        cut = NETWORK.indices(switch.cut)
        total += quad(deviation, 0, 0.1, args=(cut, z))[0]
        z = expm(-0.1 * generator(cut)) @ z
    assert run.value == pytest.approx(total, rel=1e-8)
    assert run.deviation[-1] == pytest.approx(z @ z, rel=1e-6)
    assert np.all(np.diff(run.instants) > 0)


def test_a_schedule_has_an_exact_tail():
    run = cs.simulate(NETWORK, schedule={0.25: NETWORK.pairs([2])}, max_steps=3, **SETTINGS)
    later = expm(-0.25 * generator()) @ Z
    assert run.value == pytest.approx(quad(deviation, 0, 0.25)[0] + integral([2], later))


def test_stiff_weights_take_few_samples(method):
    weights = 10.0 ** np.array([6, -5, 5, -4, 0])
    path = cs.EdgeList(range(6), [(k, k + 1) for k in range(5)], weights)
    start = np.array([3.0, 1, 4, 1, 5, 9])
    currents = np.cumsum(start - start.mean())[:-1]
    run = cs.simulate(path, dynamics="continuous", initial=start)
    assert run.simulated == pytest.approx(np.sum(currents**2 / weights) / 2, rel=1e-6)
    assert run.steps < 500


def test_a_split_network_diverges_or_is_discounted(method):
    path = cs.EdgeList(range(4), [(0, 1), (1, 2), (2, 3)], [1, 2, 1])
    options = {"dynamics": "continuous", "initial": [0, 0, 1, 1], "allow_disconnect": True}
    assert cs.simulate(path, [(1, 2)], **options).diverges
    assert cs.simulate(path, [(1, 2)], horizon=2.5, **options).value == pytest.approx(2.5)
    assert cs.simulate(path, [(1, 2)], discount=0.5, **options).value == pytest.approx(
        1 / np.log(2)
    )


def slowest(cut, network=NETWORK):
    return np.linalg.eigvalsh(generator(cut, network))[1]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("start", ["given", "average", "worst"])
def test_every_start_is_proven_at_any_scale(start, scale):
    def value(cut):
        if start == "worst":
            return 1 / (2 * slowest(cut)) if literal.is_connected(NETWORK, cut) else np.inf
        return integral(cut, Z if start == "given" else np.eye(9) - 1 / 9)

    scaled = NETWORK.reweighted(scale * NETWORK.weights, "scaled")
    initial = X0 if start == "given" else start
    result = cs.attack(scaled, 3, "exact", dynamics="continuous", initial=initial)
    assert result.optimal
    assert result.value * scale == pytest.approx(literal.brute_force(value, range(14), 3))
    if start == "worst":
        eigenvalue = scale * slowest(NETWORK.indices(result.cut))
        assert result.rate == pytest.approx(np.exp(-eigenvalue))
        assert result.settling == pytest.approx(np.log(100) / eigenvalue, rel=1e-6)


def test_gains_are_exact_under_the_worst_start():
    problem = literal.problem_of(NETWORK, dynamics="continuous", initial="worst")
    legal = np.flatnonzero(problem.extensions())
    expected = [1 / (2 * slowest([e])) - 1 / (2 * slowest([])) for e in legal]
    np.testing.assert_allclose(problem.gains()[legal], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"dynamics": "discrete", "horizon": 2.5}, "whole number of steps"),
        ({"dynamics": "discrete", "dwell": 0.5, "budget": 1}, "whole number of steps"),
        ({"loss": 0.1}, "single steps"),
        ({"weighting": "max-degree"}, "rates themselves"),
        ({"kernel": [1, 1], "horizon": 1}, "kernel"),
    ],
)
def test_what_has_no_meaning_is_refused(options, complaint):
    with pytest.raises(cs.InputError, match=complaint):
        cs.simulate(NETWORK, **SETTINGS | options)
