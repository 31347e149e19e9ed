"""Checking an adversary."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from consensus_sim.api.adversary import choose_adversary
from consensus_sim.api.attacks import attack
from consensus_sim.api.networks import load_network
from consensus_sim.errors import InputError
from consensus_sim.hooks.choice import Spec
from consensus_sim.network.graph import Network
from consensus_sim.testing.cases import (
    barbell,
    best_value,
    failing_on,
    problem_of,
    registry_with,
    require,
)

_SETTINGS: list[dict[str, Any]] = [{}, {"objective": "resistance", "terminals": (0, 3)}]


def check_adversary(
    adversary: Spec, plugin: Any = (), settings: Iterable[Mapping[str, Any]] = _SETTINGS
) -> None:
    """Check an adversary, given as a function or by name.

    It must give legal cuts, and the same cut for the same seed: also with protected edges, with
    bridges, at budget 0, past the largest budget and on a tree. A claimed optimum or bound must
    hold. `settings` are the options to try, by default J and a resistance. The adversary may
    refuse all settings but one with an `InputError`.

    >>> check_adversary(lambda problem, rng: problem.top_edges(problem.conductances))
    """
    choose_adversary(adversary, registry_with(plugin))
    refusals = []
    accepted = False
    for setting in settings:
        for place, (case, network, rules) in enumerate(_attack_cases()):
            try:
                options = {"plugin": plugin, **setting, **rules}
                _check_attack(adversary, network, options, f"{case}, with {dict(setting)}")
            except InputError as error:
                require(place == 0, f"On {case} it refuses: {error}")
                refusals.append(error)
                break
            accepted = True
    require(accepted, f"It refuses every setting: {refusals}")


def _attack_cases() -> Iterator[tuple[str, Network, dict[str, Any]]]:
    dense = load_network("complete:7")
    yield "a dense network", dense, {"budget": 3}
    yield "a budget of 0", dense, {"budget": 0}
    yield "protected edges", dense, {"budget": 3, "protect": dense.pairs(range(16))}
    yield "only protected edges", dense, {"budget": 2, "protect": dense.pairs(range(21))}
    yield "tied weights", load_network("ring:9", weights="unit"), {"budget": 2}
    yield "a network with bridges", barbell(), {"budget": 2}
    yield "a budget past what can be cut", barbell(), {"budget": 20}
    yield "a tree", load_network("scale-free:8,links=1"), {"budget": 2}


def _check_attack(adversary: Spec, network: Network, options: dict[str, Any], case: str) -> None:
    with failing_on(case):  # The core checks every cut against the rules.
        first = attack(network, adversary=adversary, seed=5, **options)
        second = attack(network, adversary=adversary, seed=5, **options)
    require(first.cut == second.cut, f"On {case}, one seed gives two cuts. Use only `rng`.")
    if (bound := first.upper_bound) is not None:
        best = best_value(problem_of(network, seed=5, **options))
        holds = best <= bound or math.isclose(best, bound, rel_tol=1e-8)
        require(holds, f"On {case} it claims that no cut exceeds {bound}, but one has {best}")
