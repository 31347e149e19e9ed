"""The built-in dynamics."""

from collections.abc import Callable

from consensus_sim import hookimpl
from consensus_sim_builtin.dynamics.continuous import Continuous
from consensus_sim_builtin.dynamics.degroot import DeGroot
from consensus_sim_builtin.dynamics.discrete import Discrete


@hookimpl
def register_dynamics(register: Callable[..., None]) -> None:
    register("discrete", Discrete)
    register("continuous", Continuous)
    register("degroot", DeGroot)
