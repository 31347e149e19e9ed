"""MATPOWER cases as MATLAB code. The tables are parsed, and nothing in the file is run."""

import re
from dataclasses import replace

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table
from consensus_sim_builtin.readers.numbered import with_e_exponents
from consensus_sim_builtin.readers.power.power_case import DC_TABLES, case_entries

_BLOCK_COMMENT = re.compile(r"(?ms)^[ \t]*+[%#]\{[ \t]*+$.*?(^[ \t]*+[%#]\}[ \t]*+$|\Z)")
# What follows the three dots that continue a line is a comment too.
_COMMENT = re.compile(r"(\.\.\.).*|[%#].*")
# A row ends at a semicolon, or at the end of a line that is not continued.
_ROW = re.compile(r"(?:[^;\n]++|(?<=\.\.\.)\n)*+[;\n]?")
_GAP = r"(?:[ \t]|\.\.\..*+\n)*+"
_CHANGES = {
    "the branches": rf"\bbranch *+(\([^=\n]*\) *+=|={_GAP}[^\[=])",
    "the types of the buses": r"\bbus *+\([^=\n]*, *+(BUS_TYPE|2) *+\) *+=",
}
_SAVE_IT = "If the case is computed, write it out with MATPOWER's savecase."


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
    return case_entries(source, buses, branches, bool(has_dc_lines))


def _opening(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?m)(?:^|[;,])[ \t]*+(?:\w++\.)?{name}[ \t]*+={_GAP}\[")


def _line(code: str, place: int) -> int:
    return code.count("\n", 0, place) + 1


def _table(source: Source, code: str, name: str) -> Table:
    openings = list(_opening(name).finditer(code))
    stop = code.find("]", openings[0].end()) if len(openings) == 1 else -1
    if stop < 0:
        raise InputError(f"{source.label} needs one whole table 'mpc.{name} = [...]'. {_SAVE_IT}")
    if re.compile(rf"\]{_GAP}[-+*/.'^]").match(code, stop):
        raise InputError(
            f"{source.label}, line {_line(code, stop)}: the table is in a formula. {_SAVE_IT}"
        )
    start = openings[0].end()
    rows = _ROW.findall(with_e_exponents(code[start:stop]))
    lines = np.cumsum([_line(code, start), *(row.count("\n") for row in rows)])
    table = source.split("\n".join(re.sub(r"\.\.\.|[,;\n]", " ", row) for row in rows), " ")
    return replace(table, lines=lines[table.lines - 1])
