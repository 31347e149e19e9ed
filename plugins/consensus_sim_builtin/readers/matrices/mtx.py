"""Matrix Market. SciPy refuses the many published files that lack the banner or the size line."""

import re
from dataclasses import replace

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, check_size, matrices
from consensus_sim_builtin.arrays import Floats
from consensus_sim_builtin.readers import numbered
from consensus_sim_builtin.readers.limits import HEAD

_BANNER = re.compile(r"(?i)\s*+%+ *MatrixMarket(.*)")
# SuiteSparse says in a comment what kind of problem a matrix is from.
_BIPARTITE = re.compile(r"(?im)^% *kind:.*bipartite")
_NO_WEIGHTS = {
    "complex": "has complex entries",
    "skew-symmetric": "is skew-symmetric, so each entry or its mirror image is negative",
}


def is_mtx(source: Source) -> bool:
    return bool(_BANNER.match(source.text))


def read_mtx(source: Source) -> EdgeList:
    """A Matrix Market file, in coordinate or array form."""
    found = _BANNER.match(source.text)
    banner = found[1].lower().split() if found else []
    if "vector" in banner:
        raise InputError(f"{source.label} holds a vector. Give an adjacency matrix.")
    for word, fault in _NO_WEIGHTS.items():
        if word in banner and "pattern" not in banner and source.weighted:
            raise InputError(f"{source.label} {fault}. Pass --weights unit to ignore the values.")
    table = source.split(numbered.with_e_exponents(source.text), " ")
    if not len(table):
        raise InputError(f"{source.label} has no entries. Check that the file is whole.")
    symmetric = not {"symmetric", "hermitian", "skew-symmetric"}.isdisjoint(banner)
    if "array" in banner:
        return _dense(source, table, banner, symmetric)
    if _BIPARTITE.search(source.text[:HEAD]) and not symmetric:
        return _bipartite(source, table, banner)
    return _sparse(source, table, banner, symmetric)


def _bipartite(source: Source, table: Table, banner: list[str]) -> EdgeList:
    sizes = numbered.sizes_in(table.row(0))
    table.refuse(len(sizes) != 3, "is not the numbers of rows, columns and entries. Give them.")
    *shape, promised = sizes
    check_size(source.label, sum(shape), promised)
    entries = table[1:]
    numbered.check_count(table.place(0), promised, len(entries))
    ends = np.hstack([numbered.node_indices(entries, [axis], shape[axis]) for axis in (0, 1)])
    return numbered.bipartite_entries(source, shape, ends, _values(entries, banner), entries.lines)


def _values(entries: Table, banner: list[str]) -> Floats:
    """Return the value of each entry in coordinate form, or 1 if only a pattern is given."""
    if "pattern" in banner or entries.width <= 2:
        return np.ones(len(entries))
    if "complex" in banner:
        return np.asarray(abs(entries.numbers([2, 3])).max(axis=1))
    if banner:
        entries.refuse(entries.widths > 3, "has more than a row, a column and a value. Mend it.")
    return entries.numbers([2])[:, 0]


def _sparse(source: Source, table: Table, banner: list[str], symmetric: bool) -> EdgeList:
    count, entries = _size_and_entries(source, table)
    names = numbered.numbered_names(source, count)
    ends = numbered.node_indices(entries, [0, 1], count)
    values = _values(entries, banner)
    weighted = source.wants_weights() and "pattern" not in banner and entries.width > 2
    row, column = ends.T
    places = row * count + column
    if banner and not symmetric:
        listed = matrices.matrix_entries(source, names, ends, values, entries.lines)
        # Repeated entries add up, so a matrix of ones with repeats is weighted.
        if weighted and listed.weights is None and (np.diff(np.sort(places)) == 0).any():
            return replace(listed, weights=values[values != 0])
        return listed
    mirrors_of_lower = (column * count + row)[row > column]
    if symmetric and weighted and np.isin(places[row < column], mirrors_of_lower).any():
        source.notes.append(
            "A symmetric matrix lists one triangle, so entries that are in both were added up. "
            "If they mirror each other, change 'symmetric' to 'general' in the first line."
        )
    kept = (values != 0) | weighted
    weights = values[kept] if weighted else None
    directed = False if symmetric else None
    lines = entries.lines[kept]
    return EdgeList(names, ends[kept], weights, "matrix entries", lines, directed=directed)


def _size_and_entries(source: Source, table: Table) -> tuple[int, Table]:
    sizes = numbered.sizes_in(table.row(0))
    entries = table[1:]
    largest = np.nan_to_num(entries.numbers([0, 1]), posinf=0).max(axis=0, initial=0)
    if len(sizes) == 3:
        rows, columns, promised = sizes
        # Without a size line, these three numbers would be the first entry.
        is_size_line = rows >= largest.max() or promised == len(entries) or entries.width == 2
        if rows == columns and is_size_line:
            check_size(source.label, rows, promised)
            numbered.check_count(table.place(0), promised, len(entries))
            return rows, entries
        if promised == len(entries) and rows >= largest[0] and columns >= largest[1]:
            raise _not_square(table, rows, columns)
    source.notes.append("The size line is missing, so the highest node number is the size.")
    first = np.nan_to_num(table[:1].numbers([0, 1]), posinf=0).max()
    return int(max(first, largest.max())), table


def _dense(source: Source, table: Table, banner: list[str], symmetric: bool) -> EdgeList:
    sizes = numbered.sizes_in(table.row(0))
    entries = table[1:].flattened()
    table.refuse(len(sizes) != 2, "is not the numbers of rows and columns. Give them.")
    count, columns = sizes
    if count != columns:
        raise _not_square(table, count, columns)
    # A skew-symmetric matrix's triangle starts beside the diagonal, which is zero.
    offset = 1 if "skew-symmetric" in banner else 0
    side = count - offset
    expected = side * (side + 1) // 2 if symmetric else count * count
    parts = 2 if "complex" in banner else 1
    numbered.check_count(table.place(0), expected * parts, len(entries))
    # Entries are listed column by column, so these are their indices in the transpose.
    places = np.triu_indices(count, offset) if symmetric else np.divmod(np.arange(expected), count)
    values = entries.numbers([0])[:, 0]
    if "complex" in banner:
        values = abs(values).reshape(-1, parts).max(axis=1)
    ends = np.column_stack(places[::-1])
    names = numbered.numbered_names(source, count)
    listed = matrices.matrix_entries(source, names, ends, values, entries.lines[::parts])
    return replace(listed, directed=False) if symmetric else listed


def _not_square(table: Table, rows: int, columns: int) -> InputError:
    return InputError(f"{table.place(0)}: the matrix is {rows:,} × {columns:,}. Give a square one.")
