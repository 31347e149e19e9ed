"""The built-in adversaries. docs/adversaries.md says which to choose."""

from collections.abc import Callable
from functools import partial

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
    register = partial(register, reads=())
    both = ("edges", "nodes")
    register("search", search.search, targets=both)
    register("exact", exact.exact, proves=True, targets=both)
    register("greedy", greedy.greedy, targets=both)
    register("iterative", iterative.iterative, aliases=["algorithm2"])
    register("potential", potential.potential)
    register("bottleneck", bottleneck.bottleneck, aliases=["algorithm1"], reads="terminals")
    register("betweenness", betweenness.betweenness, targets=both)
    register("degree", baselines.degree, targets=both)
    register("dissipation", baselines.dissipation, targets=both, reads="initial")
    register("random", baselines.random, targets=both)
    register("none", baselines.none, targets=both)
