"""Finding a matrix in a table: by the labels that its rows and columns share, or by its shape."""

from dataclasses import dataclass, replace

import numpy as np

from consensus_sim import InputError
from consensus_sim.reading import Table, headings, is_number
from consensus_sim_builtin.arrays import Floats, Mask
from consensus_sim_builtin.readers.tables.header_rows import without_rules
from consensus_sim_builtin.readers.tables.node_names import plain_label

LARGEST_AMBIGUOUS = 4
"""So few columns could also be an edge list's two nodes, weight and time."""

# More rows above a block, or empty columns beside it, and the table is something else.
_MOST_TITLES = 10
# A pivot may have more rows than columns. Far more, and the table is a list.
_ROWS_PER_COLUMN = 20
# Labels stand in one of so many columns on either side, beside row numbers or remarks.
_OUTER_COLUMNS = 3
# A corner of this size shows whether a block holds numbers.
_CORNER = 20
_GAPS = ("-", "--", "–", "—", "NA", "N/A", "n/a", "NaN", "nan")
_DIAGONAL_MARKS = {*map(str.lower, _GAPS), "x", "*", "inf"}


@dataclass(frozen=True)
class MatrixBlock:
    """The rows and columns of a table that hold a matrix's entries, and their labels if any."""

    rows: Table
    columns: list[int]
    above: list[str]
    beside: list[str]
    corner: str = ""
    remarks: tuple[str, ...] = ()
    """The rows and columns that were left out, as a note calls them."""

    @property
    def shared(self) -> set[str]:
        return set(self.above) & set(self.beside)

    def values(self) -> Floats:
        """The entries, with 0 for an empty cell."""
        values = self.rows.numbers(self.columns, "Write 0 where there is no edge.")
        filled = self.rows.columns(self.columns).filled.reshape(values.shape)
        return np.where(filled, values, 0)

    def matches(self, text: str) -> Mask:
        return self.rows.columns(self.columns).matches(text).reshape(len(self.rows), -1)

    def diagonal(self) -> Mask:
        """Where a node's row crosses its own column."""
        if self.shared:
            place = {label: column for column, label in enumerate(self.above)}
            own = np.array([place.get(label, -1) for label in self.beside])
            crossings: Mask = own[:, None] == np.arange(len(self.above))
            return crossings
        return np.eye(len(self.rows), len(self.columns), dtype=bool)


def find_block(table: Table) -> MatrixBlock | None:
    """The matrix in a table, if it can be taken for one."""
    if table.width < 2 or len(table) > _ROWS_PER_COLUMN * table.width:
        return None
    table = _without_margin(without_rules(table))
    for find in (_by_labels, _by_shape):
        if block := find(table):
            block = _without_placeholders(block)
            if _holds_numbers(block):
                return block
    return None


def _by_labels(table: Table) -> MatrixBlock | None:
    """The block under the row, and beside the column, that have the most labels in common."""
    columns = range(table.width)
    outer = sorted({*columns[:_OUTER_COLUMNS], *columns[-_OUTER_COLUMNS:]})
    sides = {column: _labels(table.columns([column]).texts()) for column in outer}
    blocks = []
    for place in range(min(len(table) - 1, _MOST_TITLES)):
        top = _labels(table.row(place))
        body = table[place + 1 :]
        for column, side in sides.items():
            if block := _labelled(body, top, side[place + 1 :], column):
                blocks.append(block)
        # Titles end at an edge list's header, or where entries begin.
        if _end_columns(top) or sum(map(is_number, top[:_CORNER])) > 1:
            break
    return max(blocks, key=lambda block: len(block.shared), default=None)


def _labelled(
    body: Table, top: list[str], side: list[str], label_column: int
) -> MatrixBlock | None:
    """The block that this row and this column label, if they are labels."""
    if label_column == 0 and top[0] in side and body.width > len(top):
        top = ["", *top]  # R and printed tables have no cell above the labels.
    top = top + [""] * (max(body.width, label_column + 1) - len(top))
    corner = top[label_column]
    shared = (set(top[:label_column] + top[label_column + 1 :]) & set(side)) - {""}
    is_pivot = label_column == 0 and headings.names_one_end(corner)
    if is_number(corner) or not (shared or is_pivot):
        return None
    if len(shared) <= 2 and label_column in _end_columns(top):
        return None

    others = [column for column in range(len(top)) if column != label_column]
    columns = [c for c in others if top[c] in shared or (top[c] and not _is_remark(body, c))]
    if shared:
        columns = [c for c in columns if top[c] in shared or _is_filled(body, c)]
    kept = np.array([side[r] in shared or _has_entries(body, r, columns) for r in range(len(side))])
    if not shared:
        kept[:] = True  # A triangle's empty row cannot be told from a remark.
    above = [top[column] for column in columns]
    beside = [label for label, is_kept in zip(side, kept, strict=True) if is_kept]
    remarks = [
        *(_column_name(top, c) for c in sorted({*others} - {*columns}) if _is_filled(body, c)),
        *(f"line {line}" for line in body.lines[~kept]),
    ]
    block = MatrixBlock(body[kept], columns, above, beside, corner, tuple(remarks))
    if len(above) < 2 or len(beside) < 2:
        return None
    # Numbers without a heading have slipped, unless they count the rows in the first column.
    unheaded = [column for column in others if column > 0 and not top[column]]
    if any(_is_filled(body, column) and not _is_remark(body, column) for column in unheaded):
        return None
    return block if _has_sure_labels(block, is_pivot) else None


def _has_sure_labels(block: MatrixBlock, is_pivot: bool) -> bool:
    """Whether the labels could not as well be the first row and column of an edge list."""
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
        # Rows and columns with nothing in common must be of one kind, and not headings over data.
        numbered = {is_number(block.above[0]), is_number(block.beside[0])}
        are_alike = len(numbered) == 1 and not headings.names_a_weight(block.above)
        return bool(gaps.any()) and (bool(block.shared) or are_alike)
    # Under pandas' default header, the row numbers 0, 1 and 2 are no nodes.
    is_default = not block.corner and headings.is_default(block.above)
    totals = [headings.is_total(label) for label in block.beside]
    own = block.diagonal() & ~np.array(totals)[:, None]
    is_wide = len(block.above) > (LARGEST_AMBIGUOUS if is_default else 2)
    return is_wide and bool(gaps[own.ravel()].all())


def _by_shape(table: Table) -> MatrixBlock | None:
    """A square block, whose labels are missing on a side or differ between the two."""
    table = _without_titles(table)
    remarks = []
    if len(table) > 2 and headings.is_total(table.row(-1)[0]):
        remarks.append(f"line {table.lines[-1]}")
        table = table[:-1]
    top = table.row(0)
    left = table.columns([0]).texts()
    width = table.width
    last_labels: list[str] = []
    for column in reversed(range(width)[-_OUTER_COLUMNS:]):
        cells = table.columns([column]).texts()
        if not _is_remark(table[1:], column) and not headings.is_total(cells[0]):
            break
        width = column
        if all(cells[1:]) and len(set(cells)) == len(cells) and _is_remark(table[1:], column):
            last_labels = cells
        remarks.append(f"column {column + 1}")
    top = top[:width]

    extra_rows = len(table) - width
    everything = list(range(width))
    if extra_rows == 0 and _are_words(top[1:]):
        corner = top[0] if len(top) == width else ""
        block = MatrixBlock(table[1:], everything[1:], top[1 - width :], left[1:], corner)
    elif extra_rows == 0 and last_labels:
        block = MatrixBlock(table, everything, [], last_labels)
        remarks.pop()
    elif extra_rows == 0:
        block = MatrixBlock(table, everything, [], [])
    elif extra_rows == 1 and _are_labels(top):
        block = MatrixBlock(table[1:], everything, top, [])
    elif extra_rows == -1 and _are_labels(left):
        block = MatrixBlock(table, everything[1:], [], left)
    elif extra_rows == 1 and _are_sums(table, axis=0):
        block = MatrixBlock(table[:-1], everything, [], [])
        remarks.append(f"the totals on line {table.lines[-1]}")
    elif extra_rows == -1 and _are_sums(table, axis=1):
        block = MatrixBlock(table, everything[:-1], [], [])
        remarks.append(f"the totals in column {width}")
    else:
        return None
    size = len(block.rows)
    is_square = size >= 2 and len(block.above) in (0, size)
    return replace(block, remarks=tuple(remarks)) if is_square else None


def _are_sums(table: Table, axis: int) -> bool:
    """Whether the last row (axis 0) or column sums a square with a zero diagonal."""
    try:
        values = np.moveaxis(np.nan_to_num(table.numbers(range(table.width))), axis, 0)
    except InputError:
        return False
    square = values[:-1]
    with np.errstate(over="ignore", invalid="ignore"):
        is_sum = np.allclose(square.sum(axis=0), values[-1], atol=0)
    return is_sum and len(square) > 2 and not square.diagonal().any()


def _without_margin(table: Table) -> Table:
    """Drop the empty columns on the left."""
    margin = next((k for k in range(_MOST_TITLES) if _is_filled(table, k)), 0)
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


def _without_placeholders(block: MatrixBlock) -> MatrixBlock:
    """Empty a diagonal that has one mark all the way down, and NA where no 0 means no edge."""
    rows = block.rows
    places = rows.firsts[:, None] + np.array(block.columns)
    present = np.array(block.columns) < rows.widths[:, None]
    diagonal = block.diagonal()
    if not present[diagonal].all():
        return block
    marks = set(rows.cells[places[diagonal]].texts())
    if len(marks) != 1:
        return block
    (mark,) = marks
    if mark.lower() not in _DIAGONAL_MARKS:
        return block
    has_zeros = block.matches("0").any() or block.matches("0.0").any()
    means_no_edge = mark in _GAPS and not has_zeros
    emptied = places[block.matches(mark) if means_no_edge else diagonal]
    stops = rows.cells.stops.copy()
    stops[emptied] = rows.cells.starts[emptied]
    return replace(block, rows=replace(rows, cells=replace(rows.cells, stops=stops)))


def _holds_numbers(block: MatrixBlock) -> bool:
    """What is plainly a matrix stays one despite a few slips, so that they are reported as such."""
    size = min(len(block.rows), len(block.columns))
    is_plain = size > LARGEST_AMBIGUOUS or len(block.shared) == size
    slips = min(size, _CORNER) // 2 if is_plain else 0
    return _count_words(block.rows[:_CORNER].columns(block.columns[:_CORNER]).texts()) <= slips


def _labels(cells: list[str]) -> list[str]:
    return list(map(plain_label, cells))


def _end_columns(top: list[str]) -> tuple[int, ...]:
    return headings.sure_ends(top) or headings.likely_ends(top[:2]) or ()


def _column_name(top: list[str], column: int) -> str:
    return f"column {top[column]!r}" if top[column] else f"column {column + 1}"


def _is_filled(table: Table, column: int) -> bool:
    return bool(table.columns([column]).filled.any())


def _is_remark(body: Table, column: int) -> bool:
    cells = body.columns([column]).texts()
    return _are_words([cell for cell in cells if cell and cell.lower() not in _DIAGONAL_MARKS])


def _has_entries(body: Table, row: int, columns: list[int]) -> bool:
    return any(map(_is_entry, body[row : row + 1].columns(columns).texts()))


def _is_entry(cell: str) -> bool:
    return is_number(cell) or cell.lower() in ("true", "false")


def _count_words(cells: list[str]) -> int:
    return sum(bool(cell) and not _is_entry(cell) for cell in cells)


def _are_words(cells: list[str]) -> bool:
    return _count_words(cells) > len(cells) / 2


def _are_labels(cells: list[str]) -> bool:
    """Whether these are words, or else the numbers from 0 or 1 in order."""
    runs = ([str(first + k) for k in range(len(cells))] for first in (0, 1))
    return _are_words(cells) or (len(cells) > 2 and cells in runs)
