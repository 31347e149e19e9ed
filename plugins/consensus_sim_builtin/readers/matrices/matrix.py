"""Adjacency matrices as tables, with labels above, beside, both or neither."""

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import LabelledMatrix, Source, Table, first_few, headings, is_number
from consensus_sim_builtin.readers.matrices.matrix_layout import (
    LARGEST_AMBIGUOUS,
    MatrixBlock,
    find_block,
)
from consensus_sim_builtin.readers.numbered import matrix_entries, numbered_names
from consensus_sim_builtin.readers.tables.node_names import FAILED_FORMULA
from consensus_sim_builtin.readers.workbooks.sheets import is_workbook, read_sheet

_MOST_SHOWN = 5


def is_matrix(source: Source) -> bool:
    return holds_matrix(source, source.table)


def read_matrix(source: Source) -> EdgeList:
    """An adjacency matrix in a table, with or without labels."""
    return read_sheet(source, matrix_in) if is_workbook(source) else matrix_in(source, source.table)


def holds_matrix(source: Source, table: Table) -> bool:
    """Whether a table is better taken for a matrix than for an edge list."""
    block = None if source.columns else find_block(table)
    if block is None:
        return False
    is_default = headings.is_default(block.above) and block.above == block.beside
    if block.shared and not is_default:
        return True
    top = [block.corner, *block.above] if block.beside else block.above
    if headings.sure_ends(top) or headings.names_a_weight(top[2:]):
        return False
    if block.above and block.beside and headings.names_one_end(block.corner):
        return True
    is_large = len(block.rows) > LARGEST_AMBIGUOUS
    return (is_large and not block.remarks) or _has_matrix_values(source, block)


def _has_matrix_values(source: Source, block: MatrixBlock) -> bool:
    """Decide by the values, with a note where a square could be a matrix after all."""
    size = len(block.rows)
    values = block.values()
    labelled = bool(block.above or block.beside)
    hollow = not values.diagonal().any()
    symmetric = np.array_equal(values, values.T)
    # Node numbers would be whole.
    fractions = (values[:, :2] != np.floor(values[:, :2])).any()
    if size == 2:
        likely = symmetric and (fractions or (hollow and labelled))
        possible = symmetric and hollow
    else:
        likely = hollow or fractions or np.isin(values, (0, 1)).all() or (symmetric and size > 3)
        possible = True
    if possible and not likely and all(map(is_number, block.above + block.beside)):
        source.notes.append(
            f"Took the {size} × {size} table for an edge list. Pass --format matrix if it is one."
        )
    return bool(likely)


def matrix_in(source: Source, table: Table) -> EdgeList:
    if (block := find_block(table)) is None:
        raise InputError(
            f"{source.label} is not a square matrix of numbers: it has {len(table):,} rows of up "
            f"to {table.width:,} cells. Give each node a row and a column."
        )
    values = block.values()
    _check_rows(block)
    if failed := FAILED_FORMULA.search("\n".join(block.above + block.beside)):
        raise InputError(f"{source.label} has the error {failed[0]} for a label. Correct it.")
    if block.remarks:
        source.notes.append(f"Left {first_few(block.remarks, _MOST_SHOWN)} out of the matrix.")
    if not block.above or not block.beside or is_number(block.above[0]):
        source.notes.append(
            f"Took the table for a {len(block.rows):,} × {len(block.columns):,} matrix. "
            "Pass --format edgelist if it has an edge on each line."
        )
    beside = block.beside or block.above or numbered_names(source, len(block.rows), first=0)
    matrix = LabelledMatrix(source.label, beside, block.above or beside, values, block.corner)
    nodes, ends, entries = matrix.entries(source.notes)
    names = list(map(str, nodes))
    line_of = dict(zip(beside, block.rows.lines.tolist(), strict=True))
    lines = np.array([line_of.get(name, 0) for name in names], np.intp)
    return matrix_entries(source, names, ends, entries, lines[ends[:, 0]])


def _check_rows(block: MatrixBlock) -> None:
    """Refuse a short row, whose cells may have slipped, unless cells are left out on purpose."""
    rows = block.rows
    size = len(block.columns)
    lengths = np.searchsorted(block.columns, rows.widths)
    is_lower_triangle = (lengths <= np.arange(1, len(rows) + 1)).all()
    if (lengths == size).all() or is_lower_triangle:
        return
    diagonal = block.diagonal()
    if rows.separator == " " or (block.matches("0") & ~diagonal).any():
        # A row may lack its last cell if that is on the diagonal, and an upper triangle's is empty.
        short = (lengths < size - diagonal[:, -1]) & (lengths > 0)
        rows.refuse(short, f"has fewer than {size:,} entries. Write 0 where there is no edge.")
