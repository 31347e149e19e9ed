"""MATPOWER cases as MATLAB code. The tables are parsed, and nothing in the file is run."""

import re

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, counted, read_numbers
from consensus_sim_builtin.arrays import Floats, Ints
from consensus_sim_builtin.readers.numbered import with_e_exponents
from consensus_sim_builtin.readers.power.power_case import (
    DC_TABLES,
    LEAST_COLUMNS,
    CaseTable,
    case_entries,
)

_BLOCK_COMMENT = re.compile(r"(?ms)^[ \t]*+[%#]\{[ \t]*+$.*?(^[ \t]*+[%#]\}[ \t]*+$|\Z)")
# What follows the three dots that continue a line is a comment too.
_COMMENT = re.compile(r"(\.\.\.).*|[%#].*")
_GAP = r"(?:[ \t]|\.\.\..*+\n)*+"
_CHANGES = {
    "the branches": rf"\bbranch *+(\([^=\n]*\) *+=|={_GAP}[^\[=])",
    "the types of the buses": r"\bbus *+\([^=\n]*, *+(BUS_TYPE|2) *+\) *+=",
}
_SAVE_IT = "If the case is computed, write it out with MATPOWER's savecase."

_Rows = list[tuple[int, list[str]]]
"""Each row's line and cells."""


def is_matpower(source: Source) -> bool:
    return "branch" in source.text and bool(_opening("branch").search(source.text))


def read_matpower(source: Source) -> EdgeList:
    """A MATPOWER case: the branches in service, each with the conductance 1/|x|."""
    code = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), source.text)
    code = _COMMENT.sub(r"\1", code)
    buses = _table(source, code, "bus")
    branches = _table(source, code, "branch")
    for what, statement in _CHANGES.items():
        if changed := re.search(statement, code):
            source.notes.append(
                f"Line {_line(code, changed.start())} changes {what}, and was not run. "
                "The values are those in the table, in its units."
            )
    has_dc_lines = re.search(rf"\b({'|'.join(DC_TABLES)})[ \t]*+={_GAP}\[[\s.]*+\d", code)
    return case_entries(source, buses, branches, bool(has_dc_lines), lines=True)


def _opening(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?m)(?:^|[;,])[ \t]*+(?:\w++\.)?{name}[ \t]*+={_GAP}\[")


def _line(code: str, place: int) -> int:
    return code.count("\n", 0, place) + 1


def _table(source: Source, code: str, name: str) -> CaseTable:
    openings = list(_opening(name).finditer(code))
    stop = code.find("]", openings[0].end()) if len(openings) == 1 else -1
    if stop < 0:
        raise InputError(f"{source.label} needs one whole table 'mpc.{name} = [...]'. {_SAVE_IT}")
    heading = f"{source.label}, line"
    if re.compile(rf"\]{_GAP}[-+*/.'^]").match(code, stop):
        raise InputError(f"{heading} {_line(code, stop)}: the table is in a formula. {_SAVE_IT}")
    start = openings[0].end()
    rows = _rows(with_e_exponents(code[start:stop]), _line(code, start))
    for line, cells in rows:
        _, first_cells = rows[0]
        is_ragged = name == "branch" and len(cells) != len(first_cells)
        if len(cells) < LEAST_COLUMNS[name] or is_ragged:
            raise InputError(
                f"{heading} {line}: this {name} has {counted(len(cells), 'value')}, "
                "which does not fit the table. Correct the row."
            )
    lines = np.array([line for line, _ in rows], np.intp)

    def read(chosen: Ints, column: int) -> Floats:
        def place(index: int) -> str:
            return f"{heading} {lines[chosen[index]]}"

        wanted = (rows[row] for row in chosen.tolist())
        texts = [cells[column] if column < len(cells) else "" for _, cells in wanted]
        return read_numbers(texts, place, "Write out its value.")

    return CaseTable(read, np.arange(len(rows)), heading, lines)


def _rows(body: str, first_line: int) -> _Rows:
    """A row ends at a semicolon, or with a line that is not continued."""
    rows: _Rows = []
    row: list[str] = []
    for line, text in enumerate(body.split("\n"), first_line):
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
    return rows
