"""Taking a stream out of a compound file, the container of .xls."""

import struct
from collections.abc import Sequence

import numpy as np

# From the header: log₂ of a sector's size, the directory's first sector, the length below which
# a stream is short, the first sector of the short streams' table, and that of the rest of the list.
_HEADER = struct.Struct("<30xH16xi4xIi4xi")
# From an entry of the directory: its stream's first sector and length.
_PLACE = struct.Struct("<116xiI")
_TITLE = slice(0, 64)
_ENTRY_SIZE = 128
_SMALL_SECTOR = 64
_LISTED_IN_HEADER = slice(76, 512)


def stream_in(data: bytes, names: Sequence[str]) -> bytes:
    """The first stream with one of these names. A damaged file raises ValueError or LookupError."""
    shift, directory, small_limit, small_table, more = _HEADER.unpack_from(data)
    size = 2**shift
    sectors = _pieces(data[size:], size)

    # The table gives each sector's successor. The header lists the first of the table's own
    # sectors, and the rest of that list is in sectors that end with the number of the next.
    listed = _numbers(data[_LISTED_IN_HEADER])
    while more >= 0 and len(listed) < len(sectors):
        *further, more = _numbers(sectors[more])
        listed += further
    table = _numbers(b"".join(sectors[k] for k in listed[: len(sectors)] if k >= 0))

    entries = _pieces(_chain(sectors, table, directory), _ENTRY_SIZE)
    titles = [entry[_TITLE].decode("utf-16-le", "replace").partition("\0")[0] for entry in entries]
    places = [_PLACE.unpack_from(entry) for entry in entries]
    first, length = places[min(titles.index(name) for name in names if name in titles)]
    if length < small_limit:
        # Short streams share the first entry's stream, with a table of their own.
        root, _ = places[0]
        small_sectors = _pieces(_chain(sectors, table, root), _SMALL_SECTOR)
        return _chain(small_sectors, _numbers(_chain(sectors, table, small_table)), first)[:length]
    return _chain(sectors, table, first)[:length]


def _pieces(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _numbers(data: bytes) -> list[int]:
    numbers: list[int] = np.frombuffer(data, "<i4").tolist()
    return numbers


def _chain(sectors: list[bytes], table: list[int], sector: int) -> bytes:
    """The sectors from this one on. The count is bounded, as a damaged table may run in circles."""
    parts: list[bytes] = []
    while sector >= 0 and len(parts) < len(sectors):
        parts.append(sectors[sector])
        sector = table[sector]
    return b"".join(parts)
