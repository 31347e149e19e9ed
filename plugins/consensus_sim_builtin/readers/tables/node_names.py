"""Numbering the nodes that an edge list mentions."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from consensus_sim.reading import Source, Table, spelling_notes
from consensus_sim_builtin.arrays import Ints

# A word or two among many numbered nodes are likely slips; more are names.
_MOST_SLIPS = 2
_NAMES_PER_SLIP = 4
_INT64_DIGITS = 18

_NOT_INTEGER = re.compile(r"(?m)^(?![+-]?[0-9]{1,100}$).+")
# NumPy writes every number as a float, pandas a column that once had a gap, and Excel as it shows.
_RESPELT = re.compile(r"\d{1,15}(\.0+)?|\d(\.\d+)?[eE]\+0\d|\d{1,3}([\xa0\u202f]\d{3}){1,4}")
FAILED_FORMULA = re.compile(r"(?m)^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)$")


def nodes_in(source: Source, body: Table, columns: Sequence[int]) -> tuple[list[str], Ints]:
    """The names in some columns, and an index into them for each cell."""
    cells = body.columns(columns)
    body.refuse(
        ~cells.filled.reshape(len(body), -1).all(axis=1),
        "lacks a node. Give each edge both its ends, or remove the line.",
    )
    distinct, codes = cells.distinct()
    names = distinct.texts()
    hashed = distinct[distinct.byte(0) == ord("#")].texts()
    for failed in FAILED_FORMULA.finditer("\n".join(hashed)):
        body.refuse(
            cells.matches(failed[0]).reshape(len(body), -1).any(axis=1),
            "has a spreadsheet's error in place of a node. Correct it.",
        )
    return in_node_order(source, names, codes)


def in_node_order(source: Source, names: list[str], codes: Ints) -> tuple[list[str], Ints]:
    """Ascending where all names are integers, and otherwise as given."""
    column = "\n".join(names)
    if '"' in column or "'" in column or column.count("\n") >= len(names):
        # Two spellings of one name, quoted or guarded, are different cells.
        names, codes = _merged(names, codes)
        source.notes.extend(spelling_notes(names))
        return names, codes
    if odd := [found[0] for found in islice(_NOT_INTEGER.finditer(column), _MOST_SLIPS + 1)]:
        if not all(map(_is_whole, odd)) or not all(map(_is_whole, names)):
            _note_slips(source, names, odd)
            return names, codes
        source.notes.append(f"Read names such as {odd[0]} as whole numbers.")
        names, codes = _merged([f"{_value(name):.0f}" for name in names], codes)
    numbers = list(map(int, names))
    dtype = np.int64 if max(map(len, names)) <= _INT64_DIGITS else object
    # 7 and 007 are different names, so ties keep their order.
    order = np.argsort(np.array(numbers, dtype), kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return np.array(names, object)[order].tolist(), places[codes]


def _merged(names: list[str], codes: Ints) -> tuple[list[str], Ints]:
    index: dict[str, int] = {}
    places = np.array([index.setdefault(name, len(index)) for name in names], np.intp)
    return list(index), places[codes]


def plain_label(cell: str) -> str:
    """A label, with 2 for 2.0 and the other ways in which programs respell a whole number."""
    is_plain = cell.isascii() and cell.isdecimal()
    return f"{_value(cell):.0f}" if not is_plain and _is_whole(cell) else cell


def _value(name: str) -> float:
    return float("".join(name.split()))


def _is_whole(name: str) -> bool:
    return bool(_RESPELT.fullmatch(name)) and _value(name).is_integer()


def _note_slips(source: Source, names: list[str], not_integers: list[str]) -> None:
    if len(not_integers) <= _MOST_SLIPS and len(names) > _NAMES_PER_SLIP * len(not_integers):
        listed = " and ".join(map(repr, not_integers))
        source.notes.append(f"Took {listed} for a name, though the other nodes are numbered.")
    source.notes.extend(spelling_notes(names))
