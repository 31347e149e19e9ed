"""The links that a defence adds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.api.posing import pose
from consensus_sim.arrays import Ints
from consensus_sim.design.candidates import Candidates
from consensus_sim.design.designer import Designer
from consensus_sim.design.plain import Links
from consensus_sim.errors import InputError
from consensus_sim.files.cut_files import read_pairs
from consensus_sim.model.instance import Instance
from consensus_sim.network.editing import with_links
from consensus_sim.network.graph import Network
from consensus_sim.options import Options
from consensus_sim.problem import Attack, Problem
from consensus_sim.progress import Progress
from consensus_sim.remarks import remark
from consensus_sim.streams import Stream

OUTSIDE_CANDIDATES = "Left out the candidates with an end outside the largest component"
_PROOF_WORK = 1.2e11
"""The nanoseconds, by estimate, that going through all designs may take without a time limit."""
_PROOF_WORK_A_SECOND = 5e8
"""Under a time limit, it may take half of the time."""
_COST_OF_HARDENING = 3
"""Each edge to harden adds about so many times the cost of a design without any."""


@dataclass
class DesignSpace:
    """Makes the instance and the problem of each design, under one deadline."""

    instance: Instance
    options: Options
    deadline: float | None
    progress: Progress | None

    @cached_property
    def candidates(self) -> Candidates:
        network = self.instance.network
        weight = _weight(network, self.options)
        return Candidates(network, weight, _pairs(self.instance, self.options))

    def problem_with(self, links: Links) -> Problem:
        instance = instance_with(self.instance, self.options, links)
        problem = pose(instance, self.options, self.progress)
        return replace(problem, deadline=self.deadline)

    def designer(self, ask: Callable[[Problem], Attack], patience: float | None) -> Designer:
        rng = Stream.DESIGN.rng(self.options.seed)
        return Designer(self.problem_with, ask, self.candidates, rng, patience)

    def can_exhaust(self, designer: Designer, harden: int) -> bool:
        count = self.candidates.design_count(self.options.add or 0)
        seconds = self.options.time_limit
        work = _PROOF_WORK if seconds is None else seconds * _PROOF_WORK_A_SECOND
        return count <= work / designer.design_cost / (1 + _COST_OF_HARDENING * harden)


def instance_with(instance: Instance, options: Options, links: Links) -> Instance:
    network = instance.network
    return instance.rewired(with_links(network, links, _weight(network, options)))


def _weight(network: Network, options: Options) -> float:
    if options.link_weight:
        return options.link_weight
    return float(np.median(network.weights)) if network.edge_count else 1.0


def _pairs(instance: Instance, options: Options) -> Ints | None:
    given: Any = options.candidates
    network = instance.network
    if given is None:
        return None
    if isinstance(given, str | PathLike):
        path = Path(given).expanduser()
        given = read_pairs(path, network, instance.model.registry, options.encoding)
    omitted = set(map(str, network.omitted))
    try:
        listed = [(one, other) for one, other in given]
        inside = [pair for pair in listed if omitted.isdisjoint(map(str, pair))]
        ends = [(network.node_index(one), network.node_index(other)) for one, other in inside]
    except InputError as error:
        raise InputError(f"The candidates do not fit. {error}") from None
    except (TypeError, ValueError):
        raise InputError(
            f"candidates cannot be {given!r:.60}: it should be a file, or a list of pairs of names."
        ) from None
    if outside := len(listed) - len(inside):
        remark(f"{OUTSIDE_CANDIDATES}: {outside:,} of {len(listed):,}.")
    return np.array(ends, np.intp).reshape(-1, 2)
