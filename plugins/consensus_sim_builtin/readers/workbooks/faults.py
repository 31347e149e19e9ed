"""Finding error cells and uncomputed formulas, which the library calamine reads as empty."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, iterparse

from olefile import OleFileIO

Faults = dict[tuple[int, int], str]
"""What is wrong with a sheet's cells, by row and column from 0."""

ERROR = "holds an error"
NO_VALUE = "holds a formula with no stored value"

_FORMULA_OR_ERROR = rb"""[<:]f[\s/>]|\bt=["']e["']"""
# The records of an .xls file, and the kinds of result that a formula's record marks.
_SHEET = 0x85
_FORMULA = 0x06
_BOOLEAN_OR_ERROR = 0x205
_END = 0x0A
_NO_NUMBER = b"\xff\xff"
_ERROR_RESULT = 2
_EMPTY_RESULT = 3
# One cell of an .ods file may be repeated a million times. A hundred suffice to show a fault.
_MOST_REPEATS = 100


def faults_in(data: bytes, name: str, place: int) -> Faults | None:
    """Return the faults of the sheet with this name and index, or None if it cannot be checked."""
    try:
        if not data.startswith(b"PK"):
            container = OleFileIO(io.BytesIO(data))
            stream = container.openstream("Workbook" if container.exists("Workbook") else "Book")
            return _xls_faults(stream.read(), place)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "content.xml" in archive.namelist():
            return _ods_faults(archive.read("content.xml"), name)
        return _xlsx_faults(archive, name)
    except (ValueError, LookupError, OSError, RecursionError, ParseError, struct.error):
        return None


def column_number(letters: str) -> int:
    """Return a column's number from its letters: 1 for A, 26 for Z and 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def address(row: int, column: int) -> str:
    """Return a cell's name, given its row and column counted from 0.

    >>> address(0, 0), address(9, 27)
    ('A1', 'AB10')
    """
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{row + 1}"


def _elements(content: bytes, tag: str) -> Iterator[Element]:
    """Yield the elements with this tag, without namespaces. Each is emptied after use."""
    if b"<!ENTITY" in content:
        raise ValueError("it declares XML entities")
    for _, element in iterparse(io.BytesIO(content)):
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: text for key, text in element.items()}
        if element.tag == tag:
            yield element
            element.clear()


def _xlsx_faults(archive: zipfile.ZipFile, name: str) -> Faults:
    book = archive.read("xl/workbook.xml")
    content = archive.read(_xlsx_part(archive, book, name))
    if not re.search(_FORMULA_OR_ERROR, content):
        return {}
    faults = {}
    results = {}
    row = -1
    for line in _elements(content, "row"):
        # A row or a cell without an address follows the previous one.
        row = int(line.attrib["r"]) - 1 if "r" in line.attrib else row + 1
        column = -1
        for cell in line.iterfind("c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_number(letters) - 1 if letters else column + 1
            value = cell.findtext("v") or cell.findtext("is/t")
            if cell.get("t") == "e":
                faults[row, column] = f"{ERROR} ({value})"
            elif cell.find("f") is not None:
                results[row, column] = value
                stores_text = cell.get("t") == "str" and cell.find("v") is not None
                if not value and not stores_text:
                    faults[row, column] = NO_VALUE
    # XlsxWriter stores 0 for every formula, and asks the next program to compute them.
    if set(results.values()) == {"0"} and re.search(rb'fullCalcOnLoad="(1|true)"', book):
        faults |= dict.fromkeys(results, NO_VALUE)
    return faults


def _xlsx_part(archive: zipfile.ZipFile, book: bytes, name: str) -> str:
    """Return the file in the archive that holds a sheet."""
    keys = {sheet.get("name"): sheet.get("id") for sheet in _elements(book, "sheet")}
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    target = {link.get("Id"): link.get("Target", "") for link in links}[keys[name]]
    path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
    return {member.lower(): member for member in archive.namelist()}[path.lower()]


def _ods_faults(content: bytes, name: str) -> Faults:
    if b"formula=" not in content:
        return {}
    faults: Faults = {}
    for sheet in _elements(content, "table"):
        if sheet.get("name") != name:
            continue
        row = 0
        for line in sheet.iter("table-row"):
            height = int(line.get("number-rows-repeated", 1))
            column = 0
            for cell in line:
                width = int(cell.get("number-columns-repeated", 1))
                if fault := _ods_fault(cell):
                    for down in range(min(height, _MOST_REPEATS)):
                        across = range(column, column + min(width, _MOST_REPEATS))
                        faults |= {(row + down, each): fault for each in across}
                column += width
            row += height
    return faults


def _ods_fault(cell: Element) -> str | None:
    if cell.get("formula") is None:
        return None
    shown = "".join(cell.itertext()).strip()
    if re.fullmatch(r"#(N/A|[A-Z/0]+[!?])|Err:\d+", shown) or cell.get("value-type") == "error":
        return f"{ERROR} ({shown})"
    stored = {"value", "string-value", "boolean-value", "date-value", "time-value"}
    # A result of "" is an empty paragraph.
    return NO_VALUE if stored.isdisjoint(cell.attrib) and cell.find("p") is None else None


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Yield the type and content of each .xls record, from `start` to the end of its substream."""
    while start < len(stream):
        kind, length = struct.unpack_from("<HH", stream, start)
        if kind == _END:
            return
        start += struct.calcsize("<HH")
        yield kind, stream[start : start + length]
        start += length


def _xls_faults(stream: bytes, place: int) -> Faults:
    sheets = [content for kind, content in _records(stream, 0) if kind == _SHEET]
    faults = {}
    results = {}
    for kind, content in _records(stream, struct.unpack_from("<I", sheets[place])[0]):
        if kind == _BOOLEAN_OR_ERROR:
            row, column, is_error = struct.unpack_from("<HH3x?", content)
            if is_error:
                faults[row, column] = ERROR
        elif kind == _FORMULA:
            row, column, result, mark = struct.unpack_from("<HH2xB5x2s", content)
            results[row, column] = result if mark == _NO_NUMBER else None
    faults |= {cell: ERROR for cell, result in results.items() if result == _ERROR_RESULT}
    # A program that cannot compute formulas stores "" for each of them.
    if set(results.values()) == {_EMPTY_RESULT}:
        faults |= dict.fromkeys(results, NO_VALUE)
    return faults
