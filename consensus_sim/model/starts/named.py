"""Start vectors: named ones, lists, attributes and files."""

from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.model.process.modes import Modes
from consensus_sim.model.starts.given import as_columns, given_values
from consensus_sim.network.graph import Network
from consensus_sim.options import Options
from consensus_sim.runtime.seeds import Stream

_REMEDY = "Give start values, or pass --initial random."


class Unknown(Enum):
    """The starts that stand for many vectors: the average over all, and the worst for each cut."""

    AVERAGE = "average"
    WORST = "worst"


def choose_start(
    network: Network,
    options: Options,
    terminals: tuple[int, int] | None,
    modes: Modes | None,
    refusals: Mapping[Unknown, str | None],
    notes: list[str],
) -> Floats | Unknown:
    """Return x(0) with a column for each start vector, or else the average or the worst start.

    `refusals` has the reason why the dynamics does not offer each of those two, or None if it does.
    Remarks on the values are appended to `notes`.
    """
    n = network.node_count
    match options.initial if isinstance(options.initial, str) else None:
        case "alternating":
            values: Any = np.arange(n) % 2
        case "split":
            values = np.arange(n) >= n // 2
        case "random":
            values = Stream.START.rng(options.seed).random(n)
        case "dipole":
            if terminals is None:
                raise InputError("The start 'dipole' needs two nodes. Pass --terminals S T.")
            values = np.zeros(n)
            values[list(terminals)] = 1, -1
        case Unknown.AVERAGE.value | Unknown.WORST.value as name:
            if refusal := refusals[Unknown(name)]:
                raise InputError(f"The start {name!r} {refusal}. {_REMEDY}")
            return Unknown(name)
        case "slowest":
            if modes is None:
                raise InputError(
                    "The start 'slowest' needs the modes of a symmetric linear dynamics, and this "
                    f"dynamics has none. {_REMEDY}"
                )
            values = modes.slowest[0]
        case str(name) if name in network.attributes:
            values = network.attributes[name]
        case _:
            values = given_values(network, options.initial, options.encoding, notes)
    return as_columns(network, values, notes)


def start_notes(
    options: Options, modes: Modes | None, offered: list[Unknown], is_generated: bool
) -> list[str]:
    """Return a note if the start depends on how the nodes happen to be numbered.

    `offered` has the starts of this model that do not depend on the numbering.
    """
    name = options.initial if isinstance(options.initial, str) else None
    flags = " or ".join(f"--initial {start.value}" for start in offered) or "--initial FILE"
    remedy = f"Pass {flags} for an answer that does not."
    if name == Options.initial and not is_generated:
        return [f"The default start follows the order of the nodes, and so does J. {remedy}"]
    if name == "slowest" and modes and modes.slowest[1]:
        return [
            "The slowest eigenvalue repeats, so which of its modes is the start depends on how "
            f"the nodes are numbered. {remedy}"
        ]
    return []
