"""Tests of whether a block of numbers is a matrix, by its size and its values."""

from collections.abc import Hashable, Sequence

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.files.source import Source
from consensus_sim.network.edge_list import EdgeList
from consensus_sim.network.laplacians import PRINTED, laplacian_note

LARGEST_AMBIGUOUS = 4
"""A square with up to this many columns could also be an edge list: two nodes, weight and time."""

# A pivot table may have more rows than columns. A table with far more is an edge list.
_ROWS_PER_COLUMN = 20
# In a smaller matrix, an entry may well be the sum of the others by chance.
_SMALLEST_WITH_SUMS = 4


def may_be_matrix(rows: int, columns: int) -> bool:
    """Return whether a table of this size is worth searching for a matrix."""
    return columns >= 2 and rows <= _ROWS_PER_COLUMN * columns


def ends_in_sums(values: Floats) -> bool:
    """Return whether the last row sums the others, with two or more terms in some column."""
    others = values[:-1]
    if len(values) < _SMALLEST_WITH_SUMS or not ((others > 0).sum(axis=0) > 1).any():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(values[-1].any()) and np.allclose(others.sum(axis=0), values[-1], atol=0)


def is_balanced(values: Floats) -> bool:
    """Return whether the matrix is a Laplacian, or has fractions and rows that sum to 1."""
    with np.errstate(over="ignore", invalid="ignore"):
        is_stochastic = (values % 1).any() and (abs(values.sum(axis=1) - 1) <= PRINTED).all()
        return bool(is_stochastic or laplacian_note(np.argwhere(values), values[values != 0]))


def matrix_entries(
    source: Source, names: Sequence[Hashable], ends: Ints, values: Floats, lines: Ints | None = None
) -> EdgeList:
    """Return a matrix's nonzero entries. A matrix of zeros and ones is unweighted."""
    kept = values != 0
    ends, values, lines = ends[kept], values[kept], None if lines is None else lines[kept]
    weights = values if source.wants_weights() and (values != 1).any() else None
    return EdgeList.of_matrix(names, ends, weights, weight_source="matrix entries", lines=lines)
