"""The built-in dynamics."""

from collections.abc import Callable

from consensus_sim import hookimpl
from consensus_sim_builtin.dynamics.continuous import Continuous
from consensus_sim_builtin.dynamics.degroot import DeGroot
from consensus_sim_builtin.dynamics.delay import Delay
from consensus_sim_builtin.dynamics.discrete import Discrete
from consensus_sim_builtin.dynamics.gossip import Gossip
from consensus_sim_builtin.dynamics.periodic import Periodic
from consensus_sim_builtin.dynamics.second_order import SecondOrder


@hookimpl
def register_dynamics(register: Callable[..., None]) -> None:
    register("discrete", Discrete)
    register("continuous", Continuous)
    register("degroot", DeGroot)
    register("periodic", Periodic)
    register("gossip", Gossip)
    register("delay", Delay)
    register("second-order", SecondOrder)
