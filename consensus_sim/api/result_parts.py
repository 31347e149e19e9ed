"""The parts that results are made of. A saved record is read back into the same types.

The annotations allow for JSON, which has null for an infinite figure and a list for a pair of
names. A field that an earlier release did not write needs a default.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, SkipValidation

from consensus_sim.network.graph import Network, Pair

Unbounded: TypeAlias = Annotated[float, BeforeValidator(lambda x: math.inf if x is None else x)]
Time: TypeAlias = int | float
"""A number of steps, or a real time."""
Pairs: TypeAlias = SkipValidation[list[Pair]]
Names: TypeAlias = SkipValidation[list[Hashable]]
Items: TypeAlias = SkipValidation[list[Any]]
"""Edges as pairs of names, or nodes as names."""
Weights: TypeAlias = SkipValidation[list[tuple[Hashable, Hashable, float]]]
"""For each link, the names of its ends and its weight."""


@dataclass(frozen=True)
class NetworkSummary:
    """A network's name and size, the source of its weights, and the notes on reading it."""

    name: str
    nodes: int
    edges: int
    weights: str | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, network: Network) -> "NetworkSummary":
        counts = network.node_count, network.edge_count
        return cls(network.label, *counts, network.weight_source, network.notes)


@dataclass(frozen=True)
class Switch:
    """One entry of a schedule: the `cut` holds from the time `step` on."""

    step: Time
    cut: Pairs


@dataclass(frozen=True)
class Part:
    """One of the pieces that a cut leaves: its size, its first few nodes, and where it settles."""

    size: int
    nodes: Names
    mean: float | None


@dataclass(frozen=True)
class Hardening:
    """The best use of at most `harden` edges or nodes, and the worst attack that it leaves."""

    harden: int
    hardened: Items
    value: Unbounded
    cut: Pairs
    optimal: bool
    settling: Time | None = None
    rate: float | None = None
    lost: Names = field(default_factory=list)
    standard_error: float | None = None


@dataclass(frozen=True)
class Addition:
    """The best use of at most `add` new links, and the value of the worst attack that it leaves."""

    add: int
    added: Pairs
    value: Unbounded


@dataclass(frozen=True)
class Loss:
    """The value if one `edge` or `node` alone is lost, and its ratio to the baseline."""

    edge: SkipValidation[Pair | None]
    value: Unbounded
    ratio: Unbounded
    settling: Time | None = None
    rate: float | None = None
    node: SkipValidation[Hashable] = None
    standard_error: float | None = None
    """The standard error of `value`, where that is an estimate."""
    cut_short: bool = False


@dataclass(frozen=True)
class Damage:
    """The strongest attack found from one kind of start."""

    ratio: Unbounded
    cut: Pairs
    optimal: bool
    value: Unbounded
    settling: Time | None
    lost: Names
    standard_error: float | None = None
    """The standard error of `value`, where that is an estimate."""
    cut_short: bool = False


@dataclass(frozen=True)
class Exposure:
    """The strongest attacks within one budget. `worst` is None if the model has no worst start."""

    budget: int | float
    average: Damage
    worst: Damage | None


@dataclass(frozen=True)
class Benefit:
    """Some links to harden or to add, and what the strongest attack can do after that."""

    links: Items
    attacked: Unbounded
    """The value from the average start under attack, divided by today's value without an attack."""
    optimal: bool
    """Whether it is proven that no other links do better."""
    unattacked: Unbounded = 1.0
    standard_error: float | None = None
    """The standard error of the value under attack, where that is an estimate."""
    worst_settling: Time | None = None
    intact_settling: Time | None = None
    """The steps to agreement from the worst start, under attack and without."""
    severed: int | None = None
    """The most nodes that an attack can then sever."""
    lengths: list[float | None] | None = None
    """The length of each new link in km, if the nodes have places on the globe."""


@dataclass(frozen=True)
class Tuning(Benefit):
    """New weights for the links that exist. It has no `links` to harden or to add."""

    tuned: Weights = field(default_factory=list)


@dataclass(frozen=True)
class Split:
    """The attack of one budget that severs the most nodes."""

    budget: int | float
    cut: Pairs
    lost: Names
    severed: int
    optimal: bool


def from_json(names: Any) -> Any:
    """Turn lists back into tuples, since JSON stores a node name such as (0, 1) as a list."""
    return tuple(map(from_json, names)) if isinstance(names, list) else names
