"""Tables that fit the terminal without breaking a name or a figure.

A column of text wraps between words. If the columns still do not fit, they move one by one to
full-width lines under their rows: text first, then the figures from the right. A column that has
moved leaves its short cells behind, if there is room for them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from consensus_sim.report.tables import ReportTable
from consensus_sim.report.terminal.console import plain

_GAP = 2
_INDENT = 2
# Text that is wrapped narrower than this is hard to read.
_NARROWEST_TEXT = 24


@dataclass(frozen=True, eq=False)
class _Column:
    heading: str
    cells: list[Text]
    is_figure: bool

    @property
    def full_width(self) -> int:
        return max([cell_len(self.heading), *(cell.cell_len for cell in self.cells)])

    @property
    def least_width(self) -> int:
        """The width that the column needs if its heading and any cells of text are wrapped."""
        cells = [cell.plain for cell in self.cells]
        unbroken = cells if self.is_figure else " ".join(cells).split()
        longest = max(map(cell_len, [*self.heading.split(), *unbroken]))
        return longest if self.is_figure else max(longest, min(self.full_width, _NARROWEST_TEXT))

    def split(self, width: int) -> tuple["_Column", "_Column"]:
        """Return two copies of the column: with the cells that fit `width`, and with the rest."""
        short = [cell if cell.cell_len <= width else Text() for cell in self.cells]
        long = [cell if cell.cell_len > width else Text() for cell in self.cells]
        return replace(self, cells=short), replace(self, cells=long)


class TerminalTable:
    """A table that fits the terminal. A heading that starts with ">" aligns its column right."""

    def __init__(self, *headings: str) -> None:
        self._columns = [
            _Column(plain(heading.removeprefix(">")).plain, [], heading.startswith(">"))
            for heading in headings
        ]
        self._styles: list[str] = []

    def add_row(self, *cells: str | Text, style: str = "") -> None:
        for column, cell in zip(self._columns, cells, strict=True):
            column.cells.append(plain(cell) if isinstance(cell, str) else cell)
        self._styles.append(style)

    def __rich_console__(
        self, console: Console, options: ConsoleOptions
    ) -> Iterator[Grid | Padding | Text]:
        widths, moved = _arrange(self._columns, options.max_width)
        yield _line(widths, [Text(column.heading) for column in widths], "bold", is_heading=True)
        rule = "-" if options.ascii_only else "─"
        yield Text(rule * (options.max_width if moved else _total(widths)))
        for row, style in enumerate(self._styles):
            yield _line(widths, [column.cells[row] for column in widths], style)
            if under := [_labelled(column, row) for column in moved if column.cells[row]]:
                yield Padding(Text("; ").join(under), (0, 0, 0, _INDENT), style=style, expand=False)


def laid_out(table: ReportTable) -> TerminalTable:
    rows = TerminalTable(*table.headings)
    for row in table.rows:
        rows.add_row(*row)
    return rows


def _arrange(columns: Sequence[_Column], room: int) -> tuple[dict[_Column, int], list[_Column]]:
    """Return the widths of the columns that fit in `room`, and the columns to move under rows."""
    widths = _side_by_side(columns, room)
    beside = {}
    under = []
    for column in columns:
        if column in widths:
            beside[column] = widths[column]
            continue
        short, long = column.split(room - _total(widths | beside) - _GAP)
        if any(short.cells) and _total(widths | beside | {short: short.full_width}) <= room:
            beside[short] = short.full_width
            under.append(long)
        else:
            under.append(column)
    return beside, under


def _side_by_side(columns: Sequence[_Column], room: int) -> dict[_Column, int]:
    """Return the width of each column that fits in `room`. The first column is always kept."""
    widths = {column: min(column.least_width, room) for column in columns}
    figures = [column for column in columns[1:] if column.is_figure]
    texts = [column for column in columns[1:] if not column.is_figure]
    by_priority = figures + sorted(texts, key=lambda column: column.full_width)
    while _total(widths) > room:
        del widths[by_priority.pop()]
    for column in sorted(widths, key=lambda column: column.full_width - widths[column]):
        widths[column] = min(column.full_width, widths[column] + room - _total(widths))
    return widths


def _total(widths: dict[_Column, int]) -> int:
    return sum(widths.values()) + _GAP * (len(widths) - 1)


def _line(
    widths: dict[_Column, int], cells: Sequence[Text], style: str, *, is_heading: bool = False
) -> Grid:
    grid = Grid.grid()
    for place, (column, width) in enumerate(widths.items()):
        if place:
            grid.add_column(width=_GAP)
        grid.add_column(
            width=width,
            justify="right" if column.is_figure else "left",
            vertical="bottom" if is_heading else "top",
            overflow="fold",
        )
    with_gaps = [each for cell in cells for each in (Text(), cell)][1:]
    grid.add_row(*with_gaps, style=style)
    return grid


def _labelled(column: _Column, row: int) -> Text:
    return Text.assemble((f"{column.heading}: ", "dim"), column.cells[row])
