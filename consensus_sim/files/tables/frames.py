"""Reading a pandas DataFrame with the readers of files, without importing pandas."""

import re
import sys
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from itertools import filterfalse
from typing import Any

import numpy as np

from consensus_sim.errors import InputError
from consensus_sim.files import headings
from consensus_sim.files.detection import run_reader
from consensus_sim.files.labelled_matrix import LabelledMatrix
from consensus_sim.files.source import Source
from consensus_sim.files.table import MAX_ATTRIBUTES, Table
from consensus_sim.files.tables import matrices
from consensus_sim.files.text.splitting import split_columns
from consensus_sim.files.text.typed_cells import are_tidy_texts, cell_text, typed_cell, typed_column
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.edge_list import EdgeList, check_size

LABEL = "the DataFrame"
_INTEGER = re.compile("(?m)^(?:0|-?[1-9][0-9]*)$")

HeadedColumns = list[tuple[str, list[Any]]]
"""Each column's heading as text, and its values with None for a missing one."""


def is_frame(source: Any) -> bool:
    """Return whether `source` is a DataFrame, which it can be only if pandas is imported."""
    return isinstance(source, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def read_frame(
    frame: Any, registry: Registry, format: str | None = None, **options: Any
) -> tuple[EdgeList, str]:
    """Return a frame's entries and the format they were read in. `options` go to `Source`."""
    if format not in (None, "edgelist", "matrix"):
        raise InputError(f"{LABEL} has no format {format!r}. Pass 'edgelist' or 'matrix'.")
    if frame.empty:
        raise InputError(f"{LABEL} is empty. Check that it is the one you meant.")
    check_size(LABEL, edges=len(frame))
    if frame.columns.nlevels > frame.index.nlevels and frame.columns.unique(0).size == 1:
        # A pivot table, for example, has the name of its values as a level above the nodes.
        frame = frame.droplevel(0, axis=1)
    source = Source(b"", LABEL, **options)
    may_be = format == "matrix" or not (format or source.columns)
    if may_be and (listed := _matrix(frame.infer_objects(), source, registry, bool(format))):
        return listed, "matrix"

    # After a groupby on the two ends of the edges, they are in the index.
    has_ends_in_index = frame.index.nlevels > 1 or headings.names_one_end(str(frame.index.name))
    columns = headed_columns(frame, has_ends_in_index)
    source = replace(source, given_table=table_of(source, columns))
    listed = run_reader(registry.get("reader", "edgelist"), source)
    # The table has only the text of the cells, so names and attributes are taken from the frame.
    rows = np.asarray(listed.lines)
    is_whole = len(rows) == len(frame)
    attributes: dict[str, list[Any]] = {}
    ends = []
    for place, (heading, values) in enumerate(columns):
        if (name := heading or f"column {place + 1}") in listed.edge_attributes:
            attributes.setdefault(name, values if is_whole else [values[row] for row in rows])
        elif place < MAX_ATTRIBUTES:
            ends.append(values)
    return replace(_renamed(listed, ends), edge_attributes=attributes), "edgelist"


def headed_columns(frame: Any, with_index: bool = False) -> HeadedColumns:
    """Return the frame's columns, after the levels of its index if `with_index`."""
    index = frame.index
    levels = [(name, index.get_level_values(level)) for level, name in enumerate(index.names)]
    columns = []
    for label, column in [*(levels if with_index else ()), *frame.items()]:
        values = column.tolist()
        for row in np.flatnonzero(column.isna()).tolist():
            values[row] = None
        columns.append((_heading(label), values))
    return columns


def _heading(label: Any) -> str:
    """Return a column label as text. The levels of a MultiIndex are joined: "weight sum"."""
    if not isinstance(label, tuple):
        return cell_text(label)
    return cell_text(" ".join(filterfalse(headings.is_made_up, map(cell_text, label))))


def table_of(source: Source, columns: HeadedColumns) -> Table:
    """Build a table with a header from the columns, with the rows numbered from 0."""
    texts = [
        typed_cell(heading).encode(errors="replace") + b"\n" + typed_column(values)
        for heading, values in columns
    ]
    table = split_columns(texts, source.label)
    return replace(table, lines=table.lines - 2, has_header=True, row_noun="row")


def _matrix(frame: Any, source: Source, registry: Registry, is_asked_for: bool) -> EdgeList | None:
    """Return the frame's entries if it is a matrix, and otherwise None."""
    # A pivot table names each axis after the column that its labels came from.
    is_pivot = frame.index.name is not None and frame.columns.name is not None
    if not (is_asked_for or is_pivot or matrices.may_be_matrix(*frame.shape)):
        return None
    beside, above = (list(map(cell_text, axis.tolist())) for axis in frame.axes)
    labels = [frame.index.tolist(), [c for c in frame.columns if not str(c).isdecimal()]]
    is_numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    if is_numeric and _is_labelled_matrix(frame, beside, above, is_pivot):
        # The layout is known, so the slow conversion to a table of n × n cells is not needed.
        matrix = _as_labelled_matrix(frame, beside, above, is_pivot)
        listed = matrices.matrix_entries(source, *matrix.entries(source.notes))
        return _renamed(replace(listed, notes=source.notes), labels)

    # Otherwise the matrix reader decides, as it would for a file. pandas' default labels only
    # count the rows or columns, so they are left out of the table.
    has_row_labels = frame.index.name is not None or frame.index.dtype.kind not in "iu"
    columns = headed_columns(frame if has_row_labels else frame.sort_index(), has_row_labels)
    table = table_of(source, columns)
    if headings.is_default(above):
        table = replace(table[1:], has_header=False)
    source = replace(source, given_table=table)
    reader = registry.get("reader", "matrix")
    is_matrix = is_asked_for
    with suppress(InputError):
        is_matrix = is_matrix or bool(reader.detect and reader.detect(source))
    if not is_matrix:
        return None
    # The reader may find the row labels in the first column or in the last.
    (_, first), (_, last) = columns[0], columns[-1]
    return _renamed(run_reader(reader, source), [first, *labels, last])


def _as_labelled_matrix(
    frame: Any, beside: list[str], above: list[str], is_pivot: bool
) -> LabelledMatrix:
    has_two_ends = is_pivot and frame.index.name != frame.columns.name
    corner = "source" if has_two_ends else str(frame.index.name)
    if frame.index.name is None and headings.is_default(above) and set(above) != set(beside):
        above = beside  # Only the rows have labels, so the columns are the same nodes in order.
    return LabelledMatrix(LABEL, beside, above, frame.to_numpy(float, na_value=0), corner)


def _is_labelled_matrix(frame: Any, beside: list[str], above: list[str], is_pivot: bool) -> bool:
    """Return whether the row labels `beside` and column labels `above` are clearly nodes."""
    shared = set(above).intersection(beside)
    if frame.index.name is None and headings.is_default(above):
        has_zero_diagonal = not frame.to_numpy(float, na_value=0).diagonal().any()
        return len(above) == len(beside) and (
            has_zero_diagonal or len(above) > matrices.LARGEST_AMBIGUOUS
        )
    if frame.index.name is None and headings.is_default(beside):
        return set(above) == set(beside)
    return len(shared) > len(above) / 2 or (is_pivot and not headings.sure_ends(above))


def _renamed(listed: EdgeList, labels: list[list[Any]]) -> EdgeList:
    """Restore the type of each node name, from the first of `labels` that has the same text."""
    texts = list(map(str, listed.names))
    integers = _INTEGER.findall("\n".join(texts))
    kinds = {kind for some in labels for kind in set(map(type, some))}
    # Converting every label to text is slow, so the two common cases do without it.
    if kinds <= {int, float} and len(integers) == len(texts):
        return replace(listed, names=list(map(int, integers)), lines=None)
    if all(map(are_tidy_texts, labels)) and not (integers and set(integers).difference(*labels)):
        return replace(listed, names=texts, lines=None)
    given = _by_text(labels)
    # pandas stores integers as floats in a column with a missing value, and as text in a header
    # that it read from a file.
    given |= {text: int(text) for text in integers if not isinstance(given.get(text), str)}
    return replace(listed, names=list(map(given.get, texts, texts)), lines=None)


def _by_text(labels: list[list[Any]]) -> dict[str, Hashable]:
    """Map the text of each label to the first of `labels` that has that text."""
    given: dict[str, Hashable] = {}
    try:
        for some in labels:
            for label in dict.fromkeys(some):
                given.setdefault(cell_text(label), label)
    except TypeError as error:
        raise InputError(
            f"{LABEL} has a value that cannot name a node ({error}). Use tuples."
        ) from None
    return given
