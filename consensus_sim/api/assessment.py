"""What an assessment finds."""

import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from consensus_sim.api.result_parts import Benefit, Damage, Exposure, Loss, Split, Tuning
from consensus_sim.api.results import BULKY, AttackResult, Defence, Result
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import Label
from consensus_sim.network.graph import Pair
from consensus_sim.network.labels import labels_of
from consensus_sim.options import Options


@dataclass(frozen=True)
class Finding:
    """One attack or defence of an assessment, with the instance and options that produced it."""

    instance: Instance
    options: Options
    result: AttackResult | Defence


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(Result):
    """What attacks can do to a network, and the remedies. docs/assess.md describes the fields.

    It prints, and shows in a notebook, as `consensus-sim assess` does in the terminal.
    """

    label: Label
    target: str
    initial: str
    """The start that `baseline` and `settling` refer to: "average", or "random" if the dynamics has
    no average start."""
    costs: str | None
    budget: float
    omitted: int = 0
    """The number of nodes outside the largest component, if only that was assessed."""
    may_split: bool = False
    """Whether the attacks of the `curve` were allowed to split the network too."""
    baseline: float
    standard_error: float | None = None
    """The standard error of the `baseline`, where that is an estimate."""
    rate: float | None
    settling: float | None
    worst_settling: float | None
    continuous: bool
    splits: list[Split] = field(default_factory=list)
    curve: list[Exposure]
    critical: list[Loss]
    bridge_edges: list[Pair] = field(repr=False)
    cut_vertices: list[Hashable] = field(repr=False)
    severs: list[int] = field(repr=False, default_factory=list)
    """For each bridge or cut vertex, the number of nodes that its loss severs."""
    chosen_for: str = "average"
    """What `hardening` and `adding` are chosen to lower: worst, average or severed."""
    hardened: list[Any]
    hardening: list[Benefit] = field(repr=False)
    added: list[Pair]
    adding: list[Benefit] = field(repr=False)
    against_splits: Benefit | None = field(repr=False, default=None)
    """What to harden against a split, where the other remedies are against a slowdown."""
    tuning: Tuning | None = field(repr=False, default=None)
    max_length: float | None = None
    on_the_globe: bool = False
    """Whether the nodes have latitudes and longitudes, so that lengths are in km."""
    follows_directions: bool = False
    """Whether the dynamics tells the two directions of a link apart."""
    any_pair: bool = False
    """Whether a new link was allowed between any two nodes."""
    seconds: float
    complete: bool
    """Whether every stage came to its end, without a failure or Ctrl-C."""
    interrupted: bool
    findings: list[Finding] = field(repr=False, metadata=BULKY)
    source: str = field(repr=False, metadata=BULKY, default="")
    """The file or family that the network came from, or "" if it was in memory."""
    options: Options = field(repr=False, metadata=BULKY, default_factory=Options)

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as JSON values, with the `labels` of the nodes that they name."""
        content = super().to_dict()
        attacks: list[Damage | Split] = [*self.splits]
        attacks += [each for point in self.curve for each in (point.average, point.worst) if each]
        remedies = [*self.hardening, *self.adding, *filter(None, [self.against_splits])]
        items = [item for attack in attacks for item in attack.lost or attack.cut]
        items += [item for remedy in remedies for item in remedy.links]
        items += [loss.edge or loss.node for loss in self.critical]
        items += [*self.bridge_edges, *self.cut_vertices]
        named = {str(name) for item in items for name in (item, *_ends(item))}
        labels = labels_of(self.network)
        return content | {"labels": {name: labels[name] for name in labels if name in named}}

    # The views lie in the layers above this one, and are slow to import.

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a result folder, as `--out` does, and return the path of its report."""
        from consensus_sim.saving import save_assessment

        return save_assessment(Path(folder).expanduser(), self)

    def __str__(self) -> str:
        from consensus_sim.report.terminal.overview import assessment_text

        return assessment_text(self)

    def _repr_html_(self) -> str:
        from consensus_sim.report.page.rendering import assessment_html

        return assessment_html(self)


def _ends(item: Any) -> tuple[Any, ...]:
    return item if isinstance(item, tuple) else ()
