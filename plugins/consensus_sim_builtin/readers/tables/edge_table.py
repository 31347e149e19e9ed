"""Edge lists: CSV and TSV, and those of SNAP, KONECT, Network Repository and networkx."""

import re

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, check_size, counted, headings, is_number
from consensus_sim_builtin.arrays import Ints, Mask
from consensus_sim_builtin.readers.graphs.elements import HEAD
from consensus_sim_builtin.readers.numbered import two_sides
from consensus_sim_builtin.readers.tables.edge_columns import (
    end_columns,
    other_columns,
    weight_column,
)
from consensus_sim_builtin.readers.tables.edge_dicts import has_edge_dicts, read_edge_dicts
from consensus_sim_builtin.readers.tables.header_rows import split_header
from consensus_sim_builtin.readers.tables.node_names import nodes_in
from consensus_sim_builtin.readers.workbooks.sheets import is_workbook, read_sheet

# Enough of a table to show its shape, and little enough to look at cell by cell.
_SAMPLE_ROWS = 1000
_SAMPLE_COLUMNS = 20

# Their lines have two words or more, so they would pass for edges.
_OTHER_FORMATS = {
    "UCINET DL": r"(?i)\Adl[\s,]+n\w?\s*=",
    "GDF": r"(?i)\Anodedef>",
    "Tulip": r"\A\(tlp ",
    "LEDA": r"\ALEDA\.GRAPH",
    "HTML or XML": r"(?i)\A<(\?xml|!doctype|html|!--)",
    "Git LFS pointer": r"\Aversion https://git-lfs",
    "PDF or RTF": r"\A(%PDF-|\{\\rtf)",
}


def read_edge_list(source: Source) -> EdgeList:
    """An edge on each line, separated by commas, semicolons, tabs or spaces."""
    if is_workbook(source):
        return read_sheet(source, edges_in)
    head = source.text[:HEAD].lstrip()
    for name, signature in _OTHER_FORMATS.items():
        if re.search(signature, head):
            raise InputError(
                f"{source.label} is in a format that cannot be read as a network ({name}). "
                "Fetch or export the network as CSV, GraphML or GML."
            )
    comments = re.match(r"(\s*+[#%].*)*+", head)
    remarks = comments[0] if comments else ""
    if has_edge_dicts(head[len(remarks) :]):
        return read_edge_dicts(source)
    return edges_in(source, source.table, remarks)


def edges_in(source: Source, table: Table, remarks: str = "") -> EdgeList:
    """The edges in a table. `remarks` are the comment lines above it."""
    check_size(source.label, edges=len(table) - 1)
    table = _unwrapped(source, table)
    _refuse_labelled_matrix(source, table)
    if not len(table):
        raise _no_edges(source)
    header, body = split_header(source, table)
    if not len(body):
        raise _no_edges(source)
    if not source.columns:
        _refuse_bracketed_edges(body)
    header = header or _header_in_remarks(remarks, body)
    columns = end_columns(source, header, body)
    if header:
        body = _without_units(source, body, columns)
        body = _without_repeats(source, header, body, columns)
    if not source.columns:
        _check_widths(header, body, columns)
    elif header:
        _note_long_rows(source, header, body)
    names, ends = nodes_in(source, body, columns)

    konect = re.match(r"% *(?P<kind>sym|asym|bip) +(?P<weights>\w+)", remarks)
    kind = konect["kind"] if konect else None
    if kind == "bip":
        names, ends = _split_sides(source, names, ends)
    if kind:
        directed: bool | Mask | None = kind == "asym"
    else:
        directed = _declared_directions(remarks, header, body)
    is_unweighted = konect is not None and konect["weights"] == "unweighted"
    if is_unweighted and source.weights is None:
        weights = column = None
    else:
        weights, column = weight_column(source, header, body, columns)
    others = other_columns(header, body, columns)
    return EdgeList(
        names, ends, weights, column, body.lines, directed=directed, edge_attributes=others
    )


def _no_edges(source: Source) -> InputError:
    return InputError(f"{source.label} has no edges. Check that it is the file you meant.")


def _declared_directions(remarks: str, header: list[str], body: Table) -> bool | Mask | None:
    """What SNAP's comment says of all rows, or Gephi's column Type of each."""
    if re.search(r"(?im)^[#%] *directed\b", remarks):
        return True
    titles = [heading.lower() for heading in header]
    if "type" not in titles:
        return None
    kinds = body.columns([titles.index("type")])
    arcs = kinds.matches("Directed") | kinds.matches("directed")
    edges = kinds.matches("Undirected") | kinds.matches("undirected")
    return ~edges if (arcs | edges).any() else None


def _unwrapped(source: Source, table: Table) -> Table:
    """A spreadsheet that expects another separator keeps each whole line in one cell."""
    if table.width != 1 or not re.search("[,;\t]", table.row(-1)[0]):
        return table
    gaps = np.diff(table.lines, prepend=1).tolist()
    rows = zip(gaps, table.columns([0]).texts(), strict=True)
    return source.split("".join("\n" * gap + row for gap, row in rows))


def _refuse_labelled_matrix(source: Source, table: Table) -> None:
    if source.columns or table.width < 4 or len(table) < 4:
        return
    labels = {cell for cell in table.row(0) if cell and not is_number(cell)}
    for column in (0, int(table.widths[0]) - 1):
        shared = labels.intersection(table[1:_SAMPLE_ROWS].columns([column]).texts())
        table.refuse(
            len(shared) > max(2, len(labels) / 2),
            "has the labels of a matrix, but what follows is not square. Keep only a label and "
            "the entries in each row, or pass --columns if it is an edge list.",
        )


def _refuse_bracketed_edges(body: Table) -> None:
    """A tuple is a node's name beside another, but alone or beside a weight it is an edge."""
    rows = body[:_SAMPLE_ROWS]
    if all(re.fullmatch(r"\(.*,.*\)", cell) for cell in rows.columns([0]).texts()):
        rows.refuse(
            all(not cell or is_number(cell) for cell in rows.columns([1]).texts()),
            "has both ends of an edge in one bracket. Give each end a column of its own.",
        )


def _header_in_remarks(remarks: str, body: Table) -> list[str]:
    """The headings in the last comment line, where SNAP and numpy.savetxt put them."""
    line = re.sub(r"(?i)^[#%\s]*((columns|format|fields):)?", "", remarks.rpartition("\n")[2])
    separator = "[,;\t]" if re.search("[,;\t]", line) else " +"
    row = [cell.strip() for cell in re.split(separator, line.strip())]
    ends = headings.sure_ends(row) or headings.likely_ends(row)
    # A sentence may have "from" and "to" in it too, but not side by side.
    return row if len(row) == body.width and ends and abs(ends[0] - ends[1]) == 1 else []


def _without_units(source: Source, body: Table, ends: tuple[int, int]) -> Table:
    nameless = not any(cell.strip("-–[]() ") for cell in body[:1].columns(ends).texts())
    if len(body) == 1 or not nameless or any(map(is_number, body.row(0))):
        return body
    source.notes.append(f"Skipped the row of units on line {body.lines[0]}.")
    return body[1:]


def _without_repeats(
    source: Source, header: list[str], body: Table, ends: tuple[int, int]
) -> Table:
    """Drop the copies of the header that joining files leaves."""
    if max(ends) >= len(header):
        return body
    copies = np.flatnonzero(body.columns(ends[:1]).matches(header[ends[0]]))
    for column in range(min(len(header), _SAMPLE_COLUMNS)):
        copies = copies[body[copies].columns([column]).matches(header[column])]
    if len(copies) in (0, len(body)):
        return body
    source.notes.append(f"Skipped {counted(len(copies), 'repeat')} of the header.")
    return body[np.delete(np.arange(len(body)), copies)]


def _note_long_rows(source: Source, header: list[str], body: Table) -> None:
    lines = body.lines[body.widths > len(header)]
    if len(lines):
        source.notes.append(f"Ignored the cells beyond the header, from line {lines[0]}.")


def _check_widths(header: list[str], body: Table, ends: tuple[int, int]) -> None:
    """Refuse rows whose cells may have slipped, as a stray separator makes them."""
    if header:
        is_long = body.widths > len(header)
        _refuse_ragged(body, is_long, len(header), "has more cells than the header")
        return
    # Where a number is all that some rows lack, it will be reported as a missing weight.
    last = max(ends) + 1
    extra = body[body.widths > last][:_SAMPLE_ROWS].columns([last]).texts()
    if body.width > last + 1 or not all(map(is_number, extra)):
        usual = int(np.bincount(body.widths).argmax())
        is_odd = (body.widths != usual) & (body.widths >= last)
        fault = f"does not have the {counted(usual, 'cell')} of other lines"
        _refuse_ragged(body, is_odd, usual, fault, may_be_adjacency=True)
    body.refuse(
        bool(re.fullmatch(r"[(\[][^)\]]*|.*:", body.row(0)[ends[0]])),
        "has a bracket or colon that would become part of a name. Remove them.",
    )


def _refuse_ragged(
    body: Table, is_odd: Mask, usual: int, fault: str, may_be_adjacency: bool = False
) -> None:
    """Refuse the odd rows, with only those remedies that would give their edges."""
    if not is_odd.any():
        return
    remedy = "Put quotes round any cell with a separator or a decimal comma in it"
    names = set(body[:_SAMPLE_ROWS].columns([0, 1]).texts())
    surplus = body[is_odd][:_SAMPLE_ROWS].columns([usual]).texts()
    if all(cell and not is_number(cell) and cell not in names for cell in surplus):
        remedy += ", or pass --columns SOURCE TARGET if the last cells are only remarks"
    elif may_be_adjacency and _is_adjacency_list(body):
        remedy += ", or pass --format adjlist if each line is a node and its neighbours"
    body.refuse(is_odd, f"{fault}. {remedy}.")


def _is_adjacency_list(body: Table) -> bool:
    """Whether each row starts with another node, and all cells are names of one kind."""
    rows = body[:_SAMPLE_ROWS]
    kinds = set(map(is_number, rows.flattened().columns([0]).texts()))
    return len(kinds) == 1 and len(rows.columns([0]).distinct()[0]) == len(rows)


def _split_sides(source: Source, names: list[str], ends: Ints) -> tuple[list[str], Ints]:
    """Tell apart the two sides of a bipartite network, which KONECT numbers alike."""
    left, ones = np.unique(ends[0::2], return_inverse=True)
    right, others = np.unique(ends[1::2], return_inverse=True)
    sided = two_sides(source, [names[k] for k in left], [names[k] for k in right])
    return sided, np.column_stack((ones, others + len(left)))
