"""Finding a matrix in a table: by the labels that its rows and columns share, or by its shape."""

from dataclasses import dataclass, replace

import numpy as np

from consensus_sim import InputError
from consensus_sim.reading import Table, headings, is_number, matrices, plain_label
from consensus_sim_builtin.arrays import Floats, Mask
from consensus_sim_builtin.readers.tables.header_rows import without_rules

# At most this many title rows above a matrix, or empty columns to its left, are skipped.
_MOST_TITLES = 10
# The rows' labels are looked for in this many columns at each side of the table.
_OUTER_COLUMNS = 3
# This many rows and columns at the top left are inspected to see whether a block holds numbers.
_SAMPLE_SIZE = 20
_GAPS = ("-", "--", "–", "—", "NA", "N/A", "n/a", "NaN", "nan")
_DIAGONAL_MARKS = {*map(str.lower, _GAPS), "x", "*", "inf"}


@dataclass(frozen=True)
class MatrixBlock:
    """The rows and columns of a table that hold a matrix's entries.

    `above` has the column labels and `beside` the row labels, and either may be empty. `corner` is
    the heading of the row labels.
    """

    rows: Table
    columns: list[int]
    above: list[str]
    beside: list[str]
    corner: str = ""
    remarks: tuple[str, ...] = ()
    """The rows and columns that were left out, named for a note."""

    @property
    def shared(self) -> set[str]:
        return set(self.above) & set(self.beside)

    def values(self) -> Floats:
        """Return the entries, with 0 for an empty cell."""
        values = self.rows.numbers(self.columns, "Write 0 where there is no edge.")
        filled = self.rows.columns(self.columns).filled.reshape(values.shape)
        return np.where(filled, values, 0)

    def matches(self, text: str) -> Mask:
        return self.rows.columns(self.columns).matches(text).reshape(len(self.rows), -1)

    def diagonal(self) -> Mask:
        """Return a mask of the cells where a node's row crosses its own column."""
        if self.shared:
            place = {label: column for column, label in enumerate(self.above)}
            own = np.array([place.get(label, -1) for label in self.beside])
            return np.asarray(own[:, None] == np.arange(len(self.above)))
        return np.eye(len(self.rows), len(self.columns), dtype=bool)


def find_block(table: Table) -> MatrixBlock | None:
    """Return the matrix in a table, or None if the table cannot be read as one."""
    if not matrices.may_be_matrix(len(table), table.width):
        return None
    table = without_rules(table)
    table = table.after(next((k for k in range(_MOST_TITLES) if _is_filled(table, k)), 0))
    for find in (_by_labels, _by_shape):
        if block := find(table):
            block = _without_placeholders(block)
            if _holds_numbers(block):
                return block
    return None


def _by_labels(table: Table) -> MatrixBlock | None:
    """Find the matrix by the top row and the outer column that share the most labels."""
    columns = range(table.width)
    outer = sorted({*columns[:_OUTER_COLUMNS], *columns[-_OUTER_COLUMNS:]})
    sides = {column: list(map(plain_label, table.texts(column))) for column in outer}
    blocks = []
    for place in range(min(len(table) - 1, 1 if table.has_header else _MOST_TITLES)):
        top = list(map(plain_label, table.row(place)))
        for column, side in sides.items():
            if block := _labelled(table[place + 1 :], top, side[place + 1 :], column):
                blocks.append(block)
        # The column labels cannot lie below an edge list's header or a row of numbers.
        if _end_columns(top) or sum(map(is_number, top[:_SAMPLE_SIZE])) > 1:
            break
    return max(blocks, key=lambda block: len(block.shared), default=None)


def _labelled(
    body: Table, top: list[str], side: list[str], label_column: int
) -> MatrixBlock | None:
    """Return the block with column labels `top` and row labels `side`, if the labels are nodes.

    `body` is the table below `top`, and `side` is its column `label_column`.
    """
    top = _aligned(top, side, label_column, body.width)
    corner = top[label_column]
    others = [column for column in range(len(top)) if column != label_column]
    shared = {top[column] for column in others}.intersection(side) - {""}
    is_pivot = label_column == 0 and headings.names_one_end(corner)
    heads_edge_list = len(shared) <= 2 and label_column in _end_columns(top)
    if is_number(corner) or heads_edge_list or not (shared or is_pivot):
        return None

    # A filled column whose label no row has may hold entries, or remarks to leave out.
    unmatched = {c for c in others if top[c] not in shared and _is_filled(body, c)}
    numeric = {column for column in unmatched if not _is_remark(body, column)}
    # Numbers without a heading have shifted, unless they count the rows in the first column.
    if any(column > 0 and not top[column] for column in numeric):
        return None
    if shared:
        columns = [c for c in others if top[c] in shared or (top[c] and c in numeric)]
        kept = np.array(
            [label in shared or _has_entries(body, row, columns) for row, label in enumerate(side)]
        )
    else:
        # In a pivot table of two sets of nodes, an empty row or column may be a node, and is kept.
        columns = [c for c in others if top[c] and (c in numeric or c not in unmatched)]
        kept = np.ones(len(side), bool)

    remarks = [f"column {top[c] or c + 1!r}" for c in sorted(unmatched.difference(columns))]
    remarks += [body.row_name(row) for row in np.flatnonzero(~kept).tolist()]
    above = [top[column] for column in columns]
    beside = [side[row] for row in np.flatnonzero(kept)]
    if len(above) < 2 or len(beside) < 2:
        return None
    block = MatrixBlock(body[kept], columns, above, beside, corner, tuple(remarks))
    return block if _has_sure_labels(block, is_pivot) else None


def _aligned(top: list[str], side: list[str], label_column: int, width: int) -> list[str]:
    """Pad `top` to a cell for each column, and give its labels the letter case used in `side`."""
    spelling = {label.casefold(): label for label in side}
    exact = set(side)
    top = [label if label in exact else spelling.get(label.casefold(), label) for label in top]
    if label_column == 0 and top[0] in exact and width > len(top):
        top = ["", *top]  # R and printed tables have no cell above the labels.
    return top + [""] * (max(width, label_column + 1) - len(top))


def _has_sure_labels(block: MatrixBlock, is_pivot: bool) -> bool:
    """Return whether the labels cannot also be the first row and column of an edge list."""
    numbers = [label for label in block.above + block.beside if is_number(label)]
    if block.shared and not numbers:
        return True
    is_distinct = all(len(set(labels)) == len(labels) for labels in (block.above, block.beside))
    if not is_distinct or not all(label.lstrip("-").isdecimal() for label in numbers):
        return False
    if set(block.above) == set(block.beside):
        return True
    cells = block.rows.columns(block.columns).texts()
    gaps = np.array([not cell.strip("0.,") or cell in _GAPS for cell in cells])
    if is_pivot:
        # If no label is shared, both sides must be numbers or both words. Otherwise the top row may
        # be the headings of a table of data.
        numbered = {is_number(block.above[0]), is_number(block.beside[0])}
        are_alike = len(numbered) == 1 and not headings.names_a_weight(block.above)
        return bool(gaps.any()) and (bool(block.shared) or are_alike)
    # Under pandas' default header, the row numbers 0, 1 and 2 are not nodes.
    is_default = not block.corner and headings.is_default(block.above)
    totals = [headings.is_total(label) for label in block.beside]
    own = block.diagonal() & ~np.array(totals)[:, None]
    is_wide = len(block.above) > (matrices.LARGEST_AMBIGUOUS if is_default else 2)
    return is_wide and bool(gaps[own.ravel()].all())


def _by_shape(table: Table) -> MatrixBlock | None:
    """Find a square block whose row or column labels are missing, or do not match."""
    table = _without_titles(table)
    remarks = []
    if len(table) > 2 and headings.is_total(table.row(-1)[0]):
        remarks.append(table.row_name(-1))
        table = table[:-1]
    # Remarks, totals or row labels may stand to the right of the entries.
    width = table.width
    while width > max(0, table.width - _OUTER_COLUMNS) and _is_beside_matrix(table, width - 1):
        width -= 1
    left_out = list(range(width, table.width))

    block = _square_in(table, width)
    if block is None or len(block.rows) < 2 or len(block.above) not in (0, len(block.rows)):
        return None
    # If there are no column labels, distinct words just after the entries are the row labels.
    labels = table.texts(width)
    are_labels = len(set(labels) - {""}) == len(table) == width and _is_remark(table[1:], width)
    if are_labels and not block.above:
        block = replace(block, beside=labels)
        left_out.pop(0)
    remarks += [f"column {column + 1}" for column in left_out]
    return replace(block, remarks=(*remarks, *block.remarks))


def _square_in(table: Table, width: int) -> MatrixBlock | None:
    """Return the square in the first `width` columns, apart from any labels or totals."""
    top = table.row(0)[:width]
    left = table.texts(0)
    columns = list(range(width))
    spare_rows = len(table) - width
    if spare_rows == 0 and _are_words(top[1:]):
        corner = top[0] if len(top) == width else ""
        return MatrixBlock(table[1:], columns[1:], top[1 - width :], left[1:], corner)
    if spare_rows == 1 and (table.has_header or _are_labels(top)):
        return MatrixBlock(table[1:], columns, top, [])
    if table.has_header:
        return None
    if spare_rows == 0:
        return MatrixBlock(table, columns, [], [])
    if spare_rows == -1 and _are_labels(left):
        return MatrixBlock(table, columns[1:], [], left)
    if spare_rows == 1 and _ends_in_totals(table, axis=0):
        totals = f"the totals on {table.row_name(-1)}"
        return MatrixBlock(table[:-1], columns, [], [], remarks=(totals,))
    if spare_rows == -1 and _ends_in_totals(table, axis=1):
        return MatrixBlock(table, columns[:-1], [], [], remarks=(f"the totals in column {width}",))
    return None


def _ends_in_totals(table: Table, axis: int) -> bool:
    """Return whether the last row (axis 0) or column (1) sums a square with a zero diagonal."""
    try:
        values = np.moveaxis(np.nan_to_num(table.numbers(range(table.width))), axis, 0)
    except InputError:
        return False
    return matrices.ends_in_sums(values) and not values[:-1].diagonal().any()


def _without_titles(table: Table) -> Table:
    """Drop the leading rows that are too short to belong to a matrix."""
    while len(table) > 2 and not table.has_header:
        shortest = 3 if table.width > 3 else 2
        starts_triangle = len(table) == table.width and is_number(table.row(0)[0])
        if table.widths[0] >= shortest or starts_triangle:
            break
        table = table[1:]
    return table


def _without_placeholders(block: MatrixBlock) -> MatrixBlock:
    """Empty a diagonal that has one mark, such as a dash or NA, all the way down.

    If the matrix has no zeros, that mark stands for "no edge" off the diagonal too.
    """
    rows = block.rows
    places = rows.firsts[:, None] + np.array(block.columns)
    present = np.array(block.columns) < rows.widths[:, None]
    diagonal = block.diagonal()
    marks = set(rows.cells[places[diagonal]].texts()) if present[diagonal].all() else set()
    if len(marks) != 1 or (mark := marks.pop()).lower() not in _DIAGONAL_MARKS:
        return block
    has_zeros = block.matches("0").any() or block.matches("0.0").any()
    means_no_edge = mark in _GAPS and not has_zeros
    emptied = places[block.matches(mark) if means_no_edge else diagonal]
    stops = rows.cells.stops.copy()
    stops[emptied] = rows.cells.starts[emptied]
    return replace(block, rows=replace(rows, cells=replace(rows.cells, stops=stops)))


def _holds_numbers(block: MatrixBlock) -> bool:
    """Return whether the entries are numbers. A few typing errors pass, to be reported later."""
    size = min(len(block.rows), len(block.columns))
    is_clear = size > matrices.LARGEST_AMBIGUOUS or len(block.shared) == size
    allowed = (
        min(size, _SAMPLE_SIZE) // 2 if is_clear else int(not block.above and not block.beside)
    )
    sample = block.rows[:_SAMPLE_SIZE].columns(block.columns[:_SAMPLE_SIZE])
    return _count_words(sample.texts()) <= allowed


def _end_columns(top: list[str]) -> tuple[int, ...]:
    return headings.sure_ends(top) or headings.likely_ends(top[:2]) or ()


def _is_filled(table: Table, column: int) -> bool:
    return bool(table.columns([column]).filled.any())


def _is_remark(body: Table, column: int) -> bool:
    return _are_words([c for c in body.texts(column) if c and c.lower() not in _DIAGONAL_MARKS])


def _is_beside_matrix(table: Table, column: int) -> bool:
    return _is_remark(table[1:], column) or headings.is_total(table[:1].texts(column)[0])


def _has_entries(body: Table, row: int, columns: list[int]) -> bool:
    cells = body[row : row + 1].columns(columns).texts()
    return _count_words(cells) < sum(map(bool, cells))


def _count_words(cells: list[str]) -> int:
    return sum(not is_number(cell) and cell.lower() not in ("", "true", "false") for cell in cells)


def _are_words(cells: list[str]) -> bool:
    return _count_words(cells) > len(cells) / 2


def _are_labels(cells: list[str]) -> bool:
    """Return whether `cells` are words, or else the numbers from 0 or 1 in order."""
    return _are_words(cells) or (len(cells) > 2 and headings.is_count(cells))
