"""Recognising a Laplacian among a source's entries, whatever its format."""

import numpy as np

from consensus_sim.arrays import Floats, Ints

PRINTED = 0.02
"""The relative error in a row's sum that is allowed for entries printed with few digits."""


def laplacian_note(ends: Ints, values: Floats) -> str | None:
    """Return a note that the entries are those of a Laplacian, or None if they are not.

    A Laplacian has no positive entry off its diagonal, and its rows or its columns sum to 0. A
    symmetric one may list only a triangle.

    >>> laplacian_note(np.array([[0, 0], [1, 0], [1, 1]]), np.array([2.0, -2, 2])) is not None
    True
    """
    is_loop = ends[:, 0] == ends[:, 1]
    if not (values[~is_loop] < 0).any() or not (values[~is_loop] <= 0).all():
        return None
    node_count = int(ends.max()) + 1
    diagonal = np.bincount(ends[is_loop, 0], values[is_loop], node_count)
    rows, columns = (np.bincount(side, -values[~is_loop], node_count) for side in ends[~is_loop].T)
    for lines, sums in (("rows", rows), ("columns", columns), ("rows", rows + columns)):
        if np.allclose(sums, diagonal, rtol=PRINTED, atol=0):
            return (
                f"Took the matrix for a Laplacian, as its {lines} sum to 0. "
                "Each weight is an entry off the diagonal, without its minus sign."
            )
    return None
