"""Start vectors: named ones, lists, attributes and files."""

from collections.abc import Mapping
from enum import Enum
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError, counted, did_you_mean
from consensus_sim.model.modes import Modes
from consensus_sim.network.graph import Network
from consensus_sim.options import SPECTRAL_STARTS, STARTS, Options
from consensus_sim.streams import Stream

_LARGEST = 1e100
"""Squares and sums of larger values could overflow."""


class Unknown(Enum):
    """The starts that are not given vectors."""

    AVERAGE = "average"
    WORST = "worst"


def choose_start(
    network: Network,
    options: Options,
    terminals: tuple[int, int] | None,
    modes: Modes | None,
    is_linear: bool = False,
) -> Floats | Unknown:
    """x(0) as n × r, with a column for each start vector, unless it is unknown."""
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
        case Unknown.AVERAGE.value if is_linear:
            return Unknown.AVERAGE
        case str(name) if name in SPECTRAL_STARTS:
            if modes is None:
                raise InputError(
                    f"The start {name!r} needs the modes of a symmetric linear dynamics, and this "
                    "is none. Give start values, or pass --initial random."
                )
            if name != "slowest":
                return Unknown(name)
            values = modes.slowest[0]
        case str(name) if name in network.attributes:
            values = network.attributes[name]
        case _:
            values = _given(network, options.initial, options.encoding)
    return _as_columns(network, values)


def start_notes(options: Options, modes: Modes | None, is_generated: bool) -> list[str]:
    """Where the start depends on how the nodes happen to be numbered."""
    name = options.initial if isinstance(options.initial, str) else None
    remedy = "Pass --initial average or --initial worst for an answer that does not."
    if name == Options.initial and not is_generated:
        return [f"The default start follows the order of the nodes, and so does J. {remedy}"]
    if name == "slowest" and modes and modes.slowest[1]:
        return [
            "The slowest eigenvalue repeats, so which of its modes is the start depends on how "
            f"the nodes are numbered. {remedy}"
        ]
    return []


def _given(network: Network, initial: Any, encoding: str | None) -> Any:
    if hasattr(initial, "iloc"):  # From pandas: by its labels, unless those are just row numbers.
        labels = list(initial.index)
        rows = initial.to_numpy()
        numbered = labels == list(range(len(rows)))
        named = set(map(str, labels)) == set(map(str, [*network.names, *network.omitted]))
        initial = rows if numbered and not named else dict(zip(labels, rows, strict=True))
    if isinstance(initial, Mapping):
        omitted = set(map(str, network.omitted))
        kept = (item for item in initial.items() if str(item[0]) not in omitted)
        by_index = {network.node_index(name): value for name, value in kept}
        return [by_index.get(i) for i in range(network.node_count)]
    if not isinstance(initial, str | PathLike):
        return initial
    try:  # A list typed on the command line.
        return [float(word) for word in str(initial).strip("[] ").replace(",", " ").split()]
    except ValueError:
        path = Path(initial).expanduser()
    if isinstance(initial, PathLike) or path.suffix or path.exists():
        from consensus_sim.files.start_files import read_start

        return read_start(path, network, encoding)
    hint = did_you_mean(initial, [*STARTS, *network.attributes])
    raise InputError(f"The start {initial!r} is no known name, node attribute or file. {hint}")


def _as_columns(network: Network, values: Any) -> Floats:
    n = network.node_count
    try:
        columns = np.array(values, float, ndmin=1)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The start vector must hold a number, or a row of numbers, for each node: {error}."
        ) from None
    if len(columns) != n or columns.ndim > 2 or not columns.size:
        raise InputError(
            f"The start vector has length {len(columns):,}, but {network.label} has "
            f"{counted(n, 'node')}. Give one value, or one row of values, for each node."
        )
    columns = columns.reshape(n, -1)
    if (bad := ~(np.abs(columns) <= _LARGEST).all(axis=1)).any():
        raise InputError(
            f"The start value of node {network.names[bad.argmax()]!r} is missing or not finite. "
            f"Give each node a number of size at most {_LARGEST:g}."
        )
    if 0 < np.ptp(columns, axis=0).max() < 1 / _LARGEST:
        raise InputError(f"The start values differ by less than {1 / _LARGEST:g}. Scale them up.")
    return columns
