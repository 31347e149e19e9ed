"""What the formats that number their nodes share: indices, sizes and square matrices."""

from collections.abc import Sequence

import numpy as np

from consensus_sim import EdgeList
from consensus_sim.reading import Source, Table, check_size, weight_attribute
from consensus_sim_builtin.arrays import Floats, Ints


def node_indices(rows: Table, columns: Sequence[int], count: int) -> Ints:
    """Node numbers from 1 to `count`, as indices from 0."""
    numbers = rows.numbers(columns, "Give nodes by their numbers.")
    sound = (numbers >= 1) & (numbers <= count) & (numbers == np.floor(numbers))
    rows.refuse(
        ~sound.all(axis=1),
        f"needs node numbers from 1 to {count:,}. Correct the line, or the size above it.",
    )
    return numbers.astype(np.intp) - 1


def sizes_in(row: Sequence[str]) -> list[int]:
    """The numbers in a row that has only whole numbers, and otherwise none."""
    whole = all(cell.isascii() and cell.isdecimal() and len(cell) < 100 for cell in row)
    return [int(cell) for cell in row] if whole else []


def numbered_names(source: Source, count: int, first: int = 1) -> list[str]:
    check_size(source.label, count)
    return list(map(str, range(first, first + count)))


def wants_weights(source: Source) -> bool:
    """Whether to read the only weights that there are. Asking for others is an error."""
    return weight_attribute(["weight"], source.weights, source.label) is not None


def matrix_entries(
    source: Source, names: Sequence[str], ends: Ints, values: Floats, lines: Ints | None = None
) -> EdgeList:
    """A square matrix's entries other than zero. One of zeros and ones is unweighted."""
    kept = values != 0
    ends = ends[kept]
    values = values[kept]
    if lines is not None:
        lines = lines[kept]
    weights = values if wants_weights(source) and (values != 1).any() else None
    return EdgeList.of_matrix(names, ends, weights, weight_source="matrix entries", lines=lines)
