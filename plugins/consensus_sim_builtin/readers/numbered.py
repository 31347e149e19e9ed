"""Functions for the formats that number their nodes: indices, sizes and bipartite networks."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, check_size, matrices
from consensus_sim_builtin.arrays import Floats, Ints

_D_EXPONENT = re.compile(r"[dD](?<=[\d.].)(?=[+-]?\d)")


def node_indices(rows: Table, columns: Sequence[int], count: int, signed: bool = False) -> Ints:
    """Convert node numbers 1 to `count` to indices from 0. `signed` ignores a minus sign."""
    numbers = rows.numbers(columns, "Give nodes by their numbers.")
    numbers = abs(numbers) if signed else numbers
    sound = (numbers >= 1) & (numbers <= count) & (numbers == np.floor(numbers))
    rows.refuse(
        ~sound.all(axis=1),
        f"needs node numbers from 1 to {count:,}. Correct the line, or the size above it.",
    )
    return numbers.astype(np.intp) - 1


def sizes_in(row: Sequence[str]) -> list[int]:
    """Return the cells as integers if all are whole numbers, and otherwise an empty list."""
    whole = all(cell.isascii() and cell.isdecimal() and len(cell) < 100 for cell in row)
    return [int(cell) for cell in row] if whole else []


def numbered_names(source: Source, count: int, first: int = 1) -> list[str]:
    check_size(source.label, count)
    return list(map(str, range(first, first + count)))


def check_count(where: str, promised: int, found: int) -> None:
    if promised != found:
        raise InputError(
            f"{where} promises {promised:,} entries, and {found:,} follow. "
            "Check that the file is whole, or correct that line."
        )


def with_e_exponents(text: str) -> str:
    """Rewrite exponents such as 2.5D+00, which Fortran and MATLAB may write, as 2.5e+00."""
    return _D_EXPONENT.sub("e", text)


def two_sides(source: Source, left: list[str], right: list[str]) -> list[str]:
    """Prefix L and R to the names of a bipartite network whose sides are each numbered from 1."""
    source.notes.append("Named the two sides of the bipartite network L1, L2, ... and R1, R2, ...")
    return [f"L{name}" for name in left] + [f"R{name}" for name in right]


def bipartite_entries(
    source: Source, shape: Sequence[int], ends: Ints, values: Floats, lines: Ints | None = None
) -> EdgeList:
    """Return the entries of a matrix whose rows and columns are two different sets of nodes."""
    rows, columns = shape
    names = two_sides(source, numbered_names(source, rows), numbered_names(source, columns))
    listed = matrices.matrix_entries(source, names, ends + np.array([0, rows]), values, lines)
    return replace(listed, directed=False)
