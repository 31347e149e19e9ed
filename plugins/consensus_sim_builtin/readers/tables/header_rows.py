"""Where an edge list's rows begin and end: titles, the header, a size line and totals."""

import operator
import re
from enum import Enum, auto
from itertools import dropwhile

import numpy as np

from consensus_sim import InputError
from consensus_sim.reading import Source, Table, counted, did_you_mean, headings, is_number

TOP = 30
"""How many rows are searched for the header."""

# Enough rows to show what a column holds, and few enough to look at one cell at a time.
_SAMPLE_ROWS = 200
_SAMPLE_COLUMNS = 20
# A name that recurs mostly does so soon, which spares a search of a large table.
_NEARBY_ROWS = 1000
# Each word of a ragged row costs a search of the table, and a title may be a paragraph.
_WORDS_SEARCHED = 8

# So many fractions in a column make it unlikely that a bare 2 above them is one more weight.
_FRACTIONS_NEEDED = 5

_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)|\[\d+ rows x \d+ columns\]")
_GENERIC = re.compile(r"(?i)(node|vertex|name|id|user|person|city|station|bus)([ _]?(id|name))?")
_RULE = re.compile(r"[-=+:]{3,}")


class _Role(Enum):
    """What a row near the top of a table is taken for."""

    TITLE = auto()
    HEADER = auto()
    EDGE = auto()


def split_header(source: Source, table: Table) -> tuple[list[str], Table]:
    """The column headings, if there are any, and the rows that are edges."""
    table = _without_totals(source, without_rules(table))
    table = _without_size_line(source, table)
    rows = [table.row(place) for place in range(min(len(table), TOP))]
    place, role = _first_after_titles(source, table, rows)
    if place > 0:
        first = " ".join(rows[0]).strip()[:40]
        source.notes.append(f"Skipped {counted(place, 'row')} above the table, from {first!r}.")
    if role is _Role.HEADER:
        header = rows[place]
        body = table[place + 1 :]
    else:
        header = []
        body = table[place:]
    if header and len(body) and body.width == len(header) + 1 and _has_row_names(body):
        header = ["", *header]
    return header, body


def without_rules(table: Table) -> Table:
    """Drop the rules of a Markdown or SQL table."""
    kept = np.ones(len(table), bool)
    for place in {*range(min(len(table), TOP)), len(table) - 1}:
        kept[place] = not all(map(_RULE.fullmatch, filter(None, table.row(place))))
    return table if kept.all() or not kept.any() else table[kept]


def _without_totals(source: Source, table: Table) -> Table:
    """Drop a last row of a word for total and numbers, with a gap where an edge has a node."""
    row = table.row(-1)
    first, *rest = filter(None, row)
    is_labelled = headings.is_total(first) or _ROW_COUNT.fullmatch(first)
    if len(table) == 1 or not is_labelled or not all(map(is_number, rest)):
        return table
    if rest and "" not in row:
        if len(rest) == 1 and not _recurs([first], table[:-1]):
            source.notes.append(
                f"Took line {table.lines[-1]} for an edge. Delete it if it holds totals."
            )
        return table
    source.notes.append(f"Skipped the row of totals on line {table.lines[-1]}.")
    return table[:-1]


def _without_size_line(source: Source, table: Table) -> Table:
    if source.columns:
        return table
    _, width = _sample(table)
    if not _is_size_line(table.row(0), table[1:], width):
        return table
    source.notes.append(
        f"Took line {table.lines[0]} for the numbers of nodes and edges. "
        "Pass --columns 1 2 if it is an edge."
    )
    return table[1:]


def _first_after_titles(source: Source, table: Table, rows: list[list[str]]) -> tuple[int, _Role]:
    """The place of the first row that is no title, and whether it is the header or an edge."""
    asked = _asked_for(source, rows)
    if asked is not None:
        return asked, _Role.HEADER
    for place, row in enumerate(rows):
        if _surely_header(row, place, table):
            return place, _Role.HEADER
    for place in range(len(rows)):
        role = _guess(source, table, place)
        if role is not _Role.TITLE:
            return place, role
    return len(rows) - 1, _Role.EDGE


def _asked_for(source: Source, rows: list[list[str]]) -> int | None:
    """The row that has the headings given with --columns."""
    wanted = {name.casefold() for name in source.columns or () if not is_position(name)}
    if not wanted:
        return None
    for place, row in enumerate(rows):
        if wanted <= {cell.casefold() for cell in row}:
            return place
    widest = max(rows, key=len)
    name = min(wanted - {cell.casefold() for cell in widest})
    raise InputError(f"{source.label} has no column {name!r}. {did_you_mean(name, widest)}")


def is_position(column: str) -> bool:
    """Whether the user gave a column by its number, from 1."""
    return bool(re.fullmatch(r"[1-9][0-9]{0,5}", column))


def _surely_header(row: list[str], place: int, table: Table) -> bool:
    if (ends := headings.sure_ends(row)) is None:
        return False
    if place == 0 and not any(map(is_number, row)):
        return True
    # In a flow network, source and target are nodes.
    return not all(table.columns(ends).matches(row[end]).sum() > 1 for end in ends)


def _guess(source: Source, table: Table, place: int) -> _Role:
    """What a row is that has only titles above it. A doubtful guess gets a note."""
    row = table.row(place)
    line = table.lines[place]
    below = table[place + 1 :]
    sample, width = _sample(table)

    if len(row) >= width:
        if headings.is_default(list(dropwhile(operator.not_, row))):
            return _role_of_numbers(source, table[place:], sample)
        if not any(map(is_number, row)) and headings.names_a_weight(row[2:]):
            return _Role.HEADER
    if not len(below) or _starts_with_nodes(row, below, width):
        return _Role.EDGE
    if _is_ragged(row, below, width):
        # An edge with a stray separator is as ragged as a title, but it mentions a node.
        adjoins = below.lines[0] == line + 1
        return _Role.EDGE if adjoins and _mentions_a_node(row, below) else _Role.TITLE

    above_numbers = _words_above_numbers(row, sample)
    if not above_numbers and not _likely_header(row, sample):
        if not any(map(is_number, row)):
            source.notes.append(
                f"Took line {line} for an edge. If it is the header, "
                "pass its two headings with --columns."
            )
        return _Role.EDGE
    # Of two rows that could be the header, it is the lower.
    if _starts_with_headings(below, sample):
        return _Role.TITLE
    if not (above_numbers and headings.likely_ends(row)):
        source.notes.append(f"Took line {line} for the header.")
    return _Role.HEADER


def _starts_with_nodes(row: list[str], below: Table, width: int) -> bool:
    """Whether the first two cells are numbers, or names that recur."""
    ends = row[:2]
    # A title may have a year in it, so one number counts only in a row of the usual width.
    needed = 1 if len(row) == width else 2
    return sum(map(is_number, ends)) >= needed or _recurs(ends, below)


def _is_ragged(row: list[str], below: Table, width: int) -> bool:
    """Whether a row is shorter than usual, or longer while the next one is not."""
    return len(row) < width or (len(row) > width and below.widths[0] == width)


def _mentions_a_node(row: list[str], below: Table) -> bool:
    """Whether a word in a row, or its third cell, is a name further down."""
    mentioned = re.findall(r"[^\W\d][\w.-]*", " ".join(row))[:_WORDS_SEARCHED]
    return _recurs(mentioned + row[2:3], below)


def _starts_with_headings(rows: Table, sample: Table) -> bool:
    first = rows.row(0)[:2]
    return (
        all(map(str.isalpha, first))
        and _words_above_numbers(first, sample)
        and not _recurs(first, rows[1:])
    )


def _recurs(cells: list[str], below: Table) -> bool:
    """Whether any of these is a name further down."""
    for rows in (below[:_NEARBY_ROWS], below[_NEARBY_ROWS:]):
        names = rows.columns([0, 1])
        if any(cell and names.matches(cell).any() for cell in cells):
            return True
    return False


def _words_above_numbers(row: list[str], sample: Table) -> bool:
    """Whether a row has only words, though one of its columns has numbers."""
    if any(map(is_number, row)):
        return False
    for column in range(min(len(row), _SAMPLE_COLUMNS)):
        cells = sample.columns([column]).texts()
        if sum(map(is_number, cells)) >= len(cells) / 2:
            return True
    return False


def _role_of_numbers(source: Source, rows: Table, sample: Table) -> _Role:
    """What a first row of 0, 1, 2 is: the header that pandas writes by default, or an edge."""
    row = rows.row(0)
    line = rows.lines[0]
    if len(rows) == 1:
        return _Role.EDGE
    if not row[0] or not any(map(is_number, sample.columns([0, 1]).texts())):
        return _Role.HEADER
    if not source.columns and _differs_from_edges(rows[1:_NEARBY_ROWS]):
        source.notes.append(
            f"Took line {line} for pandas' default header. Pass --columns 1 2 if it is an edge."
        )
        return _Role.HEADER
    # Lists with spaces often start with 0 1, and seldom come from pandas.
    if rows.separator != " " or len(row) > 2:
        source.notes.append(
            f"Took line {line} for an edge. Pass --columns 0 1 if it is pandas' default header."
        )
    return _Role.EDGE


def _differs_from_edges(below: Table) -> bool:
    """Whether these rows have their own edge from 0 to 1, or floats where 0, 1, 2 has none."""
    pairs = [tuple(pair) for pair in np.reshape(below.columns([0, 1]).texts(), (-1, 2))]
    if ("0", "1") in pairs and len(set(pairs)) == len(pairs) > 1:
        return True
    for column in range(min(below.width, _SAMPLE_COLUMNS)):
        cells = below.columns([column]).texts()
        if not all(is_number(cell) and not cell.isdecimal() for cell in cells):
            continue
        if len(cells) >= _FRACTIONS_NEEDED or any(cell.endswith((".0", ",0")) for cell in cells):
            return True
    return False


def _sample(table: Table) -> tuple[Table, int]:
    """The last rows, which are clear of any titles, and their usual number of cells."""
    sample = table[max(len(table) - _SAMPLE_ROWS, len(table) // 2) :]
    # Counted from the widest down, so that a tie goes to the wider.
    shortfall = int(np.bincount(sample.widths)[::-1].argmax())
    return sample, sample.width - shortfall


def _likely_header(row: list[str], sample: Table) -> bool:
    """Whether node1 and node2 are headings, as they are unless node3 is a name."""
    if any(map(is_number, row)):
        return False
    if (ends := headings.likely_ends(row)) is None:
        return any(_GENERIC.fullmatch(cell) for cell in row[:2])
    stem = headings.words(row[ends[0]])[:-1]
    if not stem:
        return True
    return all(headings.words(name)[:-1] != stem for name in sample.columns(ends).texts())


def _is_size_line(row: list[str], body: Table, width: int) -> bool:
    """Whether a first row gives n, m or both, for the rows below it."""
    if not len(body) or len(row) > 3 or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in row):
        return False
    sizes = [int(cell) for cell in row]
    if sizes[-1] != len(body) and len(row) > 1:
        return False
    nodes = len(body.columns([0, 1]).distinct()[0])
    if len(row) == 1:
        return sizes[0] == len(body) or sizes[0] >= nodes
    if len(row) != width:
        return sizes[0] >= nodes
    named = body.columns([0, 1]).matches(row[1]).any()
    return len(row) == 2 and sizes[0] == nodes and len(body) > 2 and not named


def _has_row_names(body: Table) -> bool:
    """Whether each row starts with a number in quotes, for which R writes no heading."""
    first = body[:TOP].columns([0])
    return bool((first.byte(-1) == ord('"')).all()) and all(map(str.isdecimal, first.texts()))
