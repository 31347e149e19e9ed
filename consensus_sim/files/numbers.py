"""Numbers as people write them: with decimal commas, and with marks between thousands."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError

# Room for the largest float written out in full; a longer cell is not worth matching.
_LONGEST = 400
_NUMBER = re.compile(r"[+\-−]?(\d[\d.,'’\s]*|[.,]\d+)([eE][+-]?\d+)?")
_LEAD = r"[+-]?[1-9]\d{0,2}"
_UNCLEAR = rf"{_LEAD}([.,])\d{{3}}$"
_GROUPED = re.compile(rf"(?m)^(?!{_UNCLEAR}){_LEAD}([.,'’ ])\d{{3}}(\2\d{{3}})*(?!\2)([.,]\d+)?$")
_WORDS = {"": np.nan, "true": 1.0, "false": 0.0}


def is_number(text: str) -> bool:
    """Whether a cell looks like a number, in any convention."""
    return len(text) < _LONGEST and bool(_NUMBER.fullmatch(unicodedata.normalize("NFKC", text)))


def evident_decimal(texts: Sequence[str]) -> str:
    """The decimal mark that some of these numbers show beyond doubt, or else nothing."""
    return "".join(_clear_marks("\n".join(texts)))


def _clear_marks(column: str) -> set[str]:
    return {mark for mark in ",." if re.search(rf"(?m)^(?!{_UNCLEAR})[+-]?\d*[{mark}]\d", column)}


def read_numbers(
    texts: Sequence[str], place: Callable[[int], str], remedy: str = "", *, semicolons: bool = False
) -> Floats:
    """A column's values: NaN for a blank, 1 and 0 for true and false.

    Whether 1,250 is above a thousand is settled by the rest of the column, or else refused.
    `place(index)` starts an error message. `semicolons` says that they separate the columns.

    >>> read_numbers(["0,5", "1.250", "1 000,25"], str).tolist()
    [0.5, 1250.0, 1000.25]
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


def plain_texts(
    texts: Sequence[str], place: Callable[[int], str], *, semicolons: bool = False
) -> list[str]:
    """A column with its numbers as Python spells them, and all their digits."""
    if not len(texts):
        return []
    # The column is worked on as one text, in which "?" stands for what cannot be a number.
    cells = map(str.strip, texts)
    column = "\n".join("?" if len(cell) > _LONGEST or "\n" in cell else cell for cell in cells)
    if not column.isascii():
        column = unicodedata.normalize("NFKC", column).replace("−", "-")
    if semicolons or any(mark in column for mark in ",'’ "):
        column = _with_points(column, place, semicolons)
    return column.replace("_", "?").split("\n")


def _with_points(column: str, place: Callable[[int], str], semicolons: bool) -> str:
    """A column, a number a line, with decimal points and no marks between thousands."""
    # A mark that comes twice in a number is between thousands, so the other is the decimal one.
    decimal = {
        mark for mark, other in (",.", ".,") if re.search(rf"[{other}]\d{{3}}[{other}]", column)
    }
    column = _GROUPED.sub(lambda number: number[0].replace(number[2], ""), column)
    if unclear := list(re.finditer(f"(?m)^{_UNCLEAR}", column)):
        decimal |= _clear_marks(column)
        marks = {number[1] for number in unclear}
        if not decimal and semicolons and marks == {","}:
            decimal = marks
        # Beside bare whole numbers, a semicolon file's 1.250 may well be a grouped one.
        if not decimal and marks == {"."} and not re.search(r"(?m)^\d+$", column):
            decimal = marks
        if len(decimal) != 1:
            first = unclear[0]
            index = column.count("\n", 0, first.start())
            raise InputError(
                f"{place(index)}: {first[0]!r} may be {first[0].replace(first[1], '')} or "
                f"{first[0].replace(',', '.')}0. Write it as one of these."
            )
        thousands = "." if "," in decimal else ","
        column = re.sub(rf"(?m)^({_LEAD})[{thousands}](\d{{3}})$", r"\1\2", column)
    return column.replace(",", ".")
