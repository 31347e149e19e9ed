"""Finding the rows of an edge list among titles, a header, a size line and totals."""

import operator
import re
from enum import Enum, auto
from itertools import dropwhile, pairwise, zip_longest

import numpy as np

from consensus_sim.reading import SAMPLE_ROWS, Source, Table, counted, headings, is_number

TOP = 30
"""How many rows are searched for the header."""

_SAMPLE_COLUMNS = 20
# Only this many words of a row are looked up, since each costs a search of the table.
_WORDS_SEARCHED = 8

# If a column has at least this many decimal fractions, a 2 at its top is probably a heading.
_FRACTIONS_NEEDED = 5

_GENERIC = re.compile(r"(?i)(node|vertex|name|id|user|person|city|station|bus)([ _]?(id|name))?")
_RULE = re.compile(r"[-=+:]{3,}")


class _Role(Enum):
    """What a row near the top of a table is taken for."""

    TITLE = auto()
    HEADER = auto()
    EDGE = auto()


def split_header(source: Source, table: Table) -> tuple[list[str], Table]:
    """Return the column headings, if there are any, and the rows that are edges."""
    table = _without_totals(source, without_rules(table))
    if table.has_header:
        return table.row(0), table[1:]
    if not source.columns and _is_size_line(table.row(0), table[1:], _sample(table)[1]):
        source.notes.append(
            f"Took {table.row_name(0)} for the numbers of nodes and edges. "
            "Pass --columns 1 2 if it is an edge."
        )
        table = table[1:]
    rows = [table.row(place) for place in range(min(len(table), TOP))]
    place, role = _first_after_titles(source, table, rows)
    if place > 0:
        first = " ".join(rows[0]).strip()[:40]
        source.notes.append(f"Skipped {counted(place, 'row')} above the table, from {first!r}.")
    if role is _Role.EDGE:
        return [], table[place:]
    header, body = rows[place], table[place + 1 :]
    if len(body) and body.width == len(header) + 1 and _has_row_names(body):
        return ["", *header], body
    adjoins = place > 0 and table.lines[place - 1] == table.lines[place] - 1
    return (_with_groups(rows[place - 1], header) if adjoins else header), body


def _with_groups(groups: list[str], header: list[str]) -> list[str]:
    """Prefix each repeated heading with the heading of its group, from the row above."""
    group = ""
    named = []
    seen = set()
    for place, heading in enumerate(header):
        group = (groups[place] if place < len(groups) else "") or group
        named.append(f"{group} {heading}".strip() if heading and heading in seen else heading)
        seen.add(heading)
    return named


def with_second_row(
    source: Source, header: list[str], body: Table, ends: tuple[int, int]
) -> tuple[list[str], Table]:
    """Remove a row of units or subheadings from `body`, and merge subheadings into `header`."""
    row = body.row(0)
    cells = list(zip_longest([*header, ""], [*row, ""], fillvalue=""))
    # A subheading is under a blank cell, or under a group heading that spans the next column.
    is_subheading = [
        bool(lower) and (not upper or (not next_upper and bool(next_lower)))
        for (upper, lower), (next_upper, next_lower) in pairwise(cells)
    ]
    one, other = (cell.strip("-–[]() ") for cell in body[:1].columns(ends).texts())
    names_no_edge = one == other and (not one or any(is_subheading))
    if len(body) == 1 or not names_no_edge or any(map(is_number, row)):
        return header, body
    kind = "subheadings" if any(is_subheading) else "units"
    source.notes.append(f"Took {body.row_name(0)} for a row of {kind}.")
    merged = [pair[is_lower] for pair, is_lower in zip(cells, is_subheading, strict=False)]
    return _with_groups(header, merged), body[1:]


def without_rules(table: Table) -> Table:
    """Drop the horizontal rules, such as -----, of a Markdown or SQL table."""
    kept = np.ones(len(table), bool)
    for place in {*range(min(len(table), TOP)), len(table) - 1}:
        kept[place] = not all(map(_RULE.fullmatch, filter(None, table.row(place))))
    return table if kept.all() or not kept.any() else table[kept]


def _without_totals(source: Source, table: Table) -> Table:
    """Drop a last row that has a label such as Total, numbers, and a blank in place of a node."""
    row = table.row(-1)
    label = headings.totals_label(row)
    if len(table) == 1 or label != next(filter(None, row)):
        return table
    if len(row) > 1 and "" not in row:
        if len(row) == 2 and not _recurs([label], table[:-1]):
            source.notes.append(
                f"Took {table.row_name(-1)} for an edge. Delete it if it holds totals."
            )
        return table
    source.notes.append(f"Skipped the row of totals on {table.row_name(-1)}.")
    return table[:-1]


def _first_after_titles(source: Source, table: Table, rows: list[list[str]]) -> tuple[int, _Role]:
    """Return the index of the first row that is not a title, and its role: header or edge."""
    wanted = {name.casefold() for name in source.columns or () if not headings.is_position(name)}
    if wanted:
        found = [wanted <= {cell.casefold() for cell in row} for row in rows]
        # If no row has the headings of --columns, the message offers those of the widest row.
        return (found.index(True) if any(found) else rows.index(max(rows, key=len))), _Role.HEADER
    for place, row in enumerate(rows):
        if _surely_header(row, place, table):
            return place, _Role.HEADER
    for place in range(len(rows)):
        role = _guess(source, table, place)
        if role is not _Role.TITLE:
            return place, role
    return len(rows) - 1, _Role.EDGE


def _surely_header(row: list[str], place: int, table: Table) -> bool:
    if (ends := headings.sure_ends(row)) is None:
        return False
    if place == 0 and not any(map(is_number, row)):
        return True
    # In a flow network, "source" and "target" may be nodes. Each then has other edges too.
    one, other = (table.columns(ends).matches(row[end]).reshape(-1, 2).any(axis=1) for end in ends)
    return not ((one & ~other).any() and (other & ~one).any())


def _guess(source: Source, table: Table, place: int) -> _Role:
    """Guess the role of row `place`, given that all rows above are titles. Note any doubt."""
    row = table.row(place)
    line = table.lines[place]
    below = table[place + 1 :]
    sample, width = _sample(table)

    if len(row) >= width:
        if any(map(headings.is_made_up, row)):
            return _Role.HEADER
        if headings.is_default(list(dropwhile(operator.not_, row))):
            return _role_of_numbers(source, table[place:], sample)
        if not any(map(is_number, row)) and headings.names_a_weight(row[2:]):
            return _Role.HEADER
    if not len(below) or _starts_with_nodes(row, below, width):
        return _Role.EDGE
    above_numbers = _words_above_numbers(row, sample)
    # pandas gives the heading 0 to the values of a stacked matrix.
    has_headings = above_numbers or _likely_header(row, sample) or row[2:] == ["0"]
    # A long row is a title or a sentence, unless it heads columns that are empty.
    is_long = len(row) > width == below.widths[0] and (table.separator == " " or not has_headings)
    if is_long or len(row) < width:
        # An edge with a stray separator has an odd width, like a title, but it mentions a node.
        adjoins = below.lines[0] == line + 1
        return _Role.EDGE if adjoins and _mentions_a_node(row, below) else _Role.TITLE
    if not has_headings:
        if not any(map(is_number, row)):
            source.notes.append(
                f"Took line {line} for an edge. If it is the header, "
                "pass its two headings with --columns."
            )
        return _Role.EDGE
    # If two rows could be the header, the lower one is.
    if _heads_columns_too(row, below, sample):
        return _Role.TITLE
    if not (above_numbers and headings.likely_ends(row)):
        source.notes.append(f"Took line {line} for the header.")
    return _Role.HEADER


def _starts_with_nodes(row: list[str], below: Table, width: int) -> bool:
    """Return whether the first two cells are numbers, or names that occur again below."""
    ends = row[:2]
    # A title may have a year in it, so one number counts only in a row of the usual width.
    needed = 1 if len(row) == width else 2
    return sum(map(is_number, ends)) >= needed or _recurs(ends, below)


def _mentions_a_node(row: list[str], below: Table) -> bool:
    """Return whether a word in a row, or its third cell, is a name further down."""
    mentioned = re.findall(r"[^\W\d][\w.-]*", " ".join(row))[:_WORDS_SEARCHED]
    return _recurs(mentioned + row[2:3], below)


def _heads_columns_too(upper: list[str], below: Table, sample: Table) -> bool:
    """Return whether `below` starts with headings, which makes `upper` a title or group row."""
    row = below.row(0)
    places = [place for place, cell in enumerate(row) if cell][:2]
    if len(places) < 2 or _recurs([row[place] for place in places], below[1:]):
        return False
    if all(map(str.isalpha, row[:2])) and _words_above_numbers(row[:2], sample):
        return True
    is_grouped = not all(upper[places[0] : places[1] + 1]) or _likely_header(row, sample)
    return is_grouped and _words_above_numbers(row, sample)


def _recurs(cells: list[str], below: Table) -> bool:
    """Return whether any of `cells` occurs in the first two columns of `below`."""
    # A name usually recurs early, so trying the first rows saves searching a large table.
    for rows in (below[:SAMPLE_ROWS], below[SAMPLE_ROWS:]):
        names = rows.columns([0, 1])
        if any(cell and names.matches(cell).any() for cell in cells):
            return True
    return False


def _words_above_numbers(row: list[str], sample: Table) -> bool:
    """Return whether a row has only words, though one of its columns has numbers."""
    columns = map(sample.texts, range(min(len(row), _SAMPLE_COLUMNS)))
    numeric = (sum(map(is_number, cells)) >= len(cells) / 2 for cells in columns)
    return not any(map(is_number, row)) and any(numeric)


def _role_of_numbers(source: Source, rows: Table, sample: Table) -> _Role:
    """Decide whether a first row 0, 1, 2 is pandas' default header or an edge."""
    row = rows.row(0)
    line = rows.lines[0]
    if len(rows) == 1:
        return _Role.EDGE
    if not row[0] or not any(map(is_number, sample.columns([0, 1]).texts())):
        return _Role.HEADER
    if not source.columns and _differs_from_edges(rows[1:SAMPLE_ROWS]):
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
    """Return whether the rows below a first row 0, 1, 2 show that it is not an edge.

    They do if they have their own edge from 0 to 1, or a column whose numbers all have decimals.
    """
    pairs = [tuple(pair) for pair in np.reshape(below.columns([0, 1]).texts(), (-1, 2))]
    if ("0", "1") in pairs and len(set(pairs)) == len(pairs) > 1:
        return True
    for column in range(min(below.width, _SAMPLE_COLUMNS)):
        cells = below.texts(column)
        if not all(is_number(cell) and not cell.isdecimal() for cell in cells):
            continue
        if len(cells) >= _FRACTIONS_NEEDED or any(cell.endswith((".0", ",0")) for cell in cells):
            return True
    return False


def _sample(table: Table) -> tuple[Table, int]:
    """Return the last rows, which cannot be titles, and their most common number of cells."""
    sample = table[max(len(table) - SAMPLE_ROWS, len(table) // 2) :]
    # Counted from the widest down, so that a tie goes to the wider.
    shortfall = int(np.bincount(sample.widths)[::-1].argmax())
    return sample, sample.width - shortfall


def _likely_header(row: list[str], sample: Table) -> bool:
    """Return whether a row looks like headings. node1, node2 does, unless node3 is a node."""
    if any(map(is_number, row)):
        return False
    if (ends := headings.likely_ends(row)) is None:
        return any(_GENERIC.fullmatch(cell) for cell in row[:2])
    stem = headings.words(row[ends[0]])[:-1]
    names = sample.columns(ends).texts()
    return not stem or all(headings.words(name)[:-1] != stem for name in names)


def _is_size_line(row: list[str], body: Table, width: int) -> bool:
    """Return whether `row` gives the number of nodes, of edges or of both in `body`."""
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
    """Return whether each row starts with a quoted number: R's row names, which lack a heading."""
    first = body[:TOP].columns([0])
    return bool((first.byte(-1) == ord('"')).all()) and all(map(str.isdecimal, first.texts()))
