"""What an attack takes: how it is named, priced and removed, and how its gains are found."""

from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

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
    """The items that an attack takes. Each run has its own, so that runs share no caches."""

    reads: ClassVar[tuple[str, ...]] = ("budget", "target", "costs", "protect", "allow_disconnect")
    """The options that the rules for this target come from."""

    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance = instance
        self.options = options

    @cached_property
    def planning(self) -> Self:
        """The target on the instance that adversaries are shown."""
        instance = self.instance.planning
        return self if instance is self.instance else type(self)(instance, self.options)

    def keys(self, network: Network) -> Ints:
        """Return ascending ids for the items, which stay the same when links are added."""
        return keys_by_ends(network, self.ends(network))

    @property
    @abstractmethod
    def objective(self) -> Objective:
        """The objective, as a function of a cut of these items."""

    @abstractmethod
    def removable(self) -> Mask:
        """Return a mask of the items that are not protected."""

    @abstractmethod
    def costs(self, name: str) -> Floats:
        """Return each item's cost, from the column or attribute `name`."""

    @abstractmethod
    def splitters(self) -> Cut:
        """Return the items whose loss alone disconnects nodes that must stay connected."""

    @abstractmethod
    def severed_alone(self) -> Ints:
        """Return, for each item, the number of nodes that its loss alone severs."""

    @abstractmethod
    def aftermath(self, cut: Cut) -> Aftermath: ...

    @abstractmethod
    def on_edges(self, problem: "Problem") -> "Problem":
        """Return `problem` as an attack on edges: on any edge that a removable item would take."""

    @abstractmethod
    def gains(self, problem: "Problem", objective: Objective) -> GainMethod:
        """Return the best method of finding gains that the objective allows."""

    @abstractmethod
    def gradient(self, problem: "Problem", objective: Objective, cut: Cut) -> Floats | None:
        """Return a score that ranks the items by their likely gain after `cut`, or None."""

    def redundancies(self, problem: "Problem", cut: Cut) -> Floats | None:
        """Return a score for each item that is small where its detours are weak, or None."""
        return None

    @abstractmethod
    def has_swaps(self, problem: "Problem") -> bool: ...

    @abstractmethod
    def swaps(self, problem: "Problem", shortlist: Iterable[int]) -> Swaps: ...

    @abstractmethod
    def cover(self, problem: "Problem", edges: Iterable[int], rng: np.random.Generator) -> Cut:
        """Return a legal cut that removes as much of these edges as it can."""


def keys_by_ends(network: Network, ends: Ints) -> Ints:
    return np.asarray(ends @ network.node_count ** np.arange(ends.shape[1])[::-1])
