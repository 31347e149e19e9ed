"""Deciding which columns of a table hold the ends of edges, the weights, or start values."""

import re
from collections.abc import Callable, Sequence, Set
from functools import partial
from itertools import combinations
from typing import Any

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError, did_you_mean, first_few
from consensus_sim.files import headings
from consensus_sim.files.numbers import is_number, plain_label
from consensus_sim.files.source import Source
from consensus_sim.files.table import MAX_ATTRIBUTES, Table
from consensus_sim.files.tables.profiles import ColumnProfile, profile_columns
from consensus_sim.network.attributes import weight_attribute
from consensus_sim.network.edge_attributes import LazyColumns
from consensus_sim.network.rounds import ROUND

WEIGHT_REMEDY = "Correct it, or pass --weights with another column, or unit to ignore the weights."
_NODES_REMEDY = "name the two columns of nodes with --columns SOURCE TARGET."

# Unless headings name them, the nodes and the weights are looked for in the first columns only.
_COLUMNS_SEARCHED = 12
_MOST_LISTED = 6
# A damaged matrix is nearly all numbers, and is either sparse or wider than an edge list.
_MATRIX_NUMBERS = 0.8
_WIDEST_EDGE_LIST = 8

# Unix times from 1985 to 2039, and their units from seconds to nanoseconds.
_EARLIEST_TIME = 5e8
_LATEST_TIME = 2.2e9
_TICKS_PER_SECOND = (1, 1e3, 1e6, 1e9)
# Link speeds in bit/s are as large as Unix times, but are multiples of 10 Mbit/s.
_SPEED_STEP = 1e7

_QUANTITY = re.compile(r"(?i)type|date|time(stamp)?|length|distance|cost|capacity|resistance")
_ARROW = re.compile(r"<?[-=–—]{1,2}>?|[→↔]")
_DIRECTIONS = ("directed", "undirected")

Columns = Sequence[ColumnProfile]


def end_columns(source: Source, header: list[str], body: Table) -> tuple[int, int]:
    """Return the indices of the two columns of nodes: by --columns, by headings, or guessed."""
    columns = profile_columns(header, body)
    if source.columns:
        # A number means a heading in a DataFrame. In a file it means a position, unless one of the
        # two is 0, as in --columns 0 1.
        by_heading = body.has_header or "0" in source.columns
        one, other = (_place_of(source, name, columns, by_heading) for name in source.columns)
        if one == other:
            raise InputError("--columns names the same column twice. Give two different ones.")
        return one, other
    titles = [column.title for column in columns]
    if not headings.named_ends(titles) and not headings.names_a_weight(titles[2:]):
        _refuse_matrix(columns[:_COLUMNS_SEARCHED], body)
    if ends := headings.sure_ends(titles) or headings.likely_ends(titles):
        return ends
    if [title.lower() for title in titles[:2]] == ["id", "label"]:
        raise InputError(f"{source.label} lists nodes, not edges. Give the table of edges instead.")

    candidates = _without_index([c for c in columns[:_COLUMNS_SEARCHED] if _could_hold_nodes(c)])
    if len(candidates) < 2:
        raise InputError(
            f"{body.place(0)}: an edge needs two columns of nodes, and there are not two. "
            "Separate them with commas, semicolons, tabs or spaces, or choose with --columns."
        )
    pair = _likeliest_pair(candidates)
    # Without a header, nodes in unusual columns may be names that were split at spaces.
    if pair is None or (not any(header) and pair != (candidates[0], candidates[1])):
        raise InputError(f"{body.place(0)} has no clear pair of nodes, so {_NODES_REMEDY}")
    first, second = pair
    is_path = first.sample[1:] == second.sample[:-1]
    if any(header) and len(candidates) > 2:
        source.notes.append(
            f"Took the columns {first.name!r} and {second.name!r} for the nodes. "
            "Pass --columns to choose others."
        )
    elif len(candidates) > 2 and headings.is_count(first.sample) and not is_path:
        source.notes.append(
            f"Took {first.name} for nodes, though it counts the rows. "
            f"Pass --columns {candidates[1].place + 1} {candidates[2].place + 1} if it is an index."
        )
    return first.place, second.place


def _place_of(source: Source, name: str, columns: Columns, by_heading: bool) -> int:
    """Return the index of a column that the user gave by heading, or by number from 1."""
    header = [column.heading for column in columns]
    if by_heading or not headings.is_position(name):
        for spell in (str, str.casefold):
            if spell(name.strip()) in (spelt := list(map(spell, header))):
                return spelt.index(spell(name.strip()))
    if not headings.is_position(name):
        raise InputError(f"{source.label} has no column {name!r}. {did_you_mean(name, header)}")
    if int(name) > len(header):
        raise InputError(f"{source.label} has no column {name}. Count from 1 to {len(header)}.")
    return int(name) - 1


def _could_hold_nodes(column: ColumnProfile) -> bool:
    is_arrows = all(map(_ARROW.fullmatch, column.sample))
    is_quantity = headings.names_a_weight([column.title]) or _QUANTITY.fullmatch(column.title)
    return any(column.sample) and not is_arrows and not is_quantity


def _without_index(candidates: list[ColumnProfile]) -> list[ColumnProfile]:
    """Drop the leading row numbers, and the keys that pandas.concat puts before them."""
    if (
        len(candidates) > 3
        and not candidates[1].title
        and _is_row_index(candidates[1], candidates[2])
    ):
        keys, index, one, other = candidates[:4]
        # The two levels of an index may be the ends of the edges instead.
        if index.counts_rows or (one.shared_with(other) and not index.shared_with(keys)):
            candidates = candidates[2:]
    while len(candidates) > 2 and _is_row_index(candidates[0], candidates[1]):
        candidates = candidates[1:]
    return candidates


def _is_row_index(column: ColumnProfile, following: ColumnProfile) -> bool:
    """Return whether a column is an index. pandas and R write that column without a heading."""
    is_unheaded = not column.title and following.title and all(map(str.isdecimal, column.sample))
    return headings.is_row_number(column.title) or bool(is_unheaded)


def _likeliest_pair(candidates: Columns) -> tuple[ColumnProfile, ColumnProfile] | None:
    """Return the two columns that most likely hold the nodes, or None.

    They are the first two if these share a name, or else another pair that shares names, or else
    the first two without decimal fractions or dates.
    """
    first, second = candidates[:2]
    if first.shared_with(second):
        return first, second
    for one, other in combinations(candidates[:4], 2):
        # Two columns of categories, such as the region of each end, also share words. Unlike edges,
        # their pairs repeat often.
        pairs = set(zip(one.sample, other.sample, strict=True))
        is_varied = one is first or len(pairs) > len(one.sample) / 2
        if is_varied and not all(map(is_number, one.shared_with(other))):
            return one, other
    plain = [column for column in candidates if not column.holds_measurements]
    return (plain[0], plain[1]) if len(plain) >= 2 else None


def _refuse_matrix(columns: Columns, body: Table) -> None:
    """Refuse a block of numbers that looks like a matrix with rows or columns missing."""
    cells = [cell for column in columns[1:] for cell in column.sample if cell]
    if len(columns) < 3 or sum(map(is_number, cells)) <= _MATRIX_NUMBERS * len(cells):
        return
    # A second column that has a heading and few zeros holds nodes, provided that the table is
    # longer than it is wide, or that only other columns have fractions.
    second = columns[1]
    is_mixed = not second.holds_measurements and any(c.holds_measurements for c in columns)
    is_headed = second.title and not is_number(second.title)
    if is_headed and not _is_sparse(second.sample) and (is_mixed or len(body) > body.width):
        return
    has_no_nodes = len(body) <= body.width and second.holds_measurements and not is_headed
    has_entries = _is_sparse(cells) or set(cells) <= {"0", "1"} or body.width > _WIDEST_EDGE_LIST
    if has_no_nodes or (has_entries and len(columns) > 3):
        raise InputError(
            f"{body.label} looks like a matrix, but is not square or has a faulty entry: it has "
            f"{len(body):,} rows of up to {body.width:,} cells. Mend it, or {_NODES_REMEDY}"
        )


def _is_sparse(cells: list[str]) -> bool:
    return sum(not cell.strip("0.,e+") for cell in cells) > len(cells) / 3


def read_weights(
    source: Source, header: list[str], body: Table, ends: tuple[int, int]
) -> tuple[Floats | None, str | None]:
    """Return an edge list's weights and the name of their column, or two Nones."""
    if not source.weighted:
        return None, None
    columns = profile_columns(header, body)
    others = [column for column in columns if column.place not in ends]
    names = [column.name for column in others]
    if source.weights and headings.is_position(source.weights) and source.weights not in names:
        chosen = columns[_place_of(source, source.weights, columns, by_heading=False)]
    elif name := weight_attribute(names, source.weights, source.label):
        chosen = others[names.index(name)]
    else:
        return _unnamed_weights(source, columns, body, ends)
    return body.numbers([chosen.place], WEIGHT_REMEDY)[:, 0], chosen.name


def _unnamed_weights(
    source: Source, columns: Columns, body: Table, ends: tuple[int, int]
) -> tuple[Floats | None, str | None]:
    """Take the weights from the column after the nodes, if the table has no headings.

    A column that holds text or times is not used.
    """
    column = columns[max(ends) + 1] if max(ends) + 1 < body.width else None
    titles = [each.title for each in columns[min(ends) :] if each.title]
    # pandas gives the heading 0 to the values of a stacked matrix.
    is_stacked = column is not None and column.heading == "0"
    if column is None or not (is_stacked or all(map(str.isdecimal, titles))):
        others = [each for each in columns[:_COLUMNS_SEARCHED] if each.place not in ends]
        note_unused(source, [each.name for each in others if each.title and each.holds_numbers])
        return None, None
    name = f"column {column.place + 1}"
    remedy = "Pass --weights with a column's number to use it."
    if not column.holds_numbers:
        source.notes.append(f"Read no weights, as {name} holds no numbers. {remedy}")
        return None, None
    values = body.numbers([column.place], WEIGHT_REMEDY)[:, 0]
    if _are_times(values):
        source.notes.append(f"Read no weights, as {name} seems to hold times. {remedy}")
        return None, None
    may_be_years = ((values > 1900) & (values < 2100)).all()
    if body.width > column.place + 1 or may_be_years or "/" in "".join(column.sample):
        source.notes.append(f"Took {name} for the weights. Pass --weights to choose another.")
    return values, name


def other_columns(header: list[str], body: Table, ends: tuple[int, ...]) -> LazyColumns:
    """Return the columns other than `ends` as edge attributes, each read on first use."""
    makers: dict[str, Callable[[], list[Any]]] = {}
    for column in profile_columns(header, body)[: min(body.width, MAX_ATTRIBUTES)]:
        is_direction = column.name.lower() == "type" and column.sample[0].lower() in _DIRECTIONS
        if column.place not in ends and not is_direction:
            makers.setdefault(column.name, partial(body.values, column.place))
    return LazyColumns(makers)


def note_unused(source: Source, numeric: Sequence[str]) -> None:
    """Add a note that no weights were read, and that lists the `numeric` columns to choose from."""
    numeric = [name for name in numeric if name.casefold() != ROUND]
    if numeric:
        listed = first_few(map(repr, numeric), _MOST_LISTED)
        source.notes.append(
            f"Read no weights. To use {listed}, pass --weights NAME, and for a length or a delay "
            "also --weights-are resistance."
        )


def _are_times(values: Floats) -> bool:
    """Return whether the values are Unix times, in seconds or finer, or dates as YYYYMMDD."""
    low = values.min()
    high = values.max()
    for ticks in _TICKS_PER_SECOND:
        if low >= _EARLIEST_TIME * ticks and high <= _LATEST_TIME * ticks:
            return bool((values % _SPEED_STEP).any())
    if not (low >= 1900_01_01 and high <= 2099_12_31):
        return False
    month, day = divmod(values % 10000, 100)
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


def node_column(columns: Columns, names: Set[str]) -> ColumnProfile | None:
    """Return the column of node names in a table of start values, or None if it is unclear.

    `names` are the network's nodes. The tests are tried in order, the most reliable first.
    """
    fitting = [column for column in columns if _mostly_names(column, names)]
    headed = [column for column in columns if headings.NODES.fullmatch(column.title)]
    indexes = [column for column in fitting if _is_index(column)]
    surest_first = [
        *(column for column in fitting if column in headed),
        *(column for column in indexes if not headings.is_default(column.sample)),
        *(column for column in fitting if _names_each_row(column, columns, names)),
        *indexes,
        *headed,
        # A column that names only some nodes has a typing error, which must be reported.
        *(c for c in columns if not all(map(is_number, names & set(c.sample)))),
    ]
    return surest_first[0] if surest_first else None


def _is_index(column: ColumnProfile) -> bool:
    is_unheaded = column.place == 0 and not column.title and not column.holds_measurements
    return is_unheaded or headings.is_row_number(column.title)


def _mostly_names(column: ColumnProfile, names: Set[str]) -> bool:
    # A column of floats holds values, unless its heading says that 2.0 is the node 2.
    spell = plain_label if headings.NODES.fullmatch(column.title) else str
    return sum(spell(cell) in names for cell in column.sample) > len(column.sample) / 2


def _names_each_row(column: ColumnProfile, columns: Columns, names: Set[str]) -> bool:
    """Return whether each cell names a different node, and another column holds values."""
    cells = set(column.sample)
    if len(cells) < len(column.sample) or not cells <= names or _is_index(column):
        return False
    has_values = any(c is not column and c.holds_numbers and not _is_index(c) for c in columns)
    return has_values and not headings.VALUES.match(column.title)


def value_columns(numeric: Columns) -> Columns:
    """Return the `numeric` columns that are headed as start values, or else all but an index."""
    is_headed = any(column.title for column in numeric)
    titled = [column for column in numeric if column.title or not is_headed]
    kept = [column for column in titled if not headings.is_row_number(column.title)]
    return [column for column in kept if headings.VALUES.match(column.title)] or kept or numeric
