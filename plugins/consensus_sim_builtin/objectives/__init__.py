"""The built-in objectives."""

from collections.abc import Callable

from consensus_sim import hookimpl
from consensus_sim_builtin.objectives import consensus, forest, resistance, severed
from consensus_sim_builtin.objectives.friedkin_johnsen import friedkin_johnsen


@hookimpl
def register_objectives(register: Callable[..., None]) -> None:
    register("consensus", consensus.consensus)
    register("severed", severed.severed)
    register("friedkin-johnsen", friedkin_johnsen)
    register("resistance", resistance.resistance)
    register("forest", forest.forest)
