"""Edge lists: CSV and TSV, and those of SNAP, KONECT, Network Repository and networkx."""

import re
from functools import partial

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import SAMPLE_ROWS, Source, Table, counted, headings, is_number, roles
from consensus_sim_builtin.arrays import Ints, Mask
from consensus_sim_builtin.readers.limits import HEAD
from consensus_sim_builtin.readers.numbered import two_sides
from consensus_sim_builtin.readers.tables.edge_dicts import has_edge_dicts, read_edge_dicts
from consensus_sim_builtin.readers.tables.header_rows import split_header, with_second_row
from consensus_sim_builtin.readers.tables.node_names import nodes_in
from consensus_sim_builtin.readers.tables.opening import read_table
from consensus_sim_builtin.readers.workbooks.sheets import is_workbook

# A row is a copy of the header if it agrees with it in the first columns, up to this number.
_COLUMNS_COMPARED = 20

# The lines of these formats have two words or more, so they would pass for edges.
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
    head = "" if is_workbook(source) else source.text[:HEAD].lstrip()
    for name, signature in _OTHER_FORMATS.items():
        if re.search(signature, head):
            raise InputError(
                f"{source.label} is in a format that cannot be read as a network ({name}). "
                "Fetch or export the network as CSV, GraphML or GML."
            )
    found = re.match(r"(\s*+[#%].*)*+", head)
    comments = found[0] if found else ""
    if has_edge_dicts(head[len(comments) :]):
        return read_edge_dicts(source)
    return read_table(source, partial(edges_in, comments=comments))


def edges_in(source: Source, table: Table, comments: str = "") -> EdgeList:
    """Read the edges in a table. `comments` are the comment lines above it."""
    table = _unwrapped(source, table)
    _refuse_labelled_matrix(source, table)
    header, body = split_header(source, table) if len(table) else ([], table)
    if not len(body):
        raise InputError(f"{source.label} has no edges. Check that it is the file you meant.")
    if not source.columns:
        _refuse_bracketed_edges(body)
    header = header or _header_in_comments(comments, body)
    columns = roles.end_columns(source, header, body)
    if header:
        header, body = with_second_row(source, header, body, columns)
        body = _without_repeats(source, header, body, columns)
    if not source.columns:
        _check_widths(header, body, columns)
    elif header and len(long := body[body.widths > len(header)]):
        source.notes.append(f"Ignored the cells beyond the header, from {long.row_name(0)}.")
    names, ends = nodes_in(source, body, columns)

    konect = re.match(r"% *(?P<kind>sym|asym|bip) +(?P<weights>\w+)", comments)
    kind = konect["kind"] if konect else None
    if kind == "bip":
        names, ends = _split_sides(source, names, ends)
    directed = kind == "asym" if kind else _declared_directions(comments, header, body)
    if konect and konect["weights"] == "unweighted" and source.weights is None:
        weights = weight_source = None
    else:
        weights, weight_source = roles.read_weights(source, header, body, columns)
    others = roles.other_columns(header, body, columns)
    return EdgeList(
        names, ends, weights, weight_source, body.lines, directed=directed, edge_attributes=others
    )


def _declared_directions(comments: str, header: list[str], body: Table) -> bool | Mask | None:
    """Return whether rows are arcs, from SNAP's comment or, row by row, Gephi's column Type."""
    if re.search(r"(?im)^[#%] *directed\b", comments):
        return True
    titles = [heading.lower() for heading in header]
    if "type" not in titles:
        return None
    kinds = body.columns([titles.index("type")])
    arcs = kinds.matches("Directed") | kinds.matches("directed")
    edges = kinds.matches("Undirected") | kinds.matches("undirected")
    return ~edges if (arcs | edges).any() else None


def _unwrapped(source: Source, table: Table) -> Table:
    """Split the rows again if a spreadsheet, expecting another separator, kept each in one cell."""
    if table.width != 1 or not re.search("[,;\t]", table.row(-1)[0]):
        return table
    gaps = np.diff(table.lines, prepend=1).tolist()
    rows = zip(gaps, table.texts(0), strict=True)
    return source.split("".join("\n" * gap + row for gap, row in rows))


def _refuse_labelled_matrix(source: Source, table: Table) -> None:
    """Refuse a labelled matrix with missing rows or extra columns, lest it be read as edges."""
    if source.columns or table.width < 4:
        return
    top = table.row(0)
    labels = {cell for cell in top if cell and not is_number(cell)}
    is_lone = len(table) == 1 and (len(labels) > 2 or len(top) > 4) and not headings.sure_ends(top)
    for column in (0, len(top) - 1):
        shared = labels.intersection(table[1:SAMPLE_ROWS].texts(column))
        has_only_nodes = not top[0] and len(table) - 1 == len(shared) > 0
        table.refuse(
            is_lone or has_only_nodes or len(shared) > max(2, len(labels) / 2),
            "has the labels of a matrix, but what follows is not square. Give each node a row of "
            "its label and its entries, or pass --columns if it is an edge list.",
        )


def _refuse_bracketed_edges(body: Table) -> None:
    """Refuse rows such as `(a, b)` or `(a, b) 2.5`, where the tuple is an edge and not a name."""
    rows = body[:SAMPLE_ROWS]
    if all(re.fullmatch(r"\(.*,.*\)", cell) for cell in rows.texts(0)):
        rows.refuse(
            all(not cell or is_number(cell) for cell in rows.texts(1)),
            "has both ends of an edge in one bracket. Give each end a column of its own.",
        )


def _header_in_comments(comments: str, body: Table) -> list[str]:
    """Return the headings in the last comment line, where SNAP and numpy.savetxt put them."""
    line = re.sub(r"(?i)^[#%\s]*((columns|format|fields):)?", "", comments.rpartition("\n")[2])
    separator = "[,;\t]" if re.search("[,;\t]", line) else " +"
    row = [cell.strip() for cell in re.split(separator, line.strip())]
    ends = headings.sure_ends(row) or headings.likely_ends(row)
    # A sentence may have "from" and "to" in it too, but not side by side.
    return row if len(row) == body.width and ends and abs(ends[0] - ends[1]) == 1 else []


def _without_repeats(
    source: Source, header: list[str], body: Table, ends: tuple[int, int]
) -> Table:
    """Drop the copies of the header that are left when files are concatenated."""
    # A DataFrame's headings may be numbers or node names, so a real edge could equal them.
    if max(ends) >= len(header) or (body.has_header and not headings.sure_ends(header)):
        return body
    copies = np.flatnonzero(body.columns(ends[:1]).matches(header[ends[0]]))
    for column in range(min(len(header), _COLUMNS_COMPARED)):
        copies = copies[body[copies].columns([column]).matches(header[column])]
    if len(copies) in (0, len(body)):
        return body
    source.notes.append(f"Skipped {counted(len(copies), 'repeat')} of the header.")
    return body[np.delete(np.arange(len(body)), copies)]


def _check_widths(header: list[str], body: Table, ends: tuple[int, int]) -> None:
    """Refuse rows whose cells may have shifted because of a stray separator."""
    last = max(ends) + 1
    usual = len(header) or int(np.bincount(body.widths).argmax())
    if header:
        is_odd = body.widths > usual
        fault = "has more cells than the header"
    else:
        # If some rows lack only a number, it is reported later as a missing weight.
        extra = body[body.widths > last][:SAMPLE_ROWS].texts(last)
        is_judged = body.width > last + 1 or not all(map(is_number, extra))
        is_odd = is_judged & (body.widths != usual) & (body.widths >= last)
        fault = f"does not have the {counted(usual, 'cell')} of other lines"
    if is_odd.any():
        remedy = "Put quotes round any cell with a separator or a decimal comma in it"
        names = set(body[:SAMPLE_ROWS].columns([0, 1]).texts())
        surplus = body[is_odd][:SAMPLE_ROWS].texts(usual)
        if all(cell and not is_number(cell) and cell not in names for cell in surplus):
            remedy += ", or pass --columns SOURCE TARGET if the last cells are only remarks"
        elif not header and _is_adjacency_list(body):
            remedy += ", or pass --format adjlist if each line is a node and its neighbours"
        body.refuse(is_odd, f"{fault}. {remedy}.")
    body.refuse(
        not header and bool(re.fullmatch(r"[(\[][^)\]]*|.*:", body[:1].texts(ends[0])[0])),
        "has a bracket or colon that would become part of a name. Remove them.",
    )


def _is_adjacency_list(body: Table) -> bool:
    """Return whether rows start with distinct nodes, and cells are all numbers or all words."""
    rows = body[:SAMPLE_ROWS]
    kinds = set(map(is_number, rows.flattened().texts(0)))
    return len(kinds) == 1 and len(rows.columns([0]).distinct()[0]) == len(rows)


def _split_sides(source: Source, names: list[str], ends: Ints) -> tuple[list[str], Ints]:
    """Rename the two sides of a bipartite network, which KONECT numbers from 1 each."""
    left, ones = np.unique(ends[0::2], return_inverse=True)
    right, others = np.unique(ends[1::2], return_inverse=True)
    sided = two_sides(source, [names[k] for k in left], [names[k] for k in right])
    return sided, np.column_stack((ones, others + len(left)))
