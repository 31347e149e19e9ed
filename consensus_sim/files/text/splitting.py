"""Splitting text into a Table, with array operations on its bytes."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from consensus_sim.arrays import Ints, Mask
from consensus_sim.errors import InputError, counted
from consensus_sim.files.table import Table
from consensus_sim.files.text.cells import PADDING, Cells
from consensus_sim.files.text.delimiters import SPACES, TUPLE, find_separator

MAX_LINES = 50_000_000
MAX_CELLS = 200_000_000

_SPACE, _TAB, _NEWLINE, _QUOTE, _HASH, _PERCENT, _SLASH = b' \t\n"#%/'
_WIDE_SPACES = "\xa0\u202f\u3000"
# A file is searched for trailing semicolons or tuples only if its head has some.
_HEAD = 10_000


def split_table(
    text: str, label: str, notes: list[str], separator: str | None = None, hashtags: bool = False
) -> Table:
    """Split text into a table of trimmed, unquoted cells, without blank rows and comments."""
    if told := re.match(r'"?sep=(.)"?[,;\t]*\n', text):
        text = text[told.end() - 1 :]
        separator = told[1] if told[1].isascii() else None
    if not separator and _has_only_trailing_semicolons(text):
        text = re.sub(r"(?m)(?<!;);++$", "", text)
    separator = separator or find_separator(text)
    _check_size(text, separator, label)
    if any(space in text for space in _WIDE_SPACES):
        edge = rf"[^\n\t {re.escape(separator)}]"
        wide = f"[{_WIDE_SPACES}]"
        text = re.sub(rf"(?<!{edge}){wide}+|(?<!{wide}){wide}++(?!{edge})", " ", text)
    data = b"".join((b"\n", text.encode(errors="replace").rstrip(), PADDING))
    cells, lines, rows = _split(data, separator)
    if separator != SPACES:
        cells = _trimmed(cells)
    cells = _unquoted(cells)
    table = Table(label, separator, cells, rows, _widths(cells, rows), lines)
    table = _without_comments(table[table.widths > 0], notes, hashtags)
    if b'"' in data:
        _check_quotes(table)
    return table


def split_columns(columns: list[bytes], label: str) -> Table:
    """Build a typed table from equally long `columns`, each of which has a cell on each line."""
    data = b"\n" + b"\n".join(columns) + PADDING
    if len(data) > MAX_CELLS and data.count(b"\n") - len(PADDING) > MAX_CELLS:
        raise _too_large(label, MAX_CELLS, "cells")
    bounds = np.flatnonzero(np.frombuffer(data, np.uint8)[: 1 - len(PADDING)] == _NEWLINE)
    starts = (bounds[:-1] + 1).reshape(len(columns), -1).T.ravel()
    stops = bounds[1:].reshape(len(columns), -1).T.ravel()
    cells = _unquoted(Cells(data, starts, stops))
    rows = np.arange(0, len(cells), len(columns))
    lines = np.arange(1, len(rows) + 1)
    table = Table(label, ",", cells, rows, _widths(cells, rows), lines, is_typed=True)
    return table[table.widths > 0]


def _check_size(text: str, separator: str, label: str) -> None:
    for marks, limit, what in (
        ("\n", MAX_LINES, "lines"),
        (f"\n\t{separator}", MAX_CELLS, "cells"),
    ):
        if len(text) > limit and sum(map(text.count, set(marks))) > limit:
            raise _too_large(label, limit, what)


def _too_large(label: str, limit: int, what: str) -> InputError:
    return InputError(f"{label} has more than {limit:,} {what}, the limit. Use a part of it.")


def _has_only_trailing_semicolons(text: str) -> bool:
    """Return whether semicolons occur only at line ends, as spreadsheets may add them to CSV."""
    return ";\n" in text[:_HEAD] and not re.search(r";[^;\n]", text)


def _split(data: bytes, separator: str) -> tuple[Cells, Ints, Ints]:
    """Return the cells, and for each row its line number and the index of its first cell."""
    octets = np.frombuffer(data, np.uint8)[: 1 - len(PADDING)]
    breaks = octets == _NEWLINE
    marks = breaks | (octets == ord(separator))
    if separator == SPACES:
        marks |= octets == _TAB
    if b'"' in data:
        marks &= ~_between(_quote_marks(data, octets, marks, separator), len(octets))
    if separator in (SPACES, ",") and re.search(TUPLE.encode(), data[:_HEAD]):
        brackets = [(found.start(), found.end() - 1) for found in re.finditer(TUPLE.encode(), data)]
        marks &= ~_between(np.array(brackets, np.intp).ravel(), len(octets))
    line_starts = np.flatnonzero(breaks[:-1])
    lines = np.flatnonzero(marks[line_starts])
    if separator != SPACES:
        bounds = np.flatnonzero(marks)
        rows = np.flatnonzero(breaks[bounds[:-1]])
        return Cells(data, bounds[:-1] + 1, bounds[1:]), lines + 1, rows
    edges = np.flatnonzero(marks[1:] != marks[:-1]) + 1
    cells = Cells(data, edges[0::2].copy(), edges[1::2].copy())
    rows = np.searchsorted(cells.starts, line_starts[lines])
    has_cells = np.diff(rows, append=len(cells)) > 0
    return cells, lines[has_cells] + 1, rows[has_cells]


def _between(bounds: Ints, length: int) -> Mask:
    """Return a mask from the first bound to the second, the third to the fourth, and so on."""
    is_bound = np.zeros(length, bool)
    is_bound[bounds] = True
    return np.logical_xor.accumulate(is_bound)


def _quote_marks(data: bytes, octets: NDArray[np.uint8], marks: Mask, separator: str) -> Ints:
    """Return where quoted cells open and close. A quote inside a cell, as in 5" pipe, is text."""
    quotes = np.flatnonzero(octets == _QUOTE)
    if len(quotes) % 2 == 0:
        outwards = np.tile([-1, 1], len(quotes) // 2)
        outside = quotes + outwards
        doubled = octets[outside] == _QUOTE
        outside += outwards * (~marks[outside] & (octets[outside] == _SPACE))
        if (marks[outside] | doubled).all():
            return quotes
    edge = rb"\n\t " if separator == SPACES else rb"\n" + re.escape(separator.encode())
    padding = b"" if separator == SPACES else b" *+"
    cell = rb'(?<=[%b])%b("(?:[^"]++|"")*+")%b(?=[%b])' % (edge, padding, padding, edge)
    spans = [found.span(1) for found in re.finditer(rb"(?<=\n)[#%] .*|" + cell, data)]
    return np.array([(start, stop - 1) for start, stop in spans if start > 0], np.intp).ravel()


def _trimmed(cells: Cells) -> Cells:
    if b" " not in cells.data and b"\t" not in cells.data:
        return cells
    octets = np.frombuffer(cells.data, np.uint8)
    blank = (octets == _SPACE) | (octets == _TAB)
    edges = np.flatnonzero(blank[1:] != blank[:-1]) + 1
    starts = cells.starts.copy()
    stops = cells.stops.copy()
    left = np.flatnonzero(blank[starts])
    starts[left] = np.minimum(edges[np.searchsorted(edges, starts[left], "right")], stops[left])
    right = np.flatnonzero(blank[stops - 1] & (stops > starts))
    stops[right] = edges[np.searchsorted(edges, stops[right]) - 1]
    return Cells(cells.data, starts, stops)


def _unquoted(cells: Cells) -> Cells:
    quoted = (cells.byte(0) == _QUOTE) & (cells.stops - cells.starts > 1)
    if not quoted.any():
        return cells
    quoted &= np.frombuffer(cells.data, np.uint8)[cells.stops - 1] == _QUOTE
    return Cells(cells.data, cells.starts + quoted, cells.stops - quoted)


def _widths(cells: Cells, rows: Ints) -> Ints:
    """Return each row's width without trailing empty cells. `rows` indexes their first cells."""
    widths = np.diff(rows, append=len(cells))
    stops = rows + widths
    filled = cells.filled
    short = np.flatnonzero(~filled[stops - 1])
    if len(short):
        places = np.append(-1, np.flatnonzero(filled))
        last_filled = places[np.searchsorted(places, stops[short]) - 1]
        widths[short] = last_filled + 1 - rows[short]
    return widths


def _without_comments(table: Table, notes: list[str], hashtags: bool) -> Table:
    """Drop the lines that start with #, % or //, unless node names start so too, like hashtags."""
    if not any(sign in table.cells.data for sign in (b"#", b"%", b"/")):
        return table
    marked, wordlike = _comment_signs(table.columns([0]))
    # #N/A and #REF! are cells whose formula failed.
    texts = table[wordlike].texts(0)
    failed = [bool(re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", text)) for text in texts]
    marked[wordlike] = ~np.array(failed, bool)
    wordlike &= marked
    below = np.cumsum(~marked) > 0 if not marked.all() else wordlike
    _, wordlike_second = _comment_signs(table.columns([1]))
    in_second = wordlike_second & (wordlike | ~marked)
    all_rows_marked = table.separator != SPACES and wordlike[1:].all()
    if hashtags or all_rows_marked or (in_second & below).any():
        marked &= ~wordlike
    elif (doubtful := wordlike & below & np.isin(table.widths, table.widths[~marked])).any():
        notes.append(
            f"Took {counted(doubtful.sum(), 'line')} for comments, from line "
            f"{table.lines[doubtful][0]}. Put quotes round a name that starts with # or %."
        )
    table = table[~marked]
    return _without_trailing_comments(table) if table.separator == SPACES else table


def _without_trailing_comments(table: Table) -> Table:
    """Drop the comment at the end of a row, from a comment sign that cannot start a name."""
    signs, words = _comment_signs(table.cells)
    comments = np.append(np.flatnonzero(signs & ~words), len(table.cells))
    until = comments[np.searchsorted(comments, table.firsts + 1)] - table.firsts
    return replace(table, widths=np.minimum(table.widths, until))


def _comment_signs(cells: Cells) -> tuple[Mask, Mask]:
    """Return masks of the cells that start with a comment sign, and of those that may be names."""
    first = cells.byte(0)
    second = cells.byte(1)
    signs = (first == _HASH) | (first == _PERCENT) | ((first == _SLASH) & (second == _SLASH))
    signs &= cells.filled & (cells.byte(-1) != _QUOTE)
    digit = (second >= ord("0")) & (second <= ord("9"))
    return signs, signs & (digit | (second >= ord("A")))


def _check_quotes(table: Table) -> None:
    cells = table.cells
    opened = np.flatnonzero((cells.byte(0) == _QUOTE) & (cells.byte(-1) != _QUOTE) & cells.filled)
    unclosed = opened[np.array([text.count('"') == 1 for text in cells[opened].texts()], bool)]
    before, after = np.searchsorted(unclosed, [table.firsts, table.firsts + table.widths])
    table.refuse(after > before, "opens a quote that is never closed. Close or remove it.")
