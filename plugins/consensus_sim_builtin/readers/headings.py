"""What the words above a table's columns mean."""

import re
from collections.abc import Iterator, Sequence

from consensus_sim.reading import is_number, weight_attribute

# These bound the work on the first row of a wide matrix, and on a paragraph taken for a heading.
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


def sure_ends(row: Sequence[str]) -> tuple[int, int] | None:
    """The two columns headed source and target, from and to, or the like.

    >>> sure_ends(["Weight", "ToNodeId", "FromNodeId"])
    (2, 1)
    """
    found = [(len(rest), ends) for pair in _SURE for rest, ends in _paired(row, *pair)]
    return min(found)[1] if found else None


def likely_ends(row: Sequence[str]) -> tuple[int, int] | None:
    """The two columns headed u and v, node1 and node2, or the like, which could be names too."""
    found = [ends for pair in _LIKELY for _, ends in _paired(row, *pair)]
    found += [ends for pair in _NUMBERED for rest, ends in _paired(row, *pair) if rest]
    return min(found, default=None)


def names_a_weight(row: Sequence[str]) -> bool:
    return weight_attribute(row, None, "") is not None


def words(heading: str) -> list[str]:
    """The words and numbers in a heading, in lower case."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading[:_LONGEST_HEADING])
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def _paired(row: Sequence[str], firsts: str, seconds: str) -> Iterator[tuple[str, tuple[int, int]]]:
    """Pairs of columns whose headings differ only in these words, with the rest of the heading."""
    ones = _with_word(row, firsts)
    others = _with_word(row, seconds)
    for rest, column in ones.items():
        if others.get(rest, column) != column and not _NOT_A_NODE.match(rest):
            yield rest, (column, others[rest])


def _with_word(row: Sequence[str], choices: str) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, heading in enumerate(row[:_MOST_COLUMNS]):
        parts = [] if is_number(heading) else words(heading)
        for word in choices.split():
            if word in parts:
                columns.setdefault(" ".join(part for part in parts if part != word), column)
            elif run_on := re.fullmatch(f"{word}((?:node|bus|id)+)", "".join(parts)):
                columns.setdefault(run_on[1], column)
    return columns
