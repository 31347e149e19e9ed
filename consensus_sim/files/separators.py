"""Telling what separates a table's cells."""

import re
from collections import Counter

from consensus_sim.files.numbers import is_number

SPACES = " "
"""As a separator, any run of spaces and tabs."""

_SAMPLE = 2**16


def find_separator(text: str) -> str:
    """A tab, semicolon, bar or comma if one runs through the lines, or else `SPACES`.

    >>> find_separator("a;b;0,5"), find_separator("a b 0,5"), find_separator("Bus 1,Bus 2")
    (';', ' ', ',')
    """
    lines = _sample(text)
    shares = {mark: _share(lines, mark) for mark in "\t;|,"}
    best = max(shares, key=lambda mark: shares[mark])
    in_last_two = len(lines) > 2 and all(best in line for line in lines[-2:])
    if not shares[best] or (shares[best] < 0.5 and not in_last_two):
        return SPACES
    words = [line.split() for line in lines]
    if best == ",":
        decimal = all(
            len(row) > 1 and "," not in row[0] and all(is_number(w) for w in row if "," in w)
            for row in words
        )
        # "Bus 1,5" is a name and a number, where "a b 1,5" and "7 1,5" end in a decimal.
        lone = all(len(row) == 2 and "," in row[1] and not is_number(row[0]) for row in words)
        return SPACES if decimal and not (lone and len({row[0] for row in words}) == 1) else best
    if best == "\t":
        aligned = shares[best] < 1 and len({len(row) for row in words}) == 1
        if aligned or all(is_number(word) for row in words for word in row):
            return SPACES
    return best


def _sample(text: str) -> list[str]:
    """The first lines that are not comments, with a letter in place of each quoted cell."""
    start = re.match(r"(?:\s*+[#%][ #%].*)*+", text)
    head = text[start.end() if start else 0 :][:_SAMPLE]
    head = re.sub(r'(?<![^\s,;|])"(?:[^"]|"")*+"', "q", head)
    head = re.sub(r"(?<=[,;])\t+(?=\S)", "", head)
    lines = [line.rstrip() for line in head.split("\n") if line.strip(" \t,;")]
    if len(text) > _SAMPLE and len(lines) > 1:
        lines.pop()
    plain = [line for line in lines if not line.lstrip().startswith(("#", "%", "//"))]
    return [line.partition(" # ")[0] for line in plain or lines][:200]


def _share(lines: list[str], mark: str) -> float:
    """The share of lines with this mark, less a little where their numbers of it differ."""
    counts = Counter(line.count(mark) for line in lines if mark in line)
    return (0.99 * counts.total() + 0.01 * max(counts.values())) / len(lines) if counts else 0
