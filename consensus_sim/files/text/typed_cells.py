"""Writing Python values as the cells of a table, in which text has quotes and numbers have none."""

from datetime import MAXYEAR, MINYEAR, datetime
from decimal import Decimal
from types import NoneType
from typing import Any

import numpy as np
from pydantic_core import to_json

from consensus_sim.files.decoding import composed

# Between these magnitudes, Python and JSON both write a float with the same digits and no exponent.
_SMALLEST_PLAIN = 1e-4
_LARGEST_PLAIN = 1e15


def cell_text(value: object) -> str:
    """Return a Python value as a table's cell: 2 for 2.0, and text with single spaces."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else composed(" ".join(str(value).replace("\0", "").split()))


def are_tidy_texts(values: list[Any]) -> bool:
    """Check quickly that all `values` are text that `cell_text` would leave as it is."""
    if set(map(type, values)) != {str}:
        return False
    joined = " ".join(values)
    is_single_spaced = "  " not in f" {joined} "
    return is_single_spaced and joined.isprintable() and composed(joined) == joined


def typed_cell(value: object) -> str:
    """Return a number with all its digits, a blank as "", and any other value in quotes."""
    if type(value) in (int, float, Decimal) or isinstance(value, np.number):
        return str(value).removesuffix(".0")
    text = cell_text(value)
    return '"' + text.replace('"', '""') + '"' if text else ""


def typed_column(values: list[Any]) -> bytes:
    """Return the `typed_cell` of each value on a line of its own, in UTF-8.

    A column of one common type, with or without gaps, is converted as a whole, which is several
    times as fast.
    """
    kinds = set(map(type, values)) - {NoneType}
    if kinds == {int}:
        return to_json(values)[1:-1].replace(b",", b"\n").replace(b"null", b"")
    if kinds == {float}:
        return _float_column(values)
    if kinds and all(issubclass(kind, datetime) for kind in kinds):
        return "\n".join([f'"{_time_text(time)}"' if time else "" for time in values]).encode()
    if kinds == {str} and are_tidy_texts(list(filter(None, values))):
        lines = "\n".join([text or "" for text in values]).replace('"', '""')
        return b'"%b"' % lines.encode().replace(b"\n", b'"\n"')
    if kinds == {bool}:
        cells = {value: typed_cell(value).encode() for value in (True, False, None)}
        return b"\n".join(map(cells.__getitem__, values))
    return "\n".join(map(typed_cell, values)).encode(errors="replace")


def _time_text(time: datetime) -> str:
    """Return `str(time)`, but without pandas' slow formatting if a plain datetime can hold it."""
    is_plain = MINYEAR <= time.year <= MAXYEAR and not getattr(time, "nanosecond", 0)
    return datetime.isoformat(time, " ") if is_plain else str(time)


def _float_column(values: list[Any]) -> bytes:
    """Write floats with pydantic's JSON writer, which is several times as fast as `repr`."""
    sizes = np.abs(np.array(values, float))
    is_plain = (sizes == 0) | ((sizes >= _SMALLEST_PLAIN) & (sizes < _LARGEST_PLAIN))
    mixed = values.copy()
    for row in np.flatnonzero(~is_plain).tolist():
        mixed[row] = typed_cell(values[row])
    listed = to_json(mixed)[1:-1].replace(b'"', b"") + b","
    return listed.replace(b".0,", b",").replace(b",", b"\n")[:-1]
