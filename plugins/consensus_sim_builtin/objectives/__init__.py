"""The built-in objectives."""

from collections.abc import Callable

from consensus_sim import hookimpl
from consensus_sim_builtin.objectives import consensus, forest, resistance, severed


@hookimpl
def register_objectives(register: Callable[..., None]) -> None:
    register("consensus", consensus.consensus)
    register("severed", severed.severed)
    register("resistance", resistance.resistance)
    register("forest", forest.forest)
