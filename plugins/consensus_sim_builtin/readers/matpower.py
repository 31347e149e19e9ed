"""MATPOWER cases. The tables are parsed, and nothing in the file is run."""

import re
from contextlib import suppress

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, counted, read_numbers, weight_attribute
from consensus_sim_builtin.arrays import Floats

_BRANCH = {"r": 2, "x": 3, "b": 4, "rateA": 5, "rateB": 6, "rateC": 7}
_STATUS = 10
_BUS = {"Pd": 2, "Qd": 3, "Vm": 7, "Va": 8}

_Rows = list[tuple[int, list[str]]]
"""Each row's line and cells."""


def is_matpower(source: Source) -> bool:
    return "branch" in source.text and bool(_opening("branch").search(source.text))


def read_matpower(source: Source) -> EdgeList:
    """A MATPOWER case: the branches in service, each with the conductance 1/|x|."""
    code = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}[ \t]*$|\Z)", _blank, source.text)
    code = re.sub(r"[%#].*", "", code)
    buses = _table(source, code, "bus", least=1)
    branches = _table(source, code, "branch", least=_BRANCH["x"] + 1)
    if changed := re.search(r"\bbranch *\([^=\n]*\) *=", code):
        line = code.count("\n", 0, changed.start()) + 1
        source.notes.append(
            f"Line {line} changes the branches, and was not "
            "run. The values are those in the table, in its units."
        )
    in_service = _column(source, branches, _STATUS) != 0
    if idle := int((~in_service).sum()):
        source.notes.append(f"Left out {counted(idle, 'branch', 'branches')} out of service.")
    branches = [row for row, used in zip(branches, in_service, strict=True) if used]

    numbers = _column(source, buses, 0).tolist()
    index = {number: place for place, number in enumerate(numbers)}
    pairs = zip(*(_column(source, branches, end).tolist() for end in (0, 1)), strict=True)
    ends = []
    for (line, _), pair in zip(branches, pairs, strict=True):
        if unlisted := set(pair) - index.keys():
            bus = unlisted.pop()
            raise InputError(f"{source.label}, line {line}: there is no bus {bus:g}. List it.")
        ends.append([index[bus] for bus in pair])
    attributes = {}
    for name, column in _BUS.items():
        with suppress(InputError):  # Some cases have expressions here.
            attributes[name] = _column(source, buses, column).tolist()
    names = [f"{number:.15g}" for number in numbers]
    lines = [line for line, _ in branches]
    weights, weight_source = _weights(source, branches)
    return EdgeList(
        names, ends, weights, weight_source, lines, attributes=attributes, directed=False
    )


def _weights(source: Source, branches: _Rows) -> tuple[Floats | None, str | None]:
    if not source.weighted:
        return None, None
    if name := weight_attribute(_BRANCH, source.weights, source.label):
        return _column(source, branches, _BRANCH[name]), name
    reactances = _column(source, branches, _BRANCH["x"])
    if (shorts := np.flatnonzero(reactances == 0)).size:
        raise InputError(
            f"{source.label}, line {branches[shorts[0]][0]}: the branch has x = 0, so 1/|x| is "
            "infinite. Give it a small reactance, or pass --weights unit."
        )
    if negative := int((reactances < 0).sum()):
        source.notes.append(
            f"Took |x| for {counted(negative, 'branch', 'branches')} with negative x."
        )
    with np.errstate(over="ignore"):
        return 1 / abs(reactances), "1/|x|"


def _opening(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?m)(?:^|;)[ \t]*+(?:\w++\.)?{name}[ \t]*=[ \t]*\[")


def _table(source: Source, code: str, name: str, least: int) -> _Rows:
    openings = list(_opening(name).finditer(code))
    if len(openings) != 1 or (stop := code.find("]", openings[0].end())) < 0:
        raise InputError(
            f"{source.label} needs one whole table 'mpc.{name} = [...]'. "
            "If the case is computed, write it out with MATPOWER's savecase."
        )
    start = openings[0].end()
    rows: _Rows = []
    row: list[str] = []
    first_line = code.count("\n", 0, start) + 1
    for line, text in enumerate(code[start:stop].split("\n"), first_line):
        text, continued, _ = text.replace(",", " ").partition("...")
        if not continued:
            text += ";"
        *whole, rest = text.split(";")
        for part in whole:
            row += part.split()
            if row:
                rows.append((line, row))
            row = []
        row += rest.split()
    for line, cells in rows:
        if len(cells) < least or (name == "branch" and len(cells) != len(rows[0][1])):
            raise InputError(
                f"{source.label}, line {line}: this {name} has {counted(len(cells), 'value')}, "
                "which does not fit the table. Correct the row."
            )
    return rows


def _column(source: Source, rows: _Rows, column: int) -> Floats:
    texts = [cells[column] if column < len(cells) else "" for _, cells in rows]
    return read_numbers(
        texts, lambda row: f"{source.label}, line {rows[row][0]}", "Write out its value."
    )


def _blank(found: re.Match[str]) -> str:
    return "\n" * found[0].count("\n")
