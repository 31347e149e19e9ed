"""Adjacency matrices as tables, with labels above, beside, both or neither."""

from dataclasses import dataclass, replace

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, is_number
from consensus_sim_builtin.arrays import Floats
from consensus_sim_builtin.readers.header_rows import without_trimmings
from consensus_sim_builtin.readers.headings import names_a_weight, sure_ends
from consensus_sim_builtin.readers.numbered import matrix_entries, numbered_names

# More rows above a square block, or empty columns beside it, and the table is something else.
_MOST_TITLES = 10
# So few columns could also be an edge list's two nodes, weight and time.
_LARGEST_AMBIGUOUS = 4
# A corner of this size shows whether a block holds numbers.
_CORNER = 20
_PLACEHOLDERS = ("-", "--", "–", "—", "x", "*", "na", "n/a", "nan", "inf")


@dataclass(frozen=True)
class _Square:
    """A square block of numbers in a table, and its labels."""

    rows: Table
    above: list[str]
    beside: list[str]

    @property
    def columns(self) -> range:
        first = 1 if self.beside else 0
        return range(first, first + len(self.rows))

    def values(self) -> Floats:
        """The entries, with 0 for an empty cell."""
        values = self.rows.numbers(self.columns, "Write 0 where there is no edge.")
        filled = self.rows.columns(self.columns).filled.reshape(values.shape)
        return np.where(filled, values, 0)


def is_matrix(source: Source) -> bool:
    return holds_matrix(source, source.table)


def read_matrix(source: Source) -> EdgeList:
    """An adjacency matrix in a text table, with or without labels."""
    return matrix_in(source, source.table)


def holds_matrix(source: Source, table: Table) -> bool:
    """Whether a table is better taken for a matrix than for an edge list."""
    if source.columns or (square := _find_square(source, table)) is None:
        return False
    size = len(square.rows)
    if square.above and set(square.above) == set(square.beside):
        return True
    if sure_ends(square.above) or names_a_weight(square.above[2:]):
        return False
    return size > _LARGEST_AMBIGUOUS or _small_square_is_matrix(source, square)


def _small_square_is_matrix(source: Source, square: _Square) -> bool:
    """Decide by the values, with a note where an unlabelled square could be a matrix after all."""
    size = len(square.rows)
    values = square.values()
    labelled = bool(square.above or square.beside)
    hollow = not values.diagonal().any()
    symmetric = np.array_equal(values, values.T)
    # Node numbers would be whole.
    fractions = (values[:, :2] != np.floor(values[:, :2])).any()
    if size == 2:
        likely = symmetric and (fractions or (hollow and labelled))
        possible = symmetric and hollow
    else:
        likely = hollow or fractions or np.isin(values, (0, 1)).all() or (symmetric and size == 4)
        possible = True
    if possible and not likely and not labelled:
        source.notes.append(
            f"Took the {size} × {size} table for an edge list. Pass --format matrix if it is one."
        )
    return bool(likely)


def matrix_in(source: Source, table: Table) -> EdgeList:
    if (square := _find_square(source, table)) is None:
        raise InputError(
            f"{source.label} is not a square matrix of numbers: it has {len(table):,} rows of up "
            f"to {table.width:,} cells. Give each node a row and a column."
        )
    size = len(square.rows)
    values = _aligned(source, square)
    _check_rows(square)
    if not square.above or not square.beside or is_number(square.above[0]):
        source.notes.append(
            f"Took the table for a {size:,} × {size:,} matrix. "
            "Pass --format edgelist if it has an edge on each line."
        )
    names = square.beside or square.above or numbered_names(source, size, first=0)
    ends = np.argwhere(values)
    return matrix_entries(source, names, ends, values[values != 0], square.rows.lines[ends[:, 0]])


def _find_square(source: Source, table: Table) -> _Square | None:
    if table.width < 2 or len(table) > table.width + _MOST_TITLES:
        return None
    table = without_trimmings(source, table)
    table = _without_margin(table)
    table = _without_titles(table)
    top = table.row(0)
    left = table.columns([0]).texts()
    above = top[1 - len(left) :]
    labelled = _labels_agree(top, above, left[1:])
    extra_rows = len(table) - table.width
    if extra_rows == 0 and (labelled or _are_words(top[1:])):
        square = _Square(table[1:], above, left[1:])
    elif extra_rows == 0:
        square = _Square(table, [], [])
    elif extra_rows == 1 and _are_labels(top):
        square = _Square(table[1:], top, [])
    elif extra_rows == -1 and _are_labels(left):
        square = _Square(table, [], left)
    else:
        return None
    square = _without_placeholders(square)
    size = len(square.rows)
    if size < 2 or len(square.above) not in (0, size):
        return None
    corner = square.rows[:_CORNER].columns(square.columns[:_CORNER]).texts()
    # What is plainly a matrix stays one despite a few slips, so that they are reported as such.
    slips = min(size, _CORNER) // 2 if size > _LARGEST_AMBIGUOUS or labelled else 0
    return square if _count_words(corner) <= slips else None


def _without_margin(table: Table) -> Table:
    """Drop the empty columns on the left."""
    margin = next((k for k in range(_MOST_TITLES) if table.columns([k]).filled.any()), 0)
    return replace(table, firsts=table.firsts + margin, widths=table.widths - margin)


def _without_titles(table: Table) -> Table:
    """Drop the first rows while they are too short to be a matrix's."""
    while len(table) > 2:
        shortest = 3 if table.width > 3 else 2
        starts_triangle = len(table) == table.width and is_number(table.row(0)[0])
        if table.widths[0] >= shortest or starts_triangle:
            break
        table = table[1:]
    return table


def _labels_agree(top: list[str], above: list[str], beside: list[str]) -> bool:
    """Whether the end of the top row and the first column list the same labels."""
    # A symmetric matrix's first row and column agree too, but its entries seldom look like labels.
    return (
        sorted(above) == sorted(beside)
        and (above == top or not is_number(top[0]))
        and len(set(above)) == len(above)
        and all(label.isdecimal() or (label and not is_number(label)) for label in above)
    )


def _without_placeholders(square: _Square) -> _Square:
    """Empty a diagonal that has a dash or NA all the way down."""
    rows = square.rows
    present = np.asarray(square.columns) < rows.widths
    diagonal = (rows.firsts + square.columns)[present]
    marks = set(rows.cells[diagonal].texts())
    if len(marks) != 1 or not present.all() or marks.pop().lower() not in _PLACEHOLDERS:
        return square
    stops = rows.cells.stops.copy()
    stops[diagonal] = rows.cells.starts[diagonal]
    return replace(square, rows=replace(rows, cells=replace(rows.cells, stops=stops)))


def _count_words(cells: list[str]) -> int:
    return sum(bool(cell) and not is_number(cell) for cell in cells)


def _are_words(cells: list[str]) -> bool:
    return _count_words(cells) > len(cells) / 2


def _are_labels(cells: list[str]) -> bool:
    """Whether these are words, or else the numbers from 0 or 1 in order."""
    runs = ([str(first + k) for k in range(len(cells))] for first in (0, 1))
    return _are_words(cells) or (len(cells) > 2 and cells in runs)


def _aligned(source: Source, square: _Square) -> Floats:
    """The values, with the columns in the order of the rows."""
    values = square.values()
    above = square.above
    beside = square.beside
    for labels in (above, beside):
        if "" in labels or len(set(labels)) < len(labels):
            raise InputError(
                f"{source.label} has a missing or repeated label. Give each node its own."
            )
    if not above or not beside or above == beside:
        return values
    place = {label: column for column, label in enumerate(above)}
    if place.keys() == set(beside):
        return values[:, [place[label] for label in beside]]
    # R turns 1 into X1 and New York into New.York, but only above the columns.
    in_order = all(place.get(label, row) == row for row, label in enumerate(beside))
    plausible = not values.diagonal().any() or np.array_equal(values, values.T)
    square.rows.refuse(
        np.array([label not in place and not (in_order and plausible) for label in beside]),
        "starts with a label that no column has. Label the rows and the columns alike.",
    )
    source.notes.append("The columns are labelled otherwise than the rows, whose labels were used.")
    return values


def _check_rows(square: _Square) -> None:
    """Refuse a short row, whose cells may have slipped, unless cells are left out on purpose."""
    rows = square.rows
    size = len(rows)
    lengths = rows.widths - square.columns.start
    if (lengths == size).all() or (lengths <= np.arange(1, size + 1)).all():
        return
    zeros = rows.columns(square.columns).matches("0").reshape(size, size)
    if rows.separator == " " or (zeros & ~np.eye(size, dtype=bool)).any():
        # The last row may lack its cell on the diagonal, and an upper triangle's is empty.
        needed = np.full(size, size)
        needed[-1] -= 1
        short = (lengths < needed) & (lengths > 0)
        rows.refuse(short, f"has fewer than {size:,} entries. Write 0 where there is no edge.")
