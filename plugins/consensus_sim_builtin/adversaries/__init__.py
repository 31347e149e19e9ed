"""The built-in adversaries. docs/adversaries.md says which to choose."""

from collections.abc import Callable

from consensus_sim import hookimpl
from consensus_sim_builtin.adversaries import (
    baselines,
    betweenness,
    bottleneck,
    exact,
    greedy,
    iterative,
    potential,
    search,
)


@hookimpl
def register_adversaries(register: Callable[..., None]) -> None:
    register("search", search.search)
    register("exact", exact.exact, proves=True)
    register("greedy", greedy.greedy)
    register("iterative", iterative.iterative, aliases=["algorithm2"])
    register("potential", potential.potential)
    register("bottleneck", bottleneck.bottleneck, aliases=["algorithm1"])
    register("betweenness", betweenness.betweenness)
    register("dissipation", baselines.dissipation)
    register("random", baselines.random)
    register("none", baselines.none)
