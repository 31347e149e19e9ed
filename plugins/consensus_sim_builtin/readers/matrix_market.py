"""Matrix Market. SciPy refuses the many published files that lack the banner or the size line."""

import re

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, check_size
from consensus_sim_builtin.readers.numbered import (
    matrix_entries,
    node_indices,
    numbered_names,
    sizes_in,
    wants_weights,
)
from consensus_sim_builtin.readers.records import WEIGHT_REMEDY

_BANNER = re.compile(r"(?i)\s*+%+ *MatrixMarket(.*)")


def is_matrix_market(source: Source) -> bool:
    return bool(_BANNER.match(source.text))


def read_matrix_market(source: Source) -> EdgeList:
    """A Matrix Market file, in coordinate or array form."""
    found = _BANNER.match(source.text)
    banner = found[1].lower().split() if found else []
    if "complex" in banner and source.weighted:
        raise InputError(f"{source.label} has complex entries. Pass --weights unit to ignore them.")
    table = source.split(source.text, " ")
    if not len(table):
        raise InputError(f"{source.label} has no entries. Check that the file is whole.")
    symmetric = not {"symmetric", "hermitian", "skew-symmetric"}.isdisjoint(banner)
    if "array" in banner:
        return _dense(source, table, banner, symmetric)

    count, entries = _size_and_entries(source, table)
    ends = node_indices(entries, [0, 1], count)
    names = numbered_names(source, count)
    if "pattern" in banner or "complex" in banner or entries.width < 3:
        values = np.ones(len(ends))
    else:
        values = entries.numbers([2], WEIGHT_REMEDY)[:, 0]
    if not symmetric and banner:
        return matrix_entries(source, names, ends, values, entries.lines)
    weighted = wants_weights(source) and entries.width > 2 and "pattern" not in banner
    kept = (values != 0) | weighted
    weights = values[kept] if weighted else None
    directed = False if symmetric else None
    lines = entries.lines[kept]
    return EdgeList(names, ends[kept], weights, "matrix entries", lines, directed=directed)


def _size_and_entries(source: Source, table: Table) -> tuple[int, Table]:
    sizes = sizes_in(table.row(0))
    entries = table[1:]
    largest = np.nan_to_num(entries.numbers([0, 1]), posinf=0).max(axis=0, initial=0)
    if len(sizes) == 3:
        rows, columns, promised = sizes
        # Without a size line, these three numbers would be the first entry.
        is_size_line = rows >= largest.max() or promised == len(entries) or entries.width == 2
        if rows == columns and is_size_line:
            check_size(source.label, rows, promised)
            if promised != len(entries):
                raise InputError(
                    f"{table.place(0)} promises {promised:,} entries, and {len(entries):,} follow. "
                    "Check that the file is whole, or correct that line."
                )
            return rows, entries
        if promised == len(entries) and rows >= largest[0] and columns >= largest[1]:
            raise _not_square(table, rows, columns)
    source.notes.append("The size line is missing, so the highest node number was taken.")
    first = np.nan_to_num(table[:1].numbers([0, 1]), posinf=0).max()
    count = int(max(first, largest.max()))
    check_size(source.label, count)
    return count, table


def _dense(source: Source, table: Table, banner: list[str], symmetric: bool) -> EdgeList:
    sizes = sizes_in(table.row(0))
    entries = table[1:].flattened()
    table.refuse(len(sizes) != 2, "is not the numbers of rows and columns. Give them.")
    count, columns = sizes
    if count != columns:
        raise _not_square(table, count, columns)
    # A skew-symmetric matrix's triangle starts beside the diagonal, which is zero.
    offset = 1 if "skew-symmetric" in banner else 0
    side = count - offset
    expected = side * (side + 1) // 2 if symmetric else count * count
    if expected != len(entries):
        raise InputError(
            f"{table.place(0)} promises {expected:,} entries, and {len(entries):,} follow. "
            "Check that the file is whole, or correct that line."
        )
    # Entries run down the columns, so these are their places in the transpose.
    places = np.triu_indices(count, offset) if symmetric else np.divmod(np.arange(expected), count)
    values = entries.numbers([0], WEIGHT_REMEDY)[:, 0]
    ends = np.column_stack(places[::-1])
    return matrix_entries(source, numbered_names(source, count), ends, values, entries.lines)


def _not_square(table: Table, rows: int, columns: int) -> InputError:
    return InputError(
        f"{table.place(0)}: the matrix is {rows:,} × {columns:,}. "
        "Give an adjacency matrix, which is square."
    )
