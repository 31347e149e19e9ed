"""Workbooks (.xlsx, .xls, .ods) with an edge list or a matrix on one of their sheets."""

import io
import re
import zipfile
from dataclasses import replace

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, composed, did_you_mean
from consensus_sim_builtin.readers.edge_table import edges_in
from consensus_sim_builtin.readers.header_rows import TOP
from consensus_sim_builtin.readers.headings import likely_ends, sure_ends
from consensus_sim_builtin.readers.matrix import holds_matrix, matrix_in

MAX_CELLS = 30_000_000


def is_workbook(source: Source) -> bool:
    return source.data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))


def read_workbook(source: Source) -> EdgeList:
    """An Excel or OpenDocument workbook; --sheet chooses the sheet."""
    tables = {name: table for name, table in _sheets(source).items() if len(table)}
    if not tables:
        raise InputError(f"{source.label} has no cells to read. Check the file, and the sheet.")
    merits = {name: _merit(source, name, table) for name, table in tables.items()}
    name = max(merits, key=lambda name: merits[name])
    if len(tables) > 1:
        source.notes.append(f"Read the sheet {name!r}. Pass --sheet to choose another.")
    table = tables[name]
    return matrix_in(source, table) if holds_matrix(source, table) else edges_in(source, table)


def _merit(source: Source, name: str, table: Table) -> tuple[bool, ...]:
    """The signs that a sheet holds the network, the strongest first."""
    rows = [table.row(place) for place in range(min(len(table), TOP))]
    wanted = {column.casefold() for column in source.columns or ()}
    try:
        matrix = holds_matrix(replace(source, notes=[]), table)
    except InputError:
        matrix = False
    return (
        any(wanted <= {cell.casefold() for cell in row} for row in rows),
        matrix or any(map(sure_ends, rows)),
        table.width > 1 and bool(re.search("(?i)edge|link|branch|line", name)),
        bool(likely_ends(rows[0])),
        table.width > 1 and not re.search("(?i)node|vertices|note|read ?me|info", name),
    )


def _sheets(source: Source) -> dict[str, Table]:
    from python_calamine import CalamineError, CalamineWorkbook

    _check_extent(source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        names = book.sheet_names
        if source.sheet is not None:
            names = [_sheet_named(source, source.sheet, names)]
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except BaseException as error:
        # A panic in calamine's Rust arrives as a BaseException that cannot be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{source.label} cannot be read as a workbook ({error}). Save it again, or as CSV."
        ) from None
    return {
        name: source.split("\n".join(",".join(map(_cell, row)) for row in rows), ",")
        for name, rows in sheets.items()
    }


def _sheet_named(source: Source, wanted: str, names: list[str]) -> str:
    known = {str(place): name for place, name in enumerate(names, 1)}
    known |= {name.casefold(): name for name in names}
    if wanted.casefold() not in known:
        raise InputError(f"{source.label} has no sheet {wanted!r}. {did_you_mean(wanted, names)}")
    return known[wanted.casefold()]


def _cell(value: object) -> str:
    """A cell as CSV on one line, so that lines are the sheet's rows."""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    text = composed(" ".join(str(value).split()))
    return text and '"' + text.replace('"', '""') + '"'


def _column_number(letters: bytes) -> int:
    """1 for A, 26 for Z and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _check_extent(source: Source) -> None:
    """calamine allocates the whole rectangle in use, and ends the process if it cannot."""
    if not source.data.startswith(b"PK\3\4"):
        return
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    for name in archive.namelist():
        content = archive.read(name) if name.endswith(".xml") else b""
        cells = re.findall(
            rb"""[<:]c\s[^>]*?\br=["']([A-Za-z]{1,9})(\d{1,12})[^>]*(?<!/)>""", content
        )
        letters = max({c.upper() for c, _ in cells}, key=lambda c: (len(c), c), default=b"")
        columns = _column_number(letters)
        rows = max((int(row) for _, row in cells), default=0)
        if rows * columns > MAX_CELLS:
            raise InputError(
                f"{source.label} has a sheet that reaches to {letters.decode()}{rows}, and the "
                f"limit is {MAX_CELLS:,} cells. Delete any stray cells, or save the table as CSV."
            )
