"""What the formats that number their nodes share: indices, sizes, columns and square matrices."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import LazyColumns, Source, Table, check_size, weight_attribute
from consensus_sim_builtin.arrays import Floats, Ints
from consensus_sim_builtin.readers.graphs.elements import WEIGHT_REMEDY, note_unused

_D_EXPONENT = re.compile(r"[dD](?<=[\d.].)(?=[+-]?\d)")


def node_indices(rows: Table, columns: Sequence[int], count: int, signed: bool = False) -> Ints:
    """Node numbers from 1 to `count`, as indices from 0. `signed` ignores a minus sign."""
    numbers = rows.numbers(columns, "Give nodes by their numbers.")
    numbers = abs(numbers) if signed else numbers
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


def check_count(claimant: str, promised: int, found: int) -> None:
    if promised != found:
        raise InputError(
            f"{claimant} promises {promised:,} entries, and {found:,} follow. "
            "Check that the file is whole, or correct that line."
        )


def with_e_exponents(text: str) -> str:
    """Fortran and MATLAB may write 2.5E+00 as 2.5D+00."""
    return _D_EXPONENT.sub("e", text)


def chosen_weights(
    source: Source, rows: Table, columns: Mapping[str, int], name: str | None
) -> Floats | None:
    """The column of this name or, if none was chosen, a note on those that could be."""
    if name:
        return rows.numbers([columns[name]], WEIGHT_REMEDY)[:, 0]
    if source.weighted:
        note_unused(source, list(columns))
    return None


def number_columns(rows: Table, columns: Mapping[str, int]) -> LazyColumns:
    """Columns as edge attributes: numbers, unless some cell is not one."""

    def read(column: int) -> Floats | list[str]:
        try:
            return rows.numbers([column])[:, 0]
        except InputError:
            return rows.columns([column]).texts()

    return LazyColumns({name: partial(read, column) for name, column in columns.items()})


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


def two_sides(source: Source, left: list[str], right: list[str]) -> list[str]:
    """The nodes of a bipartite network whose two sides are each numbered from 1."""
    source.notes.append("Named the two sides of the bipartite network L1, L2, ... and R1, R2, ...")
    return [f"L{name}" for name in left] + [f"R{name}" for name in right]


def bipartite_entries(
    source: Source, shape: Sequence[int], ends: Ints, values: Floats, lines: Ints | None = None
) -> EdgeList:
    """The entries of a matrix whose rows are one set of nodes, and whose columns are another."""
    rows, columns = shape
    names = two_sides(source, numbered_names(source, rows), numbered_names(source, columns))
    listed = matrix_entries(source, names, ends + np.array([0, rows]), values, lines)
    return replace(listed, directed=False)
