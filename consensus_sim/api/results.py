"""What the functions return. `to_dict` gives the strict JSON that `--json` prints."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from html import escape
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from consensus_sim.api.result_parts import (
    Addition,
    Hardening,
    NetworkSummary,
    Part,
    Switch,
    Weights,
)
from consensus_sim.arrays import Floats, Ints
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.objective import UNLABELLED, Label
from consensus_sim.network.graph import Network, Pair

BULKY = {"json": False}
_SHOWN_ITEMS = 30
"""A table's cell shows at most this many items of a list."""

Limit: TypeAlias = float | list[float] | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    network: Network = field(repr=False, metadata=BULKY)
    notes: tuple[str, ...] = ()
    """Notes on what was changed in reading the network, followed by notes on the result."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(dict.fromkeys((*self.network.notes, *self.notes))))

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as JSON values. An infinite one is None."""
        names = [each.name for each in fields(self) if each.metadata.get("json", True)]
        return {name: to_json(getattr(self, name)) for name in [*names[1:], "notes"]}

    def with_network(self) -> dict[str, Any]:
        """Return `to_dict` with a summary of the network as its first key."""
        return {"network": to_json(NetworkSummary.of(self.network)), **self.to_dict()}

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th style="text-align:left">{key}</th>'
            f'<td style="text-align:left">{escape(cell_text(value))}</td></tr>'
            for key, value in self.to_dict().items()
            if value not in (None, [], {})
        )
        return f"<table><caption>{escape(self.network.label)}</caption>{''.join(rows)}</table>"


@dataclass(frozen=True, eq=False, kw_only=True)
class CutResult(Result):
    """A cut and its value."""

    value: float
    diverges: bool = field(init=False)
    cut: list[Pair]
    lost: list[Hashable] = field(default_factory=list)
    """The nodes that were taken. Their edges are the `cut`."""
    spent: float | None = None
    """What the attack cost, if there are costs."""
    settling: float | None = None
    """The time until the distance from agreement is 1% of what it was at the start, if known."""
    rate: float | None = None
    """From the worst start: ρ, the factor by which the distance from agreement shrinks per step, or
    per unit of continuous time."""
    baseline_rate: float | None = None
    limit: Limit = None
    """What the nodes agree on under the cut, if that is known; a list for several start vectors."""
    baseline_limit: Limit = None
    limit_shift: Limit = None
    """How far the cut moved the `limit`, in models where a cut can move it."""
    continuous: bool = False
    """Whether times are real numbers, and not steps."""
    cut_short: bool = False
    """Whether the value, or its baseline, is a sum that stopped before its end, and is too low."""

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "diverges", math.isinf(self.value))

    def marked_network(self) -> Network:
        """Return the network with the result's marks, other than the cut, as attributes."""
        return _with_marked_nodes(self.network, "lost", self.lost)

    def to_graph(
        self, backend: str = "networkx", plugin: Iterable[Any] = (), *, directed: bool = False
    ) -> Any:
        """Return the network as a backend's graph, whose edge attribute `cut` marks the cut.

        If `directed`, it has the source's arcs. Otherwise a directed source's edges have the
        attributes `forward` and `backward`: the weights from the earlier node, and back to it.
        """
        network = self.marked_network()
        marks = dict(network.marks)
        if network.directed and not directed:
            marks["forward"], marks["backward"] = network.arc_weights.T
        library = Registry(plugin).get("backend", backend).function()
        shown = replace(network, directed=directed, marks=marks)
        return library.write(shown, network.indices(self.cut))

    def to_networkx(self, *, directed: bool = False) -> Any:
        return self.to_graph("networkx", directed=directed)

    def to_igraph(self, *, directed: bool = False) -> Any:
        return self.to_graph("igraph", directed=directed)


@dataclass(frozen=True)
class Step:
    """One time step: x(t), ‖x(t) − mean‖², J so far, and the cut that acts on x(t)."""

    t: float
    state: Floats
    deviation: float
    total: float
    cut: list[Pair]


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(CutResult):
    """A stepped run. `value` is J, which is `simulated` + `tail`; `cut` is the first cut."""

    simulated: float
    tail: float
    left_out: float
    """For an endless switching attack: what the rest would add if the last cut stayed."""
    steps: int
    standard_error: float | None = None
    """The standard error of `value`, where that is an estimate."""
    schedule: list[Switch] = field(repr=False)
    parts: list[Part]
    deviation: Floats = field(repr=False, metadata=BULKY)
    """‖x(t) − mean‖² for each of the `instants`."""
    instants: Floats = field(repr=False, metadata=BULKY, default_factory=lambda: np.empty(0))
    """The times t = 0, ..., `steps`; in continuous time, the times at which the run was sampled."""
    band: Floats | None = field(repr=False, metadata=BULKY, default=None)
    """For random runs: the 5th and the 95th percentile of their deviations, as instants × 2."""
    accumulated: Floats = field(repr=False, metadata=BULKY)
    """J up to each t, with the discount and the kernel."""
    times: Ints | Floats | None = field(repr=False, metadata=BULKY)
    states: Floats | None = field(repr=False, metadata=BULKY)
    """On request, x(t) for each of `times`. Random runs stand side by side, as columns."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AttackResult(CutResult):
    """An adversary's cut. `ratio` is `value` over `baseline`, the value without a cut."""

    adversary: str
    options: Mapping[str, Any]
    objective: str
    label: Label = UNLABELLED
    budget: float
    baseline: float
    baseline_settling: float | None = None
    ratio: float
    optimal: bool
    upper_bound: float | None
    standard_error: float | None
    """The standard error of `value`, where that is an estimate."""
    iterations: int | None
    seconds: float
    interrupted: bool
    parts: list[Part]
    schedule: list[Switch] = field(repr=False)
    simulation: Simulation | None = field(repr=False, metadata=BULKY)


@dataclass(frozen=True, eq=False, kw_only=True)
class Defence(CutResult):
    """What to harden and to add. `cut` is the worst attack left, on the `network` with its links.

    `curve` runs over 0, ..., `harden`, with the links added. Without hardening, `link_curve` runs
    over 0, ..., `add`. `baseline` and `undefended` are those of the network as it was.
    """

    hardened: list[Any]
    """Pairs of names, or the names of nodes."""
    added: list[Pair] = field(default_factory=list)
    add: int = 0
    link_curve: list[Addition] = field(default_factory=list, repr=False)
    first_attack: Hardening | None = field(default=None, repr=False)
    """With `add`: the worst attack on the network as it was."""
    tuned: Weights = field(default_factory=list, repr=False)
    lower_bound: float | None = None
    intact_settling: float | None = None
    """With `tune`: each link's weight, a value that no weights can beat, and the steps to
    agreement with those weights when nothing is cut."""
    target: str = "edges"
    adversary: str
    options: Mapping[str, Any]
    objective: str
    label: Label = UNLABELLED
    budget: float
    harden: int
    baseline: float
    baseline_settling: float | None = None
    undefended: float
    standard_error: float | None = None
    optimal: bool
    curve: list[Hardening] = field(repr=False)
    attacks: int
    """How often the adversary was asked."""
    seconds: float
    interrupted: bool

    def with_network(self) -> dict[str, Any]:
        """Return `to_dict` with a summary of the network as it was before links were added."""
        content = super().with_network()
        content["network"]["edges"] -= len(self.added)
        return content

    def marked_network(self) -> Network:
        network = super().marked_network()
        if self.target == "nodes":
            return _with_marked_nodes(network, "hardened", self.hardened)
        is_hardened = ~network.without(network.indices(self.hardened))
        return replace(network, marks={**network.marks, "hardened": is_hardened})


def _with_marked_nodes(network: Network, mark: str, names: list[Hashable]) -> Network:
    if not names:
        return network
    marked = set(map(network.node_index, names))
    values = [node in marked for node in range(network.node_count)]
    return replace(network, attributes={**network.attributes, mark: values})


def ratio_of(value: float, baseline: float) -> float:
    """Return `value` divided by `baseline`, or 1 if both are zero or both are infinite.

    Over a negative baseline it is 1 plus the relative rise, so that more is still worse.

    >>> ratio_of(3, 2), ratio_of(-1, -2)
    (1.5, 1.5)
    """
    if value == baseline:
        return 1.0
    if baseline == 0:
        return math.inf if value > 0 else 0.0
    return value / baseline if baseline > 0 else 1 + (value - baseline) / -baseline


def to_json(value: Any) -> Any:
    """Return a value as strict JSON: infinity becomes None, and an unknown type becomes text."""
    if value is None or isinstance(value, str) or type(value) in (bool, int):
        return value
    if isinstance(value, list | tuple):
        return [to_json(each) for each in value]
    if value is ...:
        return None
    if isinstance(value, np.generic):
        return to_json(value.item())
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, float | Real):  # The test for float is much the quicker.
        return float(value) if math.isfinite(value) else None
    if is_dataclass(value):
        return {each.name: to_json(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): to_json(each) for key, each in value.items()}
    return str(value)


def cell_text(value: Any) -> str:
    """Return a JSON value of a result as the text of a table's cell."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {cell_text(each)}" for key, each in value.items())
    if not isinstance(value, list):
        return f"{value:.6g}" if isinstance(value, float) else str(value)
    shown = map(_item_text, value[:_SHOWN_ITEMS])
    return "; ".join(shown) + ("; ..." if len(value) > _SHOWN_ITEMS else "")


def _item_text(item: Any) -> str:
    """Return one item of a list as text. An item that is itself a list is a pair of names."""
    return "–".join(map(str, item)) if isinstance(item, list) else cell_text(item)
