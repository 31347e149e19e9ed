from itertools import count

import numpy as np
import pytest

import consensus_sim as cs
from consensus_sim.modelling import Term
from consensus_sim.testing import check_dynamics, check_objective
from consensus_sim_builtin.dynamics.discrete import Discrete

CHECKS = {"objective": check_objective, "dynamics": check_dynamics}


def diffusion(state, network, kept, rng):
    return state + 0.1 * (network.adjacency(kept * 1.0) @ state - network.strengths(kept) * state)


@pytest.mark.parametrize(
    "offer", [each for each in cs.list_plugins() if each.kind in CHECKS], ids=lambda each: each.name
)
def test_the_built_in_models_conform(offer):
    CHECKS[offer.kind](offer.name)


@pytest.mark.parametrize(
    ("value", "complaint"),
    [
        (lambda network, kept: network.weights.sum(), "No cut changes"),
        (lambda network, kept, calls=count(): next(calls), "two values"),  # noqa: B008
        (lambda network, kept: "many", "not a number"),
    ],
)
def test_a_faulty_objective_is_caught(value, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_objective(value)


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        (lambda x, network, kept, rng: diffusion(x, network, kept | True, rng), "along a cut edge"),
        (lambda x, network, kept, rng: x * np.random.default_rng().random(), "two runs"),
        (lambda x, network, kept, rng: None, "returned None"),
    ],
)
def test_a_faulty_dynamics_is_caught(step, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_dynamics(step)


def test_terms_that_differ_from_the_steps_are_caught(monkeypatch):
    monkeypatch.setattr(Discrete, "terms", lambda self, discount: [Term(1, 1 - discount, 1)])
    with pytest.raises(AssertionError, match="Its terms give"):
        check_dynamics("discrete")
