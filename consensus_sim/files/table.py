"""`Table`: rows of cells, with the line that each row came from."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.errors import InputError
from consensus_sim.files.numbers import TextColumn, evident_decimals, is_number, read_numbers
from consensus_sim.files.text.cells import Cells

SAMPLE_ROWS = 1000
"""The number of rows that are inspected cell by cell to find out what a column holds."""
MAX_ATTRIBUTES = 200

# Longer numbers, and those with leading zeros, are codes that must keep all their digits.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# A cell such as 1/2 may name a port, so it stays text until a number is needed.
_CODE = re.compile(r"0[0-9]+|[0-9]{19,}|.*[0-9](/[0-9]+| ?%)")
_LONGEST_SHOWN = 60


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a file that are neither blank nor comments. `table[1:]` is a table too.

    Row i has `widths[i]` cells, from `cells[firsts[i]]` on. Trailing empty cells do not count.
    """

    label: str
    separator: str
    cells: Cells
    firsts: Ints
    widths: Ints
    lines: Ints
    is_typed: bool = False
    """Whether all text is in quotes, so that any other cell is a number as Python writes it."""
    has_header: bool = False
    """Whether the source says that its first row holds the headings, as a DataFrame does."""
    row_noun: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | Ints | Mask) -> "Table":
        return replace(
            self, firsts=self.firsts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    @property
    def width(self) -> int:
        """The number of cells in the longest row."""
        return int(self.widths.max(initial=0))

    def row(self, index: int) -> list[str]:
        first = self.firsts[index]
        return self.cells[first : first + self.widths[index]].texts()

    def columns(self, columns: Sequence[int]) -> Cells:
        """Return the cells of these columns, row by row. A short row gives empty cells."""
        wanted = np.asarray(columns, np.intp)
        if wanted.max(initial=0) < self.widths.min(initial=0):
            return self.cells[(self.firsts[:, None] + wanted).ravel()]
        present = wanted < self.widths[:, None]
        cells = self.cells[np.where(present, self.firsts[:, None] + wanted, 0).ravel()]
        return replace(cells, stops=np.where(present.ravel(), cells.stops, cells.starts))

    def texts(self, column: int) -> list[str]:
        """Return the text of each cell in a column."""
        return self.columns([column]).texts()

    def values(self, column: int) -> list[Any]:
        """Return a column as numbers or booleans if all are, or else as text. Blanks are None."""
        texts = self.texts(column)
        distinct = set(texts) - {""}
        if {text.lower() for text in distinct} <= {"true", "false"}:
            return [text.lower() == "true" if text else None for text in texts]
        if all(map(_INTEGER.fullmatch, distinct)):
            return [int(text) if text else None for text in texts]
        try:
            numbers = self.numbers([column])[:, 0].tolist()
        except InputError as error:
            unread = TextColumn(text or None for text in texts)
            unread.fault = str(error)
            return unread
        if any(map(_CODE.fullmatch, distinct)) or not any(map(is_number, distinct)):
            return [text or None for text in texts]
        return [number if text else None for number, text in zip(numbers, texts, strict=True)]

    def after(self, count: int) -> "Table":
        """Return the table without its first `count` columns."""
        return replace(self, firsts=self.firsts + count, widths=self.widths - count)

    def flattened(self) -> "Table":
        """Return a table with a row for each cell of this one."""
        before = np.cumsum(self.widths) - self.widths
        firsts = np.repeat(self.firsts - before, self.widths) + np.arange(self.widths.sum())
        lines = np.repeat(self.lines, self.widths)
        return replace(self, firsts=firsts, widths=np.ones_like(firsts), lines=lines)

    def numbers(self, columns: Sequence[int], remedy: str = "") -> Floats:
        """Return these columns as a matrix of floats, with NaN for an empty cell."""
        cells = self.columns(columns)
        if not self.is_typed:
            values = self._read(cells, lambda cell: cell // len(columns), remedy)
        else:
            # Typed numbers are exact, and must not influence the guess of the text's decimal mark.
            is_text = (cells.byte(-1) == ord('"')) | ~cells.filled
            rows = np.flatnonzero(is_text) // len(columns)
            values = np.empty(len(cells))
            plain = cells[~is_text].plain_numbers(".")
            values[~is_text] = np.array(cells[~is_text].texts(), float) if plain is None else plain
            values[is_text] = self._read(cells[is_text], lambda cell: int(rows[cell]), remedy)
        return values.reshape(len(self), len(columns))

    def _read(self, cells: Cells, row_of: Callable[[int], int], remedy: str) -> Floats:
        semicolons = self.separator == ";"
        # The first cells suggest the decimal mark. If a later one disagrees, all are read slowly.
        marks = evident_decimals("\n".join(cells[:SAMPLE_ROWS].texts()))
        decimal = "".join(marks) or ("" if semicolons else ".")
        values = cells.plain_numbers(decimal) if len(marks) < 2 else None
        if values is not None:
            return values
        distinct, codes = cells.distinct()

        def place(code: int) -> str:
            return self.place(row_of(int(np.argmax(codes == code))))

        return read_numbers(distinct.texts(), place, remedy, semicolons=semicolons)[codes]

    def row_name(self, row: int) -> str:
        """Return a row's name for a message, such as "line 7"."""
        return f"{self.row_noun} {self.lines[row]}"

    def place(self, row: int) -> str:
        """Return the file and line of a row, to start an error message."""
        return f"{self.label}, {self.row_name(row)}"

    def refuse(self, bad: ArrayLike, fault: str) -> None:
        """Raise an InputError that names and quotes the first bad row, if there is one."""
        if np.any(bad):
            row = int(np.argmax(bad))
            shown = self.separator.replace("\t", " ").join(self.row(row))
            if len(shown) > _LONGEST_SHOWN:
                shown = shown[: _LONGEST_SHOWN - len("...")] + "..."
            raise InputError(f"{self.place(row)}: {shown!r} {fault}")
