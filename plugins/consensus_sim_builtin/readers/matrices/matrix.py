"""Adjacency matrices as tables, with labels above, beside, both or neither."""

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import (
    LabelledMatrix,
    Source,
    Table,
    first_few,
    headings,
    is_number,
    matrices,
)
from consensus_sim_builtin.arrays import Floats
from consensus_sim_builtin.readers.matrices.matrix_layout import MatrixBlock, find_block
from consensus_sim_builtin.readers.numbered import numbered_names
from consensus_sim_builtin.readers.tables.edge_table import edges_in
from consensus_sim_builtin.readers.tables.node_names import FAILED_FORMULA
from consensus_sim_builtin.readers.tables.opening import nested_square, read_table
from consensus_sim_builtin.readers.workbooks.sheets import read_sheet

_MOST_SHOWN = 5
# A square with a header and more columns than this is a matrix, whatever its values.
_WIDEST_LIST = 20


def is_matrix(source: Source) -> bool:
    return holds_matrix(source, nested_square(source) or source.table)


def read_matrix(source: Source) -> EdgeList:
    """An adjacency matrix in a table, with or without labels."""
    return read_table(source, matrix_in)


def read_workbook(source: Source) -> EdgeList:
    """An Excel or OpenDocument workbook; --sheet chooses the sheet."""
    return read_sheet(source, _matrix_or_edges_in)


def _matrix_or_edges_in(source: Source, table: Table) -> EdgeList:
    return matrix_in(source, table) if holds_matrix(source, table) else edges_in(source, table)


def holds_matrix(source: Source, table: Table) -> bool:
    """Return whether a table is more likely a matrix than an edge list."""
    block = None if source.columns else find_block(table)
    if block is None:
        return False
    is_default = headings.is_default(block.above) and block.above == block.beside
    if block.shared and not is_default:
        return True
    top = [block.corner, *block.above] if block.beside else block.above
    if headings.sure_ends(top) or headings.names_a_weight(top[2:]):
        return False
    has_ends = len(top) > 2 and headings.named_ends(top) is not None
    if block.above and block.beside and headings.names_one_end(block.corner) and not has_ends:
        return True
    is_large = len(block.rows) > matrices.LARGEST_AMBIGUOUS and not block.remarks
    if is_large and not has_ends and (not block.above or len(block.rows) > _WIDEST_LIST):
        return True
    try:
        values = block.values()
    except InputError:
        return is_large and not has_ends  # Reading it as a matrix will report the faulty cell.
    if has_ends:
        return matrices.is_balanced(values) or not values.diagonal().any()
    return _has_matrix_values(source, block, values, is_large)


def _has_matrix_values(source: Source, block: MatrixBlock, values: Floats, is_large: bool) -> bool:
    """Return whether the values look like a matrix's. If that is unclear, add a note."""
    size = len(values)
    has_zero_diagonal = not values.diagonal().any()
    is_symmetric = np.array_equal(values, values.T)
    # An edge list would have its nodes in the table's first two columns, as whole numbers.
    is_fraction = values != np.floor(values)
    has_no_nodes = is_fraction[:, : 1 if block.beside else 2].any()
    if matrices.is_balanced(values) or (has_no_nodes and not (block.above and block.beside)):
        return True
    if size == 2:
        possible = is_symmetric and has_zero_diagonal
        likely = possible and bool(block.above or block.beside)
    else:
        possible = True
        likely = (
            has_zero_diagonal or bool(np.isin(values, (0, 1)).all()) or (is_symmetric and size > 3)
        )
        likely |= is_large and bool(has_no_nodes or not is_fraction.any())
    if possible and not likely and all(map(is_number, block.above + block.beside)):
        source.notes.append(
            f"Took the {size} × {size} table for an edge list. Pass --format matrix if it is one."
        )
    return likely


def matrix_in(source: Source, table: Table) -> EdgeList:
    if (block := find_block(table)) is None:
        raise InputError(
            f"{source.label} is not a square matrix of numbers: it has {len(table):,} rows of up "
            f"to {table.width:,} cells. Give each node a row and a column."
        )
    values = block.values()
    _check_rows(block)
    is_missing = np.isnan(values) & ~block.diagonal()
    block.rows.refuse(is_missing.any(axis=1), "lacks an entry. Write 0 where there is no edge.")
    if failed := FAILED_FORMULA.search("\n".join(block.above + block.beside)):
        raise InputError(f"{source.label} has the error {failed[0]} for a label. Correct it.")
    if block.remarks:
        source.notes.append(f"Left {first_few(block.remarks, _MOST_SHOWN)} out of the matrix.")
    if not block.above or not block.beside or is_number(block.above[0]):
        source.notes.append(
            f"Took the table for a {len(block.rows):,} × {len(block.columns):,} matrix. "
            "Pass --format edgelist if it has an edge in each row."
        )
    beside = block.beside or block.above or numbered_names(source, len(block.rows), first=0)
    matrix = LabelledMatrix(source.label, beside, block.above or beside, values, block.corner)
    names, ends, entries = matrix.entries(source.notes)
    line_of = dict(zip(beside, block.rows.lines.tolist(), strict=True))
    lines = np.array([line_of.get(str(name), 0) for name in names], np.intp)
    return matrices.matrix_entries(source, names, ends, entries, lines[ends[:, 0]])


def _check_rows(block: MatrixBlock) -> None:
    """Refuse a short row, whose cells may have shifted, unless blanks stand for zeros."""
    rows = block.rows
    size = len(block.columns)
    lengths = np.searchsorted(block.columns, rows.widths)
    is_lower_triangle = (lengths <= np.arange(1, len(rows) + 1)).all()
    if (lengths == size).all() or is_lower_triangle:
        return
    diagonal = block.diagonal()
    if rows.separator == " " or (block.matches("0") & ~diagonal).any():
        # A row may lack its last cell if that is on the diagonal. The last row of an upper triangle
        # may be empty.
        short = (lengths < size - diagonal[:, -1]) & (lengths > 0)
        rows.refuse(short, f"has fewer than {size:,} entries. Write 0 where there is no edge.")
