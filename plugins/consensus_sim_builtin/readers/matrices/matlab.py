"""MATLAB's .mat files up to version 7: a matrix, SuiteSparse's Problem, or a MATPOWER case."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, did_you_mean, first_few
from consensus_sim_builtin.readers.matrices.matlab_layout import check_layout, version_of
from consensus_sim_builtin.readers.matrices.ndarrays import (
    array_entries,
    check_indices,
    lists_edges,
)
from consensus_sim_builtin.readers.numbered import bipartite_entries
from consensus_sim_builtin.readers.power.power_case import DC_TABLES, case_entries

_SUITESPARSE = "Problem.A"
_BARE_CASE = "bus and branch"
"""The name shown for a case of MATPOWER's version 1, whose tables are top-level variables."""
_MOST_LISTED = 8
_SAVE_AGAIN = "Load it, and save it again with save('network.mat', 'A', '-v7')."
# Octave's own format is text, which reads as a table if it holds one variable.
_OCTAVE_VARIABLES = re.compile(rb"(?s)# Created by Octave(?>.*?\n# name: ){2}")


def is_matlab(source: Source) -> bool:
    version = version_of(source.data)
    # Version 4 has no signature.
    if version == "4":
        return source.suffix == ".mat"
    return bool(version or _OCTAVE_VARIABLES.match(source.data))


def read_matlab(source: Source) -> EdgeList:
    """A .mat file with an adjacency matrix, an array of edges or a MATPOWER case."""
    variables = _load(source)
    networks = dict(_networks(variables))
    name = _choose(source, networks, list(variables))
    if list(variables) != [name]:
        source.notes.append(f"Read {name}, of the variables {first_few(variables, _MOST_LISTED)}.")
    network = networks[name]
    if isinstance(network, dict):
        buses, branches = (_case_table(source, network, table) for table in ("bus", "branch"))
        has_dc_lines = any(np.size(network.get(table, ())) for table in DC_TABLES)
        return case_entries(source, buses, branches, has_dc_lines)
    if network.dtype.kind == "c":
        if source.weighted:
            raise InputError(
                f"{source.label}: {name} has complex entries. Pass --weights unit to ignore them."
            )
        network = abs(network)
    if name == _SUITESPARSE and "bipartite" in str(variables["Problem"].get("kind")):
        entries = sparse.coo_array(network.astype(float))
        ends = np.column_stack(entries.coords).astype(np.intp)
        return bipartite_entries(source, network.shape, ends, entries.data)
    return array_entries(source, network, first=1)


def _load(source: Source) -> dict[str, Any]:
    from scipy.io import loadmat

    version = version_of(source.data)
    if version == "7.3":
        raise InputError(f"{source.label} is in MATLAB's format 7.3 (HDF5). {_SAVE_AGAIN}")
    if not version:
        raise InputError(f"{source.label} is not in a binary format of MATLAB. {_SAVE_AGAIN}")
    try:
        if version == "5":
            check_layout(source.data)
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(source.data))  # type: ignore[arg-type]
        variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
        return {name: _plain(value) for name, value in variables.items()}
    except MemoryError:
        raise
    except Exception as error:  # SciPy raises many kinds of error for a damaged file.
        raise InputError(
            f"{source.label} is not a sound MATLAB file ({error}). Fetch or save it again."
        ) from None


def _plain(value: Any) -> Any:
    """Convert a single struct to a dict, and check the indices of a sparse matrix."""
    if sparse.issparse(value):
        check_indices(value)
    elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        return {name: _plain(value[name].item()) for name in value.dtype.names}
    return value


def _is_matrix(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray) or sparse.issparse(value)
    return is_array and value.ndim == 2 and value.dtype.kind in "biufc"


def _networks(fields: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the MATPOWER cases and matrices in a struct and its nested structs, by full name."""
    if _is_matrix(fields.get("bus")) and _is_matrix(fields.get("branch")):
        yield path or _BARE_CASE, fields
        return
    for name, value in fields.items():
        full_name = f"{path}.{name}" if path else name
        if isinstance(value, dict):
            yield from _networks(value, full_name)
        elif _is_matrix(value) and min(value.shape) > 1:
            yield full_name, value


def _choose(source: Source, networks: dict[str, Any], variables: list[str]) -> str:
    """Return the variable that --sheet names, or else the only one that could be the network."""
    if source.sheet:
        if source.sheet not in networks:
            raise InputError(
                f"{source.label} has no matrix or case {source.sheet!r}. "
                f"{did_you_mean(source.sheet, networks)}"
            )
        return source.sheet
    if _SUITESPARSE in networks:
        return _SUITESPARSE
    if not networks:
        raise InputError(
            f"{source.label} has no matrix or MATPOWER case among its variables "
            f"({first_few(variables, _MOST_LISTED) or 'none'}). "
            "Of a graph G, save A = adjacency(G, 'weighted')."
        )
    whole = [
        name
        for name, value in networks.items()
        if isinstance(value, dict) or value.shape[0] == value.shape[1]
    ]
    likely = whole or [name for name in networks if lists_edges(networks[name])] or list(networks)
    if len(likely) > 1:
        held = first_few(likely, _MOST_LISTED)
        raise InputError(f"{source.label} holds {held}. Choose one with --sheet NAME.")
    return likely[0]


def _case_table(source: Source, case: dict[str, Any], name: str) -> Table:
    if sparse.issparse(case[name]):
        raise InputError(f"{source.label}: '{name}' is sparse. Save the case with savecase.")
    table = source.tabulate(case[name].real.astype(float).tolist())
    return replace(table, label=f"{source.label}, {name}", row_noun="row")
