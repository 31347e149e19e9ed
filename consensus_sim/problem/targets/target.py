"""What an attack takes: how it is named, priced and removed, and how its gains are found."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import Objective
from consensus_sim.model.rules.removal import Removal
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.updates.swaps import Swaps
from consensus_sim.options import Options
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.problem.gains.method import GainMethod

if TYPE_CHECKING:
    from consensus_sim.problem.face import Problem


class Target(Removal):
    """One is made for each run, so that no run is timed on another's work."""

    reads: ClassVar[tuple[str, ...]] = ("budget", "target", "costs", "protect", "allow_disconnect")
    """The options that the rules for this target come from."""

    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance = instance
        self.options = options

    def keys(self, network: Network) -> Ints:
        """An ascending number for each item, which it keeps when links are added to the network."""
        return keys_by_ends(network, self.ends(network))

    @property
    @abstractmethod
    def objective(self) -> Objective:
        """The worth of a cut of these items."""

    @abstractmethod
    def removable(self) -> Mask:
        """True for each item that is not protected."""

    @abstractmethod
    def costs(self, name: str) -> Floats:
        """Each item's cost, from the column or attribute of this name."""

    @abstractmethod
    def splitters(self) -> Cut:
        """The items whose loss, each alone, parts what must stay joined."""

    @abstractmethod
    def severed_alone(self) -> Ints:
        """Return, for each item, the number of nodes that its loss alone severs."""

    @abstractmethod
    def aftermath(self, cut: Cut) -> Aftermath: ...

    @abstractmethod
    def on_edges(self, problem: "Problem") -> "Problem":
        """The same model, for an adversary that may cut the edges of the removable items."""

    @abstractmethod
    def gains(self, problem: "Problem", objective: Objective) -> GainMethod:
        """The best way that the problem's objective offers."""

    @abstractmethod
    def gradient(self, problem: "Problem", objective: Objective, cut: Cut) -> Floats | None:
        """What orders the items by promise after a cut; None if nothing does."""

    def redundancies(self, problem: "Problem", cut: Cut) -> Floats | None:
        """For each item, a figure that is small if there is hardly a way round it."""
        return None

    @abstractmethod
    def has_swaps(self, problem: "Problem") -> bool: ...

    @abstractmethod
    def swaps(self, problem: "Problem", shortlist: Iterable[int]) -> Swaps: ...

    @abstractmethod
    def cover(self, problem: "Problem", edges: Iterable[int], rng: np.random.Generator) -> Cut:
        """A legal cut that takes as much of these edges as it can."""


def keys_by_ends(network: Network, ends: Ints) -> Ints:
    return np.asarray(ends @ network.node_count ** np.arange(ends.shape[1])[::-1])
