"""Start values that the user gives: a list, a mapping, a pandas object or a file."""

from collections.abc import Hashable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError, counted, did_you_mean
from consensus_sim.files.numbers import plain_texts
from consensus_sim.files.starts.offsets import without_offsets
from consensus_sim.files.starts.start_files import read_start
from consensus_sim.network.graph import Network
from consensus_sim.options import STARTS

_LARGEST = 1e100
"""Squares and sums of larger values could overflow."""


def given_values(network: Network, initial: Any, encoding: str | None, notes: list[str]) -> Any:
    """Return each node's value or row of values from `initial`, with all the given digits."""
    if hasattr(initial, "iloc"):
        return read_start(initial, network, notes=notes)
    if isinstance(initial, Mapping):
        return _by_node(network, initial.items())
    if not isinstance(initial, str | PathLike):
        return initial
    words = str(initial).strip("[] ").replace(",", " ").split()
    if all(map(_is_float, words)):  # A list typed on the command line.
        return words
    path = Path(initial).expanduser()
    if isinstance(initial, PathLike) or path.suffix or path.exists():
        return read_start(path, network, encoding, notes)
    hint = did_you_mean(initial, [*STARTS, *network.attributes])
    raise InputError(f"The start {initial!r} is no known name, node attribute or file. {hint}")


def as_columns(network: Network, values: Any, notes: list[str]) -> Floats:
    """Check the start `values`, and return them as floats with a row for each node."""
    n = network.node_count
    if isinstance(values, list | tuple) and all(isinstance(value, str) for value in values):
        values = plain_texts(values, lambda index: f"Start value {index + 1}")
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
    if not (isinstance(values, np.ndarray) and values.dtype.kind == "f"):
        columns = without_offsets(columns, lambda: np.array(values, object).ravel().tolist(), notes)
    if 0 < np.ptp(columns, axis=0).max() < 1 / _LARGEST:
        raise InputError(f"The start values differ by less than {1 / _LARGEST:g}. Scale them up.")
    return columns


def _by_node(network: Network, items: Iterable[tuple[Hashable, Any]]) -> list[Any]:
    omitted = set(map(str, network.omitted))
    values: dict[int, Any] = {}
    for name, value in items:
        if str(name) in omitted:
            continue
        if (node := network.node_index(name)) in values:
            raise InputError(f"The start has two values for node {name!r}. Give each node one.")
        values[node] = value
    if missing := [name for node, name in enumerate(network.names) if node not in values]:
        raise InputError(f"The start value of node {missing[0]!r} is missing. Give each node one.")
    return [values[node] for node in range(network.node_count)]


def _is_float(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
