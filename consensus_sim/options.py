"""Every option, defined once: a field here is a flag, a scenario key and a Python keyword.

This module imports nothing heavy, so that `--help` answers at once.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral
from os import PathLike
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le, Lt

from consensus_sim.errors import InputError, did_you_mean
from consensus_sim.validation import checked

DEFAULT_ADVERSARY = "search"
PROVING_ADVERSARY = "exact"
ASSESSED_BUDGET = 3
NOT_ASSESSED = ("dwell", "add", "tune")
"""The options that an assessment chooses for itself."""
OF_NEW_LINKS = ("link_weight", "candidates", "max_length")
SPECTRAL_STARTS = ("slowest", "average", "worst")
"""The starts that come from the modes of the dynamics."""
STARTS = ("alternating", "split", "random", "dipole", *SPECTRAL_STARTS)
MAX_STEPS = 10_000_000
MAX_LINKS = 10_000
MAX_DEFENDED_LINKS = 200
"""The limit is lower against an attacker, since each new link then takes several attacks."""
MAX_SAMPLES = 1_000_000
DEFAULT_SAMPLES = 100
_HIGHEST_DISCOUNT = 1 - 1e-10
"""For a discount between this and 1, floating point keeps too few digits of 1 − discount."""

Count = Annotated[int, Ge(0)]
Weighting = Literal["metropolis", "lazy-metropolis", "metropolis-hastings", "max-degree", "given"]


def _option(default: Any, group: str, metavar: str, help: str) -> Any:
    return field(default=default, metadata={"group": group, "metavar": metavar, "help": help})


@dataclass(frozen=True, eq=False)
class Options:
    """The options of a run. docs/options.md describes them."""

    budget: Annotated[float, Ge(0)] | None = _option(
        None,
        "attack",
        "L",
        "The most edges or nodes an attack takes; with --costs, its total cost.",
    )
    target: Literal["edges", "nodes"] = _option("edges", "attack", "KIND", "Attack edges or nodes.")
    costs: str | None = _option(
        None, "attack", "NAME", "The column or attribute that has each edge's or node's cost."
    )
    time_limit: Annotated[float, Gt(0)] | None = _option(
        None, "attack", "SECONDS", "Stop searching after this long, and keep the best so far."
    )
    protect: tuple[tuple[Hashable, Hashable], ...] = _option(
        (), "attack", "U V", "An edge that may not be cut. Repeat for more."
    )
    protect_node: tuple[Hashable, ...] = _option(
        (), "attack", "NODE", "A node that may not be lost. Repeat for more."
    )
    allow_disconnect: bool = _option(False, "attack", "", "Let a cut split the network.")
    backend: str = _option("igraph", "model", "NAME", "The graph library: igraph or networkx.")

    add: Annotated[Count, Le(MAX_LINKS)] | None = _option(
        None, "defence", "K", "The most links to add."
    )
    link_weight: Annotated[float, Gt(0)] | None = _option(
        None,
        "defence",
        "W",
        "A new link's conductance, unless it has its own. By default the median.",
    )
    candidates: Any = _option(
        None,
        "defence",
        "FILE",
        "The pairs that may be joined, with optional weights. By default all.",
    )
    max_length: Annotated[float, Gt(0)] | Literal["inf"] | None = _option(
        None,
        "defence",
        "KM",
        "The longest new link, or inf. In assess, by default the 90th percentile of the lengths "
        "of today's links.",
    )
    tune: bool = _option(False, "defence", "", "Choose the weights of the links that exist.")

    objective: Any = _option(
        "consensus",
        "model",
        "NAME",
        "consensus (J), resistance (between the terminals; without, the Kirchhoff index), "
        "forest, severed (the nodes that are cut off), friedkin-johnsen, or a plugin's.",
    )
    dynamics: Any = _option(
        "discrete",
        "model",
        "NAME",
        "discrete, continuous, degroot (directed links), periodic, gossip, delay, second-order, "
        "or a plugin's.",
    )
    weighting: Weighting = _option(
        "metropolis",
        "model",
        "NAME",
        "How weights become the mixing matrix P: metropolis, lazy-metropolis, "
        "metropolis-hastings, max-degree or given.",
    )
    initial: Any = _option(
        STARTS[0],
        "model",
        "START",
        f"The nodes' start values: {', '.join(STARTS)}, a file of node, value rows, a list, or a "
        "node attribute.",
    )
    terminals: tuple[Hashable, Hashable] | None = _option(
        None, "model", "S T", "The two nodes for resistance, dipole and bottleneck."
    )
    leader: tuple[Hashable, ...] = _option(
        (),
        "model",
        "NODE",
        "A node that holds its value, which the others follow. Repeat for more.",
    )
    loss: Annotated[float, Ge(0), Lt(1)] = _option(
        0.0, "model", "CHANCE", "The chance that a link fails in a step."
    )
    noise: Annotated[float, Ge(0), Le(1e100)] = _option(
        0.0, "model", "SIGMA", "The standard deviation of the noise added after each step."
    )
    samples: Annotated[int, Ge(1), Le(MAX_SAMPLES)] | None = _option(
        None, "model", "N", f"How many random runs are averaged. By default {DEFAULT_SAMPLES}."
    )
    horizon: Annotated[float, Ge(0)] | None = _option(
        None, "model", "T", "Count the deviation up to time T only."
    )
    discount: Annotated[float, Gt(0), Le(1)] = _option(
        1.0, "model", "GAMMA", "Weigh the deviation at time t by GAMMA to the power t."
    )

    dwell: Annotated[float, Gt(0)] | None = _option(
        None, "stepping", "TIME", "Let the attacker restore its cut and cut anew at this interval."
    )
    max_steps: Annotated[Count, Le(MAX_STEPS)] | None = _option(
        None, "stepping", "N", "Stop after N steps. By default, after a few seconds' work."
    )
    tolerance: Annotated[float, Ge(0)] = _option(
        1e-12, "stepping", "SHARE", "Stop when the deviation falls to this share of the first."
    )

    weights: str | None = _option(
        None,
        "network",
        "NAME",
        "unit, random, or a column or attribute. By default the network's own.",
    )
    weights_are: Literal["conductance", "resistance"] = _option(
        "conductance", "network", "KIND", "What a weight is: conductance or resistance."
    )
    missing: Annotated[float, Gt(0)] | Literal["min", "median", "max"] | None = _option(
        None,
        "network",
        "VALUE",
        "What a missing or zero weight or cost is taken as: a number, or the min, median or max "
        "of the others.",
    )
    largest_component: bool = _option(False, "network", "", "Keep only the largest component.")
    format: str | None = _option(None, "network", "NAME", "The file's format, if not detected.")
    columns: tuple[str | int, str | int] | None = _option(
        None, "network", "SOURCE TARGET", "A table's two node columns, by name or number."
    )
    encoding: str | None = _option(None, "network", "NAME", "The file's text encoding.")
    sheet: str | None = _option(
        None, "network", "NAME", "A workbook's sheet, or a MATLAB variable."
    )
    seed: Count = _option(0, "network", "N", "The seed of everything random.")
    plugin: tuple[Any, ...] = _option(
        (), "network", "FILE", "A .py file or a module with hooks. Repeat for more."
    )

    @property
    def inverts_weights(self) -> bool:
        """Whether the source's weights are the reciprocals of the conductances."""
        return self.weights_are != Options.weights_are

    def require_a_sound_defence(self) -> None:
        """Refuse the options of a defence that do not go together."""
        if self.add is None and any(getattr(self, name) is not None for name in OF_NEW_LINKS):
            raise InputError(
                "A link weight, candidates and a longest length are for new links. Pass --add too."
            )
        if self.budget and (self.add or 0) > MAX_DEFENDED_LINKS:
            raise InputError(
                f"Against an attacker, at most {MAX_DEFENDED_LINKS} links can be chosen. "
                "Lower --add, or pass --budget 0 for plain network design."
            )
        if self.dwell:
            raise InputError("A defence is chosen against one lasting attack. Drop --dwell.")

    @classmethod
    def check(cls, given: Mapping[str, Any], without: str = "") -> "Options":
        """Return checked options, refusing those of the group `without`. None means the default."""
        types = {each.name: each.type for each in fields(cls) if each.metadata["group"] != without}
        if unknown := given.keys() - types.keys():
            name = min(unknown)
            raise InputError(f"Unknown option {name!r}. {did_you_mean(name, types)}")
        values = {name: value for name, value in given.items() if value is not None}
        plugin = values.get("plugin", ())
        if isinstance(plugin, str | PathLike) or not isinstance(plugin, list | tuple):
            values["plugin"] = (plugin,)
        for name in ("leader", "protect_node"):
            if isinstance(values.get(name), str | Integral):
                values[name] = (values[name],)
        if values.get("max_length") == math.inf:  # JSON has no such number.
            values["max_length"] = "inf"
        values = {name: checked(name, value, types[name]) for name, value in values.items()}
        for name in ("budget", "horizon", "dwell"):  # 30.0 is the same setting as 30.
            if name in values and values[name].is_integer():
                values[name] = int(values[name])
        options = cls(**values)
        if isinstance(options.budget, float) and options.costs is None:
            raise InputError(
                f"budget cannot be {options.budget!r}: it should be a whole number, unless there "
                "are --costs."
            )
        if options.dwell and options.target == "nodes":
            raise InputError("A lost node does not come back, so it cannot switch. Drop --dwell.")
        if _HIGHEST_DISCOUNT < options.discount < 1:
            raise InputError(f"discount {options.discount!r} is too near 1 to compute with. Use 1.")
        return options
