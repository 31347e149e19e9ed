"""Which columns of an edge list are the ends, and which is the weight."""

import re
from contextlib import suppress
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from consensus_sim import InputError
from consensus_sim.reading import LazyColumns, Source, Table, headings, is_number, weight_attribute
from consensus_sim_builtin.arrays import Floats
from consensus_sim_builtin.readers.graphs.elements import MAX_ATTRIBUTES, WEIGHT_REMEDY, note_unused
from consensus_sim_builtin.readers.tables.header_rows import is_position

# Enough of a table to show what its columns hold, and little enough to look at cell by cell.
_SAMPLE = 1000
_END_COLUMNS = 12
_WEIGHT_COLUMNS = 20

# A broken matrix is nearly all numbers, and either sparse or wider than edge lists are.
_MATRIX_NUMBERS = 0.8
_WIDEST_EDGE_LIST = 8

# Unix times from 1985 to 2039, and their units from seconds to nanoseconds.
_EARLIEST_TIME = 5e8
_LATEST_TIME = 2.2e9
_TICKS_PER_SECOND = (1, 1e3, 1e6, 1e9)
# Link speeds are as large as those, but multiples of 10 Mbit/s.
_SPEED_STEP = 1e7

_QUALITY = re.compile(r"(?i)type|date|time(stamp)?|length|distance|cost|capacity|resistance")
_MEASUREMENT = re.compile(r"\d*[.,]\d*[1-9]|\d{4}-\d\d-\d\d.*")
# Whole numbers may be codes, which keep their leading zeros and all their digits.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_CODE = re.compile(r"0[0-9]+|[0-9]{19,}")
_ARROW = re.compile(r"<?[-=–—]{1,2}>?|[→↔]")
_DIRECTIONS = ("directed", "undirected")
_FLAG = "Name the two columns of nodes with --columns SOURCE TARGET."


def end_columns(source: Source, header: list[str], body: Table) -> tuple[int, int]:
    """The two columns of nodes: those asked for, those so headed, or else the first two."""
    if source.columns:
        # In --columns 0 1, the 1 is a heading as the 0 must be.
        by_heading = "0" in source.columns and set(source.columns) <= set(header)
        one, other = (
            header.index(name) if by_heading else _position(source, name, header, body)
            for name in source.columns
        )
        if one == other:
            raise InputError("--columns names the same column twice. Give two different ones.")
        return one, other
    if ends := headings.sure_ends(header):
        return ends
    top = body[:_SAMPLE]
    sample = [top.columns([column]).texts() for column in range(min(body.width, _END_COLUMNS))]
    _refuse_matrix(body, sample)
    if ends := headings.likely_ends(header):
        return ends
    if [heading.lower() for heading in header[:2]] == ["id", "label"]:
        raise InputError(f"{source.label} lists nodes, not edges. Give the table of edges instead.")

    titles = header + [""] * len(sample)
    free = [
        column
        for column, cells in enumerate(sample)
        if any(cells)
        and not all(map(_ARROW.fullmatch, cells))
        and not headings.names_a_weight([titles[column]])
        and not _QUALITY.fullmatch(titles[column])
    ]
    while header and len(free) > 2 and _is_index(titles[free[0]], titles[free[1]], sample[free[0]]):
        free.pop(0)
    if len(free) < 2:
        raise InputError(
            f"{body.place(0)}: an edge needs two columns of nodes, and there are not two. "
            "Separate them with commas, semicolons, tabs or spaces, or choose with --columns."
        )
    _refuse_misplaced(body, sample, free)
    if header and len(free) > 2:
        source.notes.append(
            f"Took the columns {titles[free[0]]!r} and {titles[free[1]]!r} for the nodes. "
            "Pass --columns to choose others."
        )
    elif len(free) > 2 and _counts_rows(sample[free[0]], sample[free[1]]):
        source.notes.append(
            f"Took column {free[0] + 1} for nodes, though it counts the rows. "
            f"Pass --columns {free[1] + 1} {free[2] + 1} if it is an index."
        )
    return free[0], free[1]


def _is_index(heading: str, next_heading: str, cells: list[str]) -> bool:
    """Whether a column numbers the rows. pandas and R leave just that one without a heading."""
    is_unheaded = not heading and bool(next_heading)
    return headings.is_row_number(heading) or (is_unheaded and all(map(str.isdecimal, cells)))


def _counts_rows(cells: list[str], beside: list[str]) -> bool:
    """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..., and not along a path with the next."""
    counts = headings.is_default(cells) or headings.is_default(["0", *cells])
    return counts and cells[1:] != beside[:-1]


def _position(source: Source, name: str, header: list[str], body: Table) -> int:
    if not is_position(name):
        return [heading.casefold() for heading in header].index(name.casefold())
    if int(name) > body.width:
        raise InputError(f"{source.label} has no column {name}. Count from 1 to {body.width}.")
    return int(name) - 1


def _refuse_matrix(body: Table, sample: list[list[str]]) -> None:
    cells = [cell for column in sample[1:] for cell in column if cell]
    if len(sample) > 3 and sum(map(is_number, cells)) > _MATRIX_NUMBERS * len(cells):
        zeros = sum(not cell.strip("0.,e+") for cell in cells)
        is_sparse = zeros > len(cells) / 3
        if is_sparse or set(cells) <= {"0", "1"} or body.width > _WIDEST_EDGE_LIST:
            raise InputError(
                f"{body.label} looks like a matrix, but is not square: it has {len(body):,} rows "
                f"of up to {body.width:,} cells. Complete it or, if it is an edge list, name the "
                "two columns of nodes with --columns SOURCE TARGET."
            )


def _refuse_misplaced(body: Table, sample: list[list[str]], free: list[int]) -> None:
    """Refuse two columns that share no name, if other columns do or one holds measurements."""
    if not set(sample[free[0]]).isdisjoint(sample[free[1]]):
        return
    texts = {c: {cell for cell in sample[c] if cell and not is_number(cell)} for c in free[:4]}
    shared = any(texts[one] & texts[other] for one, other in combinations(texts, 2))
    one, other = (any(map(_MEASUREMENT.fullmatch, sample[column])) for column in free[:2])
    if shared or one != other:
        raise InputError(f"{body.place(0)}: it is not clear which cells are the nodes. {_FLAG}")


def weight_column(
    source: Source, header: list[str], body: Table, ends: tuple[int, int]
) -> tuple[Floats | None, str | None]:
    """The weights, and what to call their column."""
    if not source.weighted:
        return None, None
    # Backwards, so that the first of two columns with one heading keeps it.
    named = {heading: c for c, heading in reversed([*enumerate(header)]) if c not in ends}
    headed = any(
        heading and not heading.isdecimal() and not headings.is_row_number(heading)
        for heading in header
    )
    if not headed and not source.weights:
        return _unheaded_weights(source, body, max(ends) + 1)
    if source.weights and is_position(source.weights) and source.weights not in named:
        column = _position(source, source.weights, header, body)
    else:
        if not headed:
            others = [c for c in range(min(body.width, _WEIGHT_COLUMNS)) if c not in ends]
            named = {str(c + 1): c for c in others}
        name = weight_attribute(sorted(named, key=named.__getitem__), source.weights, source.label)
        if name is None:
            unused = [h for h, c in reversed(named.items()) if h and _holds_numbers(body, c)]
            note_unused(source, unused)
            return None, None
        column = named[name]
    name = header[column] if column < len(header) else f"column {column + 1}"
    return body.numbers([column], WEIGHT_REMEDY)[:, 0], name


def _unheaded_weights(source: Source, body: Table, column: int) -> tuple[Floats | None, str | None]:
    """By convention the column after the nodes, unless it holds text or times."""
    if column >= body.width:
        return None, None
    name = f"column {column + 1}"
    remedy = "Pass --weights with a column's number to use it."
    if not _holds_numbers(body, column):
        source.notes.append(f"Read no weights, as {name} holds no numbers. {remedy}")
        return None, None
    values = body.numbers([column], WEIGHT_REMEDY)[:, 0]
    if _are_times(values):
        source.notes.append(f"Read no weights, as {name} seems to hold times. {remedy}")
        return None, None
    may_be_years = ((values > 1900) & (values < 2100)).all()
    if body.width > column + 1 or may_be_years:
        source.notes.append(
            f"Took {name} of {body.width} for the weights. Pass --weights to choose."
        )
    return values, name


def _holds_numbers(body: Table, column: int) -> bool:
    cells = body[:_SAMPLE].columns([column]).texts()
    return any(is_number(cell) or cell.lower().lstrip("+-") in ("nan", "inf") for cell in cells)


def _are_times(values: Floats) -> bool:
    """Whether these are Unix times, in seconds or finer, or dates as YYYYMMDD."""
    low = values.min()
    high = values.max()
    for ticks in _TICKS_PER_SECOND:
        if low >= _EARLIEST_TIME * ticks and high <= _LATEST_TIME * ticks:
            return bool((values % _SPEED_STEP).any())
    if not (low >= 1900_01_01 and high <= 2099_12_31):
        return False
    month, day = np.divmod(values % 10000, 100)
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


def other_columns(header: list[str], body: Table, ends: tuple[int, int]) -> LazyColumns:
    """The columns beside the nodes, by their headings or else as `column 3` and so on."""
    makers: dict[str, partial[list[Any]]] = {}
    for column in range(min(body.width, MAX_ATTRIBUTES)):
        name = (header[column] if column < len(header) else "") or f"column {column + 1}"
        is_direction = name.lower() == "type" and _cell(body, column).lower() in _DIRECTIONS
        if column not in ends and not is_direction:
            makers.setdefault(name, partial(_values, body, column))
    return LazyColumns(makers)


def _cell(body: Table, column: int) -> str:
    return body[:1].columns([column]).texts()[0]


def _values(body: Table, column: int) -> list[Any]:
    """Numbers or truth values if the whole column is such, and otherwise text. None for a blank."""
    texts = body.columns([column]).texts()
    distinct = set(texts) - {""}
    if {text.lower() for text in distinct} <= {"true", "false"}:
        return [text.lower() == "true" if text else None for text in texts]
    if all(map(_INTEGER.fullmatch, distinct)):
        return [int(text) if text else None for text in texts]
    if not any(map(_CODE.fullmatch, distinct)):
        with suppress(InputError):
            numbers = body.numbers([column])[:, 0].tolist()
            return [number if text else None for number, text in zip(numbers, texts, strict=True)]
    return [text or None for text in texts]
