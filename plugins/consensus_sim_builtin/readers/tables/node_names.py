"""Numbering the nodes that an edge list mentions."""

import re
from collections.abc import Sequence
from itertools import chain, islice

import numpy as np

from consensus_sim.reading import Source, Table, plain_label, spelling_notes
from consensus_sim_builtin.arrays import Ints

# One or two words among many numbered nodes are likely typing errors, and get a note.
_MOST_TYPOS = 2
_NAMES_PER_TYPO = 4
_INT64_DIGITS = 18

_NOT_INTEGER = re.compile(r"(?m)^(?![+-]?[0-9]{1,100}$).+")
_WHOLE = re.compile("[0-9]{1,100}")
FAILED_FORMULA = re.compile(r"(?m)^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)$")


def nodes_in(source: Source, body: Table, columns: Sequence[int]) -> tuple[list[str], Ints]:
    """Return the distinct names in `columns`, and each cell's index among them."""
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
    """Sort the names if all are integers, and return them with `codes` renumbered to match."""
    column = "\n".join(names)
    if '"' in column or "'" in column or column.count("\n") >= len(names):
        # Cells that differ only in quotes or a leading apostrophe may be the same name.
        names, codes = _merged(names, codes)
        source.notes.extend(spelling_notes(names))
        return names, codes
    if odd := [found[0] for found in islice(_NOT_INTEGER.finditer(column), _MOST_TYPOS + 1)]:
        # Trying the non-integer names first saves a pass over all names if they are words.
        if not all(_WHOLE.fullmatch(plain_label(name)) for name in chain(odd, names)):
            _note_typos(source, names, odd)
            return names, codes
        source.notes.append(f"Read names such as {odd[0]} as whole numbers.")
        names, codes = _merged([str(int(plain_label(name))) for name in names], codes)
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


def _note_typos(source: Source, names: list[str], not_integers: list[str]) -> None:
    if len(not_integers) <= _MOST_TYPOS and len(names) > _NAMES_PER_TYPO * len(not_integers):
        listed = " and ".join(map(repr, not_integers))
        source.notes.append(f"Took {listed} for a name, though the other nodes are numbered.")
    source.notes.extend(spelling_notes(names))
