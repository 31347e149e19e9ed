"""Numbers as people write them: decimal commas, grouped thousands, fractions and percentages."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError

# The largest float fits in this many characters, so a longer cell is not a number.
_LONGEST = 400
_NUMBER = re.compile(r"[+\-−]?(\d[\d.,'’\s]*|[.,]\d+)([eE][+-]?\d+| ?%|/\d+)?")
_FRACTION = re.compile(r"(?m)^([+-]?\d{1,100})/(0*[1-9]\d{0,99})$")
# Programs write the integer 2 as 2.0 (NumPy, and pandas in a column with a missing value) or 2e+00,
# and Excel groups thousands with spaces.
_FORMATTED_INTEGER = re.compile(
    r"\d{1,15}(\.0+)?|\d(\.\d+)?[eE]\+0\d|\d{1,3}([\xa0\u202f]\d{3}){1,4}"
)
_LEAD = r"[+-]?[1-9]\d{0,2}"
_AMBIGUOUS = rf"{_LEAD}([.,])\d{{3}}$"
_GROUPED = re.compile(rf"(?m)^(?!{_AMBIGUOUS}){_LEAD}([.,'’ ])\d{{3}}(\2\d{{3}})*(?!\2)([.,]\d+)?$")
_MISSING = ("", "na", "<na>", "n/a", "null", "none", "-", "–")
_WORDS = dict.fromkeys(_MISSING, np.nan) | {"true": 1.0, "false": 0.0}


class TextColumn(list[str | None]):
    """A column that could not be read as numbers. `fault` is the error message that says why."""

    fault: str


def is_number(text: str) -> bool:
    """Return whether a cell looks like a number, in any convention."""
    return len(text) < _LONGEST and bool(_NUMBER.fullmatch(unicodedata.normalize("NFKC", text)))


def plain_label(cell: str) -> str:
    """Return a node's label, with an integer such as 2.0 or 2e+00 written as 2."""
    if (cell.isascii() and cell.isdecimal()) or not _FORMATTED_INTEGER.fullmatch(cell):
        return cell
    value = float("".join(cell.split()))
    return f"{value:.0f}" if value.is_integer() else cell


def evident_decimals(column: str) -> set[str]:
    """Return the marks that are certainly decimal marks in `column`, which has a number a line."""
    return {mark for mark in ",." if re.search(rf"(?m)^(?!{_AMBIGUOUS})[+-]?\d*[{mark}]\d", column)}


def read_numbers(
    texts: Sequence[str], place: Callable[[int], str], remedy: str = "", *, semicolons: bool = False
) -> Floats:
    """Return a column's values, with NaN for a blank or NA, and 1 and 0 for true and false.

    The rest of the column decides whether 1,250 is 1250 or 1.25. If it cannot, that is an error.
    `place(index)` starts an error message. `semicolons` says that the file's separator is ";".

    >>> read_numbers(["0,5", "1.250", "1 000,25", "1/4", "12,5%"], str).tolist()
    [0.5, 1250.0, 1000.25, 0.25, 0.125]
    """
    values = np.empty(len(texts))
    for index, text in enumerate(plain_texts(texts, place, semicolons=semicolons)):
        try:
            values[index] = float(text)
        except ValueError:
            if text.lower() not in _WORDS:
                raise InputError(
                    f"{place(index)}: {texts[index][:60]!r} is not a number. "
                    f"{remedy or 'Correct it.'}"
                ) from None
            values[index] = _WORDS[text.lower()]
    return values


def attribute_numbers(values: Any, place: Callable[[int], str], remedy: str = "") -> Floats:
    """Return an attribute's values as floats, with NaN for None. Text is read as in a table."""
    if isinstance(values, TextColumn):
        raise InputError(values.fault)
    if not any(issubclass(kind, str) for kind in set(map(type, values))):
        with suppress(TypeError, ValueError, OverflowError):
            return np.fromiter(values, float, len(values))
    # A float is not turned into text, where 1.125 could be taken for grouped thousands.
    numbers = np.array([value if isinstance(value, float) else 0.0 for value in values])
    rest = [index for index, value in enumerate(values) if not isinstance(value, float)]
    texts = [str(values[index]) for index in rest]
    numbers[rest] = read_numbers(texts, lambda index: place(rest[index]), remedy)
    return numbers


def plain_texts(
    texts: Sequence[str], place: Callable[[int], str], *, semicolons: bool = False
) -> list[str]:
    """Return the numbers of a column as text in Python's syntax, keeping all their digits."""
    if not len(texts):
        return []
    # The column is processed as one string, with "?" in place of a cell that cannot be a number.
    cells = map(str.strip, texts)
    column = "\n".join("?" if len(cell) > _LONGEST or "\n" in cell else cell for cell in cells)
    if not column.isascii():
        column = unicodedata.normalize("NFKC", column).replace("−", "-")
    is_percentage = [cell.endswith("%") for cell in column.split("\n")] if "%" in column else []
    if is_percentage:
        column = re.sub(r"(?m)(?<=\d) ?%$", "", column)
    if semicolons or any(mark in column for mark in ",'’ "):
        column = _with_points(column, place, semicolons)
    if "/" in column:
        column = _FRACTION.sub(lambda parts: repr(int(parts[1]) / int(parts[2])), column)
    plain = column.replace("_", "?").split("\n")
    for index in np.flatnonzero(is_percentage).tolist():
        plain[index] += "e-2"
    return plain


def _with_points(column: str, place: Callable[[int], str], semicolons: bool) -> str:
    """Rewrite `column`, which has a number a line, with decimal points and no thousands marks."""
    # A mark that comes twice in a number is between thousands, so the other is the decimal one.
    decimal = {
        mark for mark, other in (",.", ".,") if re.search(rf"[{other}]\d{{3}}[{other}]", column)
    }
    column = _GROUPED.sub(lambda number: number[0].replace(number[2], ""), column)
    if ambiguous := list(re.finditer(f"(?m)^{_AMBIGUOUS}", column)):
        decimal |= evident_decimals(column)
        marks = {number[1] for number in ambiguous}
        if not decimal and semicolons and marks == {","}:
            decimal = marks
        # If a semicolon file also has plain integers, its 1.250 may well mean 1250.
        if not decimal and marks == {"."} and not re.search(r"(?m)^\d+$", column):
            decimal = marks
        if len(decimal) != 1:
            first = ambiguous[0]
            index = column.count("\n", 0, first.start())
            raise InputError(
                f"{place(index)}: {first[0]!r} may be {first[0].replace(first[1], '')} or "
                f"{first[0].replace(',', '.')}0. Write it as one of these."
            )
        thousands = "." if "," in decimal else ","
        column = re.sub(rf"(?m)^({_LEAD})[{thousands}](\d{{3}})$", r"\1\2", column)
    return column.replace(",", ".")
