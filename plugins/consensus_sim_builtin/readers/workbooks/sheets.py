"""Choosing a workbook's sheet, and reading it as a table of typed cells."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, counted, did_you_mean, headings
from consensus_sim_builtin.readers.matrices.matrix_layout import find_block
from consensus_sim_builtin.readers.tables.header_rows import TOP
from consensus_sim_builtin.readers.workbooks.faults import Faults, address, column_number, faults_in

MAX_CELLS = 30_000_000

# To see whether a faulty cell is used, a multiple of this number is put in it and looked for in the
# network. No real value is so small.
_SENTINEL = 1.234567e-200
# The column and row of each cell in a sheet's XML, unless its element is empty.
_CELL = re.compile(rb"""[<:]c\s[^>]*?\br=["']([A-Za-z]{1,9})(\d{1,12})[^>]*(?<!/)>""")

Interpreter = Callable[[Source, Table], EdgeList]


@dataclass(frozen=True)
class _Sheet:
    name: str
    place: int
    rows: list[list[Any]]


def is_workbook(source: Source) -> bool:
    return source.data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))


def read_sheet(source: Source, interpret: Interpreter) -> EdgeList:
    """Read the network on the sheet that --sheet names, or else on the likeliest sheet."""
    sheets = _sheets(source)
    tables = [source.tabulate(sheet.rows) for sheet in sheets]
    filled = [k for k, table in enumerate(tables) if len(table)]
    if not filled:
        # Formulas without values would explain why there seem to be no cells.
        for sheet in sheets:
            _check_cells(source, sheet, interpret)
        raise InputError(f"{source.label} has no cells to read. Check the file, and the sheet.")
    best = max(filled, key=lambda k: _score(source, sheets[k].name, tables[k]))
    _check_cells(source, sheets[best], interpret)
    if len(filled) > 1:
        source.notes.append(
            f"Read the sheet {sheets[best].name!r}. Pass --sheet to choose another."
        )
    return interpret(source, tables[best])


def _check_cells(source: Source, sheet: _Sheet, interpret: Interpreter) -> None:
    """Refuse an error, or a formula with no value, unless the network does not depend on it."""
    faults = faults_in(source.data, sheet.name, sheet.place)
    if faults is None:
        source.notes.append(
            "Could not check the sheet for errors, which are read as empty cells. "
            "Save it as .xlsx to have it checked."
        )
    elif faults and (cell := _first_needed(source, sheet, faults, interpret)):
        raise InputError(
            f"{source.label}, sheet {sheet.name!r}: cell {address(*cell)} {faults[cell]}. "
            "Correct it, or open the workbook in a spreadsheet program and save it again."
        )
    elif faults:
        source.notes.append(
            f"Passed over {counted(len(faults), 'cell')} with an error or no stored value, from "
            f"{address(*min(faults))}, as the network does not need them."
        )


def _first_needed(
    source: Source, sheet: _Sheet, faults: Faults, interpret: Interpreter
) -> tuple[int, int] | None:
    """Return the first faulty cell that would become a node or a weight if it held a number."""
    cells = sorted(faults)
    height = cells[-1][0] + 1
    if height * max(column + 1 for _, column in cells) > MAX_CELLS:
        return cells[0]
    sentinels = {_SENTINEL * count: cell for count, cell in enumerate(cells, 1)}
    rows = [list(row) for row in sheet.rows] + [[] for _ in range(len(sheet.rows), height)]
    for sentinel, (row, column) in sentinels.items():
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = sentinel
    trial = replace(source, notes=[])
    try:
        listed = interpret(trial, trial.tabulate(rows))
    except InputError:
        return cells[0]
    weights = [] if listed.weights is None else np.ravel(listed.weights).tolist()
    used = {*listed.names, *weights}
    return next((cell for t, cell in sentinels.items() if t in used or str(t) in used), None)


def _score(source: Source, name: str, table: Table) -> tuple[bool, ...]:
    """Return the signs that a sheet holds the network, strongest first, as a sort key."""
    rows = [table.row(place) for place in range(min(len(table), TOP))]
    wanted = {column.casefold() for column in source.columns or ()}
    block = None if source.columns else find_block(table)
    matrix = block is not None and (bool(block.shared) or len(block.rows) > 2)
    return (
        any(wanted <= {cell.casefold() for cell in row} for row in rows),
        matrix or any(map(headings.sure_ends, rows)),
        table.width > 1 and bool(re.search("(?i)edge|link|branch|line", name)),
        bool(headings.likely_ends(rows[0])),
        table.width > 1 and not re.search("(?i)node|vertices|note|read ?me|info", name),
    )


def _sheets(source: Source) -> list[_Sheet]:
    """Return the sheet that was asked for, or else the visible ones."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _check_extent(source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        names = book.sheet_names
        if source.sheet is not None:
            wanted = [_sheet_named(source, source.sheet, names)]
        else:
            grids = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
            wanted = [each.name for each in grids if each.visible == SheetVisibleEnum.Visible]
            if hidden := [repr(each.name) for each in grids if each.name not in wanted]:
                source.notes.append(
                    f"Passed over {counted(len(hidden), 'hidden sheet')} ({', '.join(hidden)}). "
                    "Pass --sheet to read one."
                )
        return [_Sheet(n, names.index(n), _rows(book.get_sheet_by_name(n))) for n in wanted]
    except BaseException as error:
        # A panic in calamine's Rust arrives as a BaseException that cannot be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{source.label} cannot be read as a workbook ({error}). Save it again, or as CSV."
        ) from None


def _rows(sheet: Any) -> list[list[Any]]:
    """Return a sheet's cells, with a vertically merged cell repeated in each of its rows."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    merged = sheet.merged_cell_ranges or ()
    # A row with horizontally merged cells has group headings. Copied down, they would be an edge.
    grouped = {top for (top, left), (_, right) in merged if left < right}
    for (top, left), (bottom, right) in merged:
        for row in rows[top + 1 : bottom + 1]:
            if top not in grouped and left == right < len(row) and any(cell != "" for cell in row):
                row[left] = rows[top][left]
    return rows


def _sheet_named(source: Source, wanted: str, names: list[str]) -> str:
    known = {str(place): name for place, name in enumerate(names, 1)}
    known |= {name.casefold(): name for name in names}
    if wanted.casefold() not in known:
        raise InputError(f"{source.label} has no sheet {wanted!r}. {did_you_mean(wanted, names)}")
    return known[wanted.casefold()]


def _check_extent(source: Source) -> None:
    """Refuse a huge sheet, since calamine allocates all its cells, and aborts if it cannot."""
    if not source.data.startswith(b"PK\3\4"):
        return
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    for name in archive.namelist():
        content = archive.read(name) if name.endswith(".xml") else b""
        cells = _CELL.findall(content)
        letters = max({c.upper() for c, _ in cells}, key=lambda c: (len(c), c), default=b"")
        columns = column_number(letters.decode())
        rows = max((int(row) for _, row in cells), default=0)
        if rows * columns > MAX_CELLS:
            raise InputError(
                f"{source.label} has a sheet that reaches to {letters.decode()}{rows}, and the "
                f"limit is {MAX_CELLS:,} cells. Delete any stray cells, or save the table as CSV."
            )
