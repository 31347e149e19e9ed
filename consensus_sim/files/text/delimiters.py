"""Detecting the separator between a table's cells."""

import re
from collections import Counter

from consensus_sim.files.numbers import is_number

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""

TUPLE = r"\((?<![^\s,;|]\()(?=[^\n(),]*+[,(])(?:[^\n\"()]++|\([^\n\"()]*+\))*+\)(?![^\s,;|])"
"""A name such as (0, 1), which networkx writes without quotes, whatever the separator."""

# The sample is long enough to get past titles, and short enough to inspect line by line.
_SAMPLE = 2**16
_SAMPLE_LINES = 200
# Titles lack the separator, so it need only be in half of the lines.
_LEAST_SHARE = 0.5
# The bonus for a separator that occurs equally often in each line. It mainly breaks ties.
_EVENNESS = 0.01


def find_separator(text: str) -> str:
    """Return the tab, semicolon, bar or comma that separates the cells, or else `SPACES`.

    >>> find_separator("a;b;0,5"), find_separator("a b 0,5"), find_separator("Bus 1,Bus 2")
    (';', ' ', ',')
    """
    lines = _sample(text)
    shares = {mark: _share(lines, mark) for mark in "\t;|,"}
    best = max(shares, key=lambda mark: shares[mark])
    in_last_two = len(lines) > 2 and all(best in line for line in lines[-2:])
    if not shares[best] or (shares[best] < _LEAST_SHARE and not in_last_two):
        return SPACES
    words = [line.split() for line in lines]
    if best == "," and _has_decimal_commas(words):
        return SPACES
    # pandas starts the header with a tab above its index. `SPACES` would lose that empty cell.
    if best == "\t" and not (lines[0].startswith("\t") and lines[-1][0] != "\t"):
        aligned = shares[best] < 1 and len({len(row) for row in words}) == 1
        if aligned or all(is_number(word) for row in words for word in row):
            return SPACES
    return best


def _has_decimal_commas(words: list[list[str]]) -> bool:
    """Return whether every comma belongs to a number. `words` are the lines, split at spaces."""
    in_numbers = all(len(row) > 1 and all(is_number(w) for w in row if "," in w) for row in words)
    # A comma in the first word separates cells, unless that word is a fraction such as 0,5.
    in_numbers &= all(re.fullmatch(r"[^,]*|-?0,\d+", row[0]) for row in words if row)
    # "Bus 1,5" is a name and a number, where "a b 1,5" and "7 1,5" end in a decimal.
    lone = all(len(row) == 2 and "," in row[1] and not is_number(row[0]) for row in words)
    numbered_names = lone and len({row[0] for row in words}) == 1
    return in_numbers and not numbered_names


def _sample(text: str) -> list[str]:
    """Return the first lines that are not comments, with "q" for each quoted cell or tuple."""
    start = re.match(r"(?:\s*+[#%][ #%].*)*+", text)
    head = text[start.end() if start else 0 :][:_SAMPLE]
    head = re.sub(r'(?<![^\s,;|])"(?:[^"]|"")*+"', "q", head)
    head = re.sub(TUPLE, "q", head)
    head = re.sub(r"(?<=[,;])\t+(?=\S)", "", head)
    lines = [line.rstrip() for line in head.split("\n") if line.strip(" \t,;")]
    if len(text) > _SAMPLE and len(lines) > 1:
        lines.pop()
    plain = [line for line in lines if not line.lstrip().startswith(("#", "%", "//"))]
    return [line.partition(" # ")[0] for line in plain or lines][:_SAMPLE_LINES]


def _share(lines: list[str], mark: str) -> float:
    """Return the fraction of lines with `mark`, reduced a little if its count varies by line."""
    counts = Counter(line.count(mark) for line in lines if mark in line)
    if not counts:
        return 0
    agreeing = max(counts.values())
    return ((1 - _EVENNESS) * counts.total() + _EVENNESS * agreeing) / len(lines)
