"""What an assessment finds."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from consensus_sim.api.result_parts import Benefit, Exposure, Loss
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
