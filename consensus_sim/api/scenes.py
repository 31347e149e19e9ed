"""What an attack leaves, whether it takes edges or nodes."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from consensus_sim.api.policies import Timetable
from consensus_sim.api.results import Simulation, Switch
from consensus_sim.api.runs import limits_of, simulation_under
from consensus_sim.arrays import Floats, Mask
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut, Pair
from consensus_sim.options import Options
from consensus_sim.problem import Problem


@dataclass(frozen=True)
class Scene:
    """An instance without some nodes and edges, both by their indices in it."""

    whole: Instance
    lost: Cut = ()
    edges: Cut = ()

    @classmethod
    def of(cls, instance: Instance, problem: Problem, cut: Cut) -> "Scene":
        return cls(instance, lost=cut) if problem.noun == "node" else cls(instance, edges=cut)

    @cached_property
    def left(self) -> Instance:
        """The instance of the survivors."""
        return self.whole.survivors(self.lost)

    @cached_property
    def cut(self) -> Cut:
        """The cut edges, by their indices among the survivors'."""
        if not self.lost:
            return self.edges
        is_cut = ~self.whole.network.without(self.edges)
        return tuple(np.flatnonzero(is_cut[self._has_both_ends]).tolist())

    @property
    def pairs(self) -> list[Pair]:
        """All edges that are gone."""
        network = self.whole.network
        if not self.lost:
            return network.pairs(self.edges)
        return network.pairs(np.flatnonzero(~(self._has_both_ends & network.without(self.edges))))

    @property
    def names(self) -> list[Hashable]:
        """Of the lost nodes."""
        return [self.whole.network.names[node] for node in self.lost]

    @property
    def is_cut_short(self) -> bool:
        """Whether the value here, or the baseline, is a sum that stopped before its end."""
        return self.left.objective.is_cut_short(self.cut) or self.whole.objective.is_cut_short(())

    def pace(self, among: int = 1) -> tuple[float | None, float | None]:
        """The settling time, with the work for it shared `among` so many scenes, and ρ."""
        process = self.left.process
        return process.settling(self.cut, among), process.rate(self.cut)

    def limits(self) -> dict[str, Any]:
        return limits_of(self.left.process, self.cut, whole=self.whole.process)

    def padded(self, state: Floats) -> Floats:
        """A state of the survivors as one of all nodes, with NaN for the lost."""
        if not self.lost:
            return state
        whole = np.full((len(self._is_alive), *state.shape[1:]), np.nan)
        whole[self._is_alive] = state
        return whole

    def simulation(self, options: Options, states: int) -> Simulation:
        """The run, told in terms of the whole network."""
        run = simulation_under(self.left, options, Timetable({0: self.cut}), states)
        if not self.lost:
            return run
        return replace(
            run,
            network=self.whole.network,
            cut=self.pairs,
            lost=self.names,
            schedule=[Switch(0, self.pairs)],
            states=None if run.states is None else np.array(list(map(self.padded, run.states))),
            baseline_rate=self.whole.process.rate(()),
            **self.limits(),
        )

    @cached_property
    def _is_alive(self) -> Mask:
        return np.isin(np.arange(self.whole.network.node_count), self.lost, invert=True)

    @property
    def _has_both_ends(self) -> Mask:
        return self.whole.network.edges_among(self._is_alive)
