"""Interpreting the column headings of a table."""

import re
from collections.abc import Iterator, Sequence

from consensus_sim.files.numbers import is_number
from consensus_sim.network.attributes import weight_attribute

# These limits bound the work on the first row of a wide matrix, and on a paragraph in a cell.
_MOST_COLUMNS = 100
_LONGEST_HEADING = 80

_SURE = (
    ("source src from origin", "target tgt trg dst dest destination to sink"),
    ("von quelle", "nach zu ziel"),
    ("origen origem origine desde", "destino destinazione destination hasta"),
    ("fbus", "tbus"),
)
_LIKELY = (
    ("start", "end"),
    ("tail", "head"),
    ("sender", "receiver recipient"),
    ("parent", "child"),
    ("ego", "alter"),
    ("row", "col column"),
    ("left", "right"),
    ("first", "second"),
    ("source", "cible"),
    ("de", "vers à"),
    ("node router", "neighbor neighbour peer"),
    ("local", "remote"),
    ("u", "v"),
    ("i", "j"),
    ("f", "t"),
)
_NUMBERED = (("0", "1"), ("1", "2"), ("a", "b z"), ("x", "y"))
_NOT_A_NODE = re.compile(r"time|date|year|lat|lon|port|type|\b[xyz]\b")
_TOTAL = re.compile(
    r"(?i)((grand|row|col|column)[ _]?)?"
    r"(totals?|sums?|summe|gesamt(ergebnis|summe)?|total général|somme|suma|totale|σ|合计|合計)"
    r"\s*:?|(?-i:All|\(all\))"
)
_SUMMARY = re.compile(r"(?i)(mean|average|avg|mittelwert|median|min|max|count):?")
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)|\[\d+ rows x \d+ columns\]")
_MADE_UP = re.compile(r"(?i)unnamed: \d+(\.\d+|_level_\d+)?|level_\d+|\.\.\.\d+")
_ROW_NUMBER = re.compile(
    r"(?i)#|no\.?|nr\.?|index|id|(edge|link|line)[ _]?(id)?|unnamed: 0(\.\d+)?|\.\.\.1"
)
NODES = re.compile(r"(?i)(node|vertex|bus|agent)s?[ _]?(id|name)?|name|label|id")
VALUES = re.compile(r"(?i)value|initial|start|state")
"""Matches the start of a heading of start values. `NODES` matches the heading of their nodes."""


def sure_ends(row: Sequence[str]) -> tuple[int, int] | None:
    """Return the two columns headed source and target, from and to, or the like.

    >>> sure_ends(["Weight", "ToNodeId", "FromNodeId"])
    (2, 1)
    """
    found = [(len(rest), ends) for pair in _SURE for rest, ends in _paired(row, *pair)]
    return min(found)[1] if found else None


def likely_ends(row: Sequence[str]) -> tuple[int, int] | None:
    """Return the two columns headed u and v, node1 and node2, or the like.

    Unlike the headings of `sure_ends`, these words could also be the names of nodes.
    """
    found = [ends for pair in _LIKELY for _, ends in _paired(row, *pair)]
    found += [ends for pair in _NUMBERED for rest, ends in _paired(row, *pair) if rest]
    return min(found, default=None)


def named_ends(row: Sequence[str]) -> tuple[int, int] | None:
    """Return `sure_ends`, or else `likely_ends` unless the row is a series such as n1, n2, n3."""
    stems = {tuple(words(heading)[:-1]) for heading in row[:_MOST_COLUMNS]}
    is_series = len(row) > 2 and len(stems) == 1 and (any(stems) or max(map(len, row)) == 1)
    return sure_ends(row) or (None if is_series else likely_ends(row))


def names_a_weight(row: Sequence[str]) -> bool:
    return weight_attribute(row, None, "") is not None


def names_one_end(heading: str) -> bool:
    """Return whether a heading names one end of an edge, as the corner of a pivot table does.

    >>> names_one_end("from_bus"), names_one_end("From/To"), names_one_end("name")
    (True, False, False)
    """
    parts = set(words(heading))
    found = [any(parts & set(pair[side].split()) for pair in _SURE) for side in (0, 1)]
    return sum(found) == 1 or heading.lower() in ("u", "v", "row_0", "col_0", "node1", "node2")


def is_total(label: str) -> bool:
    """Return whether a label is what people, pandas, R or Excel put beside totals."""
    return bool(_TOTAL.fullmatch(label))


def totals_label(row: Sequence[str]) -> str:
    """Return a row's label if it is Total, Mean or the like beside only numbers, or else ""."""
    labels = [cell for cell in row if cell and not is_number(cell)]
    patterns = (_TOTAL, _SUMMARY, _ROW_COUNT)
    is_totals = len(labels) == 1 and any(pattern.fullmatch(labels[0]) for pattern in patterns)
    return labels[0] if is_totals else ""


def is_made_up(heading: str) -> bool:
    """Return whether a heading is one that pandas or R gives to a column that had none."""
    return bool(_MADE_UP.fullmatch(heading))


def is_position(column: str) -> bool:
    """Return whether `column` is a column's number, counted from 1, and not a heading."""
    return bool(re.fullmatch(r"[1-9][0-9]{0,5}", column))


def is_row_number(heading: str) -> bool:
    """Return whether a heading is typical of a column of row numbers."""
    return bool(_ROW_NUMBER.fullmatch(heading))


def is_default(row: Sequence[str]) -> bool:
    """Return whether the cells are 0, 1, 2, ..., which are pandas' default headings."""
    return bool(row) and all(cell == str(column) for column, cell in enumerate(row))


def is_count(cells: Sequence[str]) -> bool:
    """Return whether the cells are consecutive integers that start at 0 or 1."""
    return is_default(cells) or is_default(["0", *cells])


def words(heading: str) -> list[str]:
    """Return the words and numbers in a heading, in lower case."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading[:_LONGEST_HEADING])
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def _paired(row: Sequence[str], firsts: str, seconds: str) -> Iterator[tuple[str, tuple[int, int]]]:
    """Yield the pairs of columns whose headings differ only in one word.

    One heading has a word of `firsts`, and the other a word of `seconds`. Each pair comes with the
    rest of the heading: "bus" for from_bus and to_bus.
    """
    ones = _with_word(row, firsts)
    others = _with_word(row, seconds)
    for rest, column in ones.items():
        if others.get(rest, column) != column and not _NOT_A_NODE.match(rest):
            yield rest, (column, others[rest])


def _with_word(row: Sequence[str], choices: str) -> dict[str, int]:
    """Find the headings with a word of `choices`, and map their other words to their column."""
    columns: dict[str, int] = {}
    for column, heading in enumerate(row[:_MOST_COLUMNS]):
        parts = [] if is_number(heading) else words(heading)
        for word in choices.split():
            if word in parts:
                columns.setdefault(" ".join(part for part in parts if part != word), column)
            elif run_on := re.fullmatch(f"{word}((?:node|bus|id)+)", "".join(parts)):
                columns.setdefault(run_on[1], column)
    return columns
