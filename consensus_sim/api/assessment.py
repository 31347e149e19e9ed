"""What an assessment finds."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from consensus_sim.api.inspection import Loss
from consensus_sim.api.results import BULKY, AttackResult, Defence, Result
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import Label
from consensus_sim.network.graph import Pair
from consensus_sim.options import Options


@dataclass(frozen=True)
class Finding:
    """One of the results that an assessment is made of, with what it came from."""

    instance: Instance
    options: Options
    result: AttackResult | Defence


@dataclass(frozen=True)
class Damage:
    """The strongest attack found from one kind of start."""

    ratio: float
    cut: list[Pair]
    optimal: bool
    value: float
    settling: float | None
    lost: list[Hashable]
    standard_error: float | None = None
    """Of `value`, where it is an estimate."""
    cut_short: bool = False


@dataclass(frozen=True)
class Exposure:
    """What one budget can do. `worst` is None for a model that has no worst start."""

    budget: float
    average: Damage
    worst: Damage | None


@dataclass(frozen=True)
class Benefit:
    """Some links to harden or to add, and the ratio to today's baseline that is then left."""

    links: list[Any]
    attacked: float
    """Under the worst attack of the whole budget."""
    optimal: bool
    """Whether it is proven that no other links do better."""
    unattacked: float = 1.0
    standard_error: float | None = None
    """Of the value under attack, where that is an estimate."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(Result):
    """All but `rate`, `worst_settling` and the curve's `worst` are for the average start."""

    label: Label
    target: str
    initial: str
    """The average, or random where one start stands in for it."""
    costs: str | None
    budget: float
    baseline: float
    standard_error: float | None = None
    """Of the `baseline`, where it is an estimate."""
    rate: float | None
    settling: float | None
    worst_settling: float | None
    continuous: bool
    curve: list[Exposure]
    critical: list[Loss]
    bridge_edges: list[Pair] = field(repr=False)
    cut_vertices: list[Hashable] = field(repr=False)
    hardened: list[Any]
    hardening: list[Benefit] = field(repr=False)
    """The best one, two and three links to harden."""
    added: list[Pair]
    adding: list[Benefit] = field(repr=False)
    """The one, two and three new links that speed agreement most."""
    seconds: float
    complete: bool
    """Whether every stage came to its end, without a failure or Ctrl-C."""
    interrupted: bool
    findings: list[Finding] = field(repr=False, metadata=BULKY)
