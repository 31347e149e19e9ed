"""The built-in dynamics."""

from collections.abc import Callable

from consensus_sim import hookimpl
from consensus_sim_builtin.dynamics.discrete import Discrete


@hookimpl
def register_dynamics(register: Callable[..., None]) -> None:
    register("discrete", Discrete)
