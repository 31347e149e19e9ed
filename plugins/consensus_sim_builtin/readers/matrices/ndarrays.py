"""From an array that a binary file holds, dense or sparse, to a network."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, check_size, matrices
from consensus_sim_builtin.readers.numbered import numbered_names
from consensus_sim_builtin.readers.tables.edge_table import edges_in


def lists_edges(array: Any) -> bool:
    """Return whether an array that is not square has an edge in each row, or in each column."""
    rows, columns = array.shape
    return not sparse.issparse(array) and (columns in (2, 3) or rows == 2)


def array_entries(source: Source, array: Any, first: int) -> EdgeList:
    """Read an adjacency matrix with nodes numbered from `first`, or else an array of edges."""
    if array.dtype.kind not in "biuf" or array.ndim != 2:
        raise InputError(
            f"{source.label} holds {array.dtype} of shape {array.shape}. Save a real square matrix."
        )
    rows, columns = array.shape
    if rows != columns:
        if not lists_edges(array):
            raise InputError(f"{source.label} is {rows:,} × {columns:,}. Save a square matrix.")
        source.notes.append(f"Took the {rows:,} × {columns:,} array for an edge list.")
        edges = array if columns in (2, 3) else array.T
        check_size(source.label, edges=len(edges))
        return edges_in(source, replace(source.tabulate(edges.tolist()), separator=" "))
    names = numbered_names(source, rows, first)
    if isinstance(array, np.ndarray):
        check_size(source.label, edges=int(np.count_nonzero(array)))
        return matrices.matrix_entries(
            source, names, np.argwhere(array), array[array != 0].astype(float)
        )
    entries = sparse.coo_array(array.astype(float))
    entries.sum_duplicates()
    ends = np.column_stack(entries.coords).astype(np.intp)
    return matrices.matrix_entries(source, names, ends, entries.data)


def check_indices(matrix: Any) -> None:
    """Raise a ValueError for a damaged sparse matrix, as compiled code trusts its indices."""
    if hasattr(matrix, "indptr"):
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("the indices of a sparse matrix are out of order")
        matrix.check_format(full_check=True)
