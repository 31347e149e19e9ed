"""Opening the table in a file, which may be text, a workbook, or a square of JSON lists."""

import json
import re
from dataclasses import replace

from consensus_sim import EdgeList
from consensus_sim.reading import Source, Table
from consensus_sim_builtin.readers.workbooks.sheets import Interpreter, is_workbook, read_sheet

_FIRST_ROW = re.compile(r"\s*+\[\s*+\[([^\[\]]*+)\]")


def read_table(source: Source, interpret: Interpreter) -> EdgeList:
    """Open the source's table, and return the edges that `interpret` reads from it."""
    if is_workbook(source):
        return read_sheet(source, interpret)
    return interpret(source, nested_square(source) or source.table)


def nested_square(source: Source) -> Table | None:
    """Return a JSON list of lists as a table if it is square, and otherwise None."""
    first = _FIRST_ROW.match(source.text)
    if not first or source.text.count("[") - 1 != first[1].count(",") + 1:
        return None
    try:
        return replace(source.tabulate(json.loads(source.text)), row_noun="row")
    except (ValueError, TypeError, RecursionError):
        return None
