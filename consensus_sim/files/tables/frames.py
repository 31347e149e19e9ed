"""A pandas DataFrame as an edge list or an adjacency matrix, without importing pandas."""

import sys
from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import InputError, did_you_mean
from consensus_sim.files import headings
from consensus_sim.files.labelled_matrix import LabelledMatrix
from consensus_sim.network.attributes import weight_attribute
from consensus_sim.network.edge_list import EdgeList, check_size
from consensus_sim.network.spelling import spelling_notes

# So few columns without headings could be a matrix's, or an edge list's two nodes and weight.
_LARGEST_AMBIGUOUS = 3
# With more columns that could hold nodes, and no headings, a frame is a broken matrix.
_WIDEST_BARE_LIST = 4
_MOST_ATTRIBUTES = 200

Columns = list[tuple[str, Any]]
"""Headings as text, each with its Series."""


def is_frame(source: Any) -> bool:
    """Whoever has a DataFrame has imported pandas already."""
    return isinstance(source, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def read_frame(
    frame: Any,
    label: str,
    ends: Sequence[str | int] | None,
    weights: str | None,
    format: str | None,
) -> tuple[EdgeList, str]:
    """A frame's entries, and which of the formats `edgelist` and `matrix` it was read in."""
    if format not in (None, "edgelist", "matrix"):
        raise InputError(f"{label} has no format {format!r}. Pass 'edgelist' or 'matrix'.")
    if frame.empty:
        raise InputError(f"{label} is empty. Check that it is the one you meant.")
    notes: list[str] = []
    if format == "matrix" or (format is None and not ends and _is_matrix(frame, notes)):
        return _matrix(frame, label, weights, notes), "matrix"
    return _edge_list(frame, label, ends, weights, notes), "edgelist"


def columns_of(frame: Any) -> Columns:
    return [(str(heading), column) for heading, column in frame.items()]


def holds_numbers(column: Any) -> bool:
    """Whether a Series has only numbers or times, gaps aside. Text is never a number."""
    if column.dtype.kind in "biufmM":
        return True
    return all(isinstance(value, Real | Decimal) for value in column.dropna().tolist())


def node_names(labels: Any) -> list[Hashable]:
    """The values of a Series or an Index, with 2 for the 2.0 that pandas makes beside a gap."""
    return [int(v) if isinstance(v, float) and v.is_integer() else v for v in labels.tolist()]


def _is_matrix(frame: Any, notes: list[str]) -> bool:
    """Whether rows and columns are labelled with nodes."""
    frame = _labelled(frame)
    above = list(map(str, node_names(frame.columns)))
    if frame.index.nlevels > 1:
        return False
    if headings.is_default(above) and frame.index.name is None:
        return _is_unlabelled_matrix(frame, notes)
    if frame.index.dtype.kind in "iu" and not any(map(str.isdecimal, above)):
        is_shared = False  # This spares a long edge list the comparison.
    else:
        is_shared = not set(above).isdisjoint(map(str, node_names(frame.index)))
    if is_shared or headings.sure_ends(above):
        return is_shared
    # The labels may be above the columns only.
    return _is_pivot(frame) or _is_unlabelled_matrix(frame, notes)


def _is_pivot(frame: Any) -> bool:
    """A pivot names each axis after the column that its labels came from."""
    return frame.index.name is not None and frame.columns.name is not None


def _is_unlabelled_matrix(frame: Any, notes: list[str]) -> bool:
    size = len(frame.columns)
    if len(frame) != size or not all(holds_numbers(column) for _, column in frame.items()):
        return False
    header = list(map(str, frame.columns))
    if headings.names_a_weight(header[2:]):
        return False
    if not holds_numbers(frame.index):
        return True
    values = frame.to_numpy(float, na_value=0)
    is_hollow = not values.diagonal().any()
    # Node numbers would be whole.
    has_fractions = bool((values[:, :2] % 1).any())
    is_matrix = is_hollow or has_fractions
    is_large = size > _LARGEST_AMBIGUOUS
    if is_large and (is_matrix or headings.is_default(header) or np.array_equal(values, values.T)):
        return True
    taken, other = ("a matrix", "edgelist") if is_matrix else ("an edge list", "matrix")
    notes.append(f"Took the {size} × {size} frame for {taken}. Pass format={other!r} if it is not.")
    return is_matrix


def _labelled(frame: Any) -> Any:
    """The frame with its rows' labels for an index, where a column has them."""
    if frame.columns.nlevels > 1 and frame.columns.get_level_values(0).nunique() == 1:
        frame = frame.droplevel(0, axis=1)  # A pivot names its values above the nodes.
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        return frame
    above = set(map(str, frame.columns))
    for place in (0, len(above) - 1):
        column = frame.iloc[:, place]
        is_heading = isinstance(column.name, str) and not column.name.isdecimal()
        # An edge list's nodes may be called as its headings are, but hardly most of them.
        top = list(map(str, column.iloc[: len(above)].tolist()))
        shared = above.intersection(top) - {column.name}
        if is_heading and len(shared) >= max(2, len(top) / 2):
            return frame.set_index(column.name)
    return frame


def _matrix(frame: Any, label: str, weights: str | None, notes: list[str]) -> EdgeList:
    frame = _labelled(frame)
    beside = node_names(frame.index)
    # A CSV file gives its index as numbers, and the same labels above the columns as text.
    spelt = {str(name): name for name in beside}
    is_entry = [str(heading) in spelt or holds_numbers(c) for heading, c in frame.items()]
    if not all(is_entry):
        notes.append(f"Left column {frame.columns[is_entry.index(False)]!r} out of the matrix.")
        frame = frame.loc[:, is_entry]
    if frame.empty:
        raise InputError(f"{label} has no numbers. Convert text with pandas.to_numeric.")
    above = node_names(frame.columns)
    is_numbered = all(isinstance(name, int) for name in beside)
    if is_numbered and all(str(name).isdecimal() for name in above):
        above = [int(str(name)) for name in above]
    above = [spelt.get(str(name), name) for name in above]
    is_unlabelled = frame.index.name is None and beside == list(range(len(above)))
    if is_unlabelled and set(above) != set(beside):
        beside = above
    values = np.column_stack([_numbers(label, *each, gap=0) for each in columns_of(frame)])
    is_pivot = _is_pivot(frame)
    corner = "source" if is_pivot and frame.index.name != frame.columns.name else frame.index.name
    is_bare = all(headings.is_default(list(map(str, side))) for side in (beside, above))
    if is_bare and not is_pivot and len(beside) != len(above):
        raise InputError(f"{label} is not square. Give each node a row and a column.")
    names, ends, entries = LabelledMatrix(label, beside, above, values, str(corner)).entries(notes)
    wants_weights = weight_attribute(["weight"], weights, label) is not None
    is_weighted = wants_weights and (weights or (entries != 1).any())
    return EdgeList.of_matrix(
        names, ends, entries if is_weighted else None, weight_source="matrix entries", notes=notes
    )


def _edge_list(
    frame: Any, label: str, asked: Sequence[str | int] | None, weights: str | None, notes: list[str]
) -> EdgeList:
    check_size(label, edges=len(frame))
    columns = columns_of(frame)
    if frame.index.nlevels > 1 or headings.names_one_end(str(frame.index.name)):
        # Grouping by the two ends leaves them in the index.
        levels = [
            (str(name or f"level_{k}"), frame.index.get_level_values(k).to_series(frame.index))
            for k, name in enumerate(frame.index.names)
        ]
        columns = levels + columns
    header = [heading for heading, _ in columns]
    one, other = _end_columns(label, columns, asked, notes)
    names, ends = _numbered(label, columns[one], columns[other])
    notes += spelling_notes(names)

    rest = {heading: c for k, (heading, c) in enumerate(columns) if k not in (one, other)}
    if weights and weights.isdecimal() and weights not in header:
        weights = header[_position(label, header, weights)]
    name = weight_attribute(rest, weights, label)
    numeric = [heading for heading, column in rest.items() if column.dtype.kind in "iuf"]
    if weights is None and name is None and numeric:
        after_ends = str(max(one, other) + 1)
        if headings.is_default(header) and after_ends in numeric:
            name = after_ends
            notes.append(f"Took column {name} for the weights. Pass weights= to choose.")
        else:
            notes.append(
                f"Read no weights. To use {numeric[-1]!r} or another column, pass weights=NAME, "
                "and for a length or a delay also weights_are='resistance'."
            )
    values = None if name is None else _numbers(label, name, rest[name], gap=np.nan)
    attributes = {
        heading: np.where(column.isna(), np.array(None), column.to_numpy(object)).tolist()
        for heading, column in list(rest.items())[:_MOST_ATTRIBUTES]
    }
    return EdgeList(names, ends, values, name, notes=notes, edge_attributes=attributes)


def _end_columns(
    label: str, columns: Columns, asked: Sequence[str | int] | None, notes: list[str]
) -> tuple[int, int]:
    header = [heading for heading, _ in columns]
    if asked:
        one, other = (_position(label, header, str(name)) for name in asked)
        if one == other:
            raise InputError("columns= names the same column twice. Give two different ones.")
        return one, other
    if ends := headings.sure_ends(header) or headings.likely_ends(header):
        return ends
    free = [
        place
        for place, (heading, column) in enumerate(columns)
        if not headings.names_a_weight([heading]) and not _has_fractions(column)
    ]
    while len(free) > 2 and headings.is_row_number(header[free[0]]):
        free.pop(0)
    if len(free) < 2:
        raise InputError(f"{label} has no two columns of nodes. Name them with columns=.")
    if len(free) > _WIDEST_BARE_LIST and headings.is_default(header):
        raise InputError(
            f"{label} looks like a matrix, but is not square. Complete it or, if it is an edge "
            "list, name the two columns of nodes with columns=."
        )
    if len(free) > 2:
        notes.append(
            f"Took the columns {header[free[0]]!r} and {header[free[1]]!r} for the nodes. "
            "Pass columns= to choose others."
        )
    return free[0], free[1]


def _has_fractions(column: Any) -> bool:
    return column.dtype.kind == "f" and bool((column.dropna() % 1).any())


def _position(label: str, header: list[str], name: str) -> int:
    """A column by its heading, or else by its number from 1."""
    places = {str(place + 1): place for place in range(len(header))}
    places |= {heading.casefold(): place for place, heading in enumerate(header)}
    places |= {heading: place for place, heading in enumerate(header)}
    place = places.get(name, places.get(name.casefold()))
    if place is None:
        raise InputError(f"{label} has no column {name!r}. {did_you_mean(name, header)}")
    return place


def _numbered(label: str, *columns: tuple[str, Any]) -> tuple[list[Hashable], Ints]:
    """The nodes, ascending if all are integers and else as they appear, and the edges' ends."""
    for heading, column in columns:
        gaps = column.isna().to_numpy()
        if gaps.any():
            raise InputError(
                f"{label} has no node in column {heading!r} of row {column.index[gaps][0]}. "
                "Give each edge both its ends, or drop the row."
            )
    pairs = zip(*(node_names(column) for _, column in columns), strict=True)
    mentions = [name for pair in pairs for name in pair]
    try:
        names: list[Any] = list(dict.fromkeys(mentions))
    except TypeError as error:
        raise InputError(f"{label} has a node that is no name ({error}). Use tuples.") from None
    if all(isinstance(name, int) for name in names):
        names.sort()
    index = {name: node for node, name in enumerate(names)}
    return names, np.fromiter(map(index.__getitem__, mentions), np.intp, len(mentions))


def _numbers(label: str, heading: str, column: Any, gap: float) -> Floats:
    if column.dtype.kind in "mM" or not holds_numbers(column):
        found = next((v for v in column.dropna() if not isinstance(v, Real | Decimal)), None)
        raise InputError(
            f"Column {heading!r} of {label} holds {found!r}, which is not a number. "
            "Convert the column with pandas.to_numeric."
        )
    values = np.full(len(column), float(gap))
    values[column.notna().to_numpy()] = column.dropna().to_numpy(float)
    return values
